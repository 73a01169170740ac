"""Senders as they really behave, over LSL on the loopback interface."""

import time
from ctypes import c_double
from types import SimpleNamespace

import numpy as np
import pytest
from lab_files import CHANNELS, make_raw, real_file, restless

from swpc_core.errors import SwpcError
from swpc_core.signals.recording import Recording
from swpc_lab.live.outlets import Display

RATE = 125
SIGNAL = make_raw(16, seed=1, sfreq=RATE).get_data() * 1e6
COUNT = np.arange(SIGNAL.shape[1])


@pytest.fixture
def receiver(monkeypatch):
    from swpc_lab.live import receiver

    monkeypatch.setattr(receiver.lsl, "_SEARCH_S", 0.5)
    return receiver


def amplifier(lsl, name, source="amp"):
    info = lsl.StreamInfo(name, "EEG", len(CHANNELS), RATE, "float64", source)
    info.set_channel_names(list(CHANNELS))
    return lsl.StreamOutlet(info)


@pytest.fixture
def play(lsl, receiver, monkeypatch, capsys):
    """Send chunks through LSL, with this machine's clock set to the time of each one's arrival."""
    from swpc_lab.live import control

    def run(stamps, arrivals, size):
        outlet, sent, starts = amplifier(lsl, "sender"), [], iter(range(0, len(stamps), size))
        inlet = receiver.lsl.connect("sender")
        monkeypatch.setattr(receiver.lsl, "connect", lambda name: inlet)

        now = [0.0]
        for module in (receiver, control):
            monkeypatch.setattr(module, "local_clock", lambda: now[0])

        def finished():
            if not live.receiver.connections:
                return False
            if (start := next(starts, None)) is None:
                return True
            part = slice(start, min(start + size, len(stamps)))
            outlet.push_chunk(np.ascontiguousarray(SIGNAL[:, part].T), 900 + stamps[part])
            deadline = time.monotonic() + 60
            while inlet.backlog_s * RATE < len(stamps[part]) - 0.5 and time.monotonic() < deadline:
                time.sleep(0.001)
            now[0] = arrivals[part][-1]
            return False

        outlets = SimpleNamespace(command=sent.append, scores=lambda *_: None)
        live = control.Control(restless(), receiver.LiveOptions("sender"), outlets, Display())
        live.run(finished)
        return [timed.command.time_s for timed in sent], capsys.readouterr().err

    return run


def batch(length):
    run = Recording("run", SIGNAL[:, :length], RATE, CHANNELS)
    return [command.time_s for command in restless().commands(run)]


def test_bursts_stamped_on_arrival_give_the_batch_commands(play):
    count = COUNT[: 60 * 60]
    stamps = count // 60 * 0.48 + count % 60 * 0.0033
    times, log = play(stamps, stamps, 60)
    assert times == batch(len(count)) and len(times) > 10
    assert "dropout" not in log and "declares" not in log


@pytest.mark.parametrize("run", ["eeg00", "eeg30", "eeg40"])
def test_an_openbcis_real_stamps_give_the_batch_commands(play, run):
    stamps = np.load(real_file("openbci_stamps.npz"))[run].astype(float)
    times, log = play(stamps, np.maximum.accumulate(stamps), 5)
    assert times == batch(len(stamps)) and len(times) > 50
    assert "dropout" not in log and "declares" not in log


def test_a_sender_that_counts_on_a_slow_clock_keeps_working(play):
    times, log = play(COUNT / RATE, COUNT / RATE * 1.006, 25)
    assert times == batch(len(COUNT)) and times[-1] > 130
    assert "behind" not in log


@pytest.mark.parametrize(("stamped", "arriving"), [(2, 2), (1, 2), (0.5, 0.5)])
def test_samples_at_another_rate_than_declared_give_no_commands(play, stamped, arriving):
    times = COUNT[: 10 * RATE] / RATE
    sent, log = play(times * stamped, times * arriving, 25)
    assert not sent
    assert log.endswith("samples don't come at the 125 Hz that the stream declares; no commands\n")


def test_two_senders_with_one_name_are_refused_until_one_is_chosen(lsl, receiver):
    outlets = [amplifier(lsl, "twin", source) for source in ("a", "b")]
    with pytest.raises(SwpcError, match="choose with --stream 'twin#a' or --stream 'twin#b'"):
        receiver.lsl.connect("twin")
    inlet = receiver.lsl.connect("twin#b")
    outlets[1].push_sample(np.full(4, 7.0))
    assert inlet.pull(60)[0].tolist() == [[7]] * 4
    outlets[1] = amplifier(lsl, "twin", "a")
    with pytest.raises(SwpcError, match=r"sent more than once.*stop or rename one"):
        receiver.lsl.connect("twin")


def test_a_name_may_hold_an_apostrophe(lsl, receiver):
    outlet = amplifier(lsl, "Ana's cap")
    assert receiver.lsl.connect(outlet.name).channels == CHANNELS


def test_descriptions_in_a_windows_code_page_stop_nothing(lsl, receiver):
    from mne_lsl.lsl.load_liblsl import lib

    def described(name, kind, rate):
        name, kind, source = (text.encode("cp1252") for text in (name, kind, "Büro"))
        return receiver.lsl.Found(
            lib.lsl_create_streaminfo(name, kind, 1, c_double(rate), 2, source)
        )

    other, ours = described("PC-Büro", "Größe", 0), described("cap", "EEG", RATE)
    channel = ours.desc.append_child("channels").append_child("channel")
    for key, value in (("label", "Fuß"), ("unit", "µV")):
        lib.lsl_append_child_value(channel.e, key.encode(), value.encode("cp1252"))
    assert lib.lsl_get_name(other._obj) == b"PC-B\xfcro"
    outlets = [lsl.StreamOutlet(info) for info in (other, ours)]
    assert "'PC-Büro' (Größe)" in receiver.lsl.visible_streams()
    inlet = receiver.lsl.connect("cap")
    outlets[1].push_sample(np.full(1, 7.0))
    assert (inlet.channels, inlet.source_id, inlet.pull(60)[0].tolist()) == (
        ("Fuß",),
        "Büro",
        [[7]],
    )
