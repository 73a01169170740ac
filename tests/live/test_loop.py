"""The live loop on a scripted connection, with a clock that the script moves."""

from types import SimpleNamespace

import numpy as np
import pytest
from lab_files import CHANNELS, make_raw, restless

from swpc_core.errors import SwpcError
from swpc_lab.live.outlets import Display

RATE, SIZE = 128, 16
SIGNAL = make_raw(4, seed=1).get_data() * 1e6


class ScriptedInlet:
    """Samples are due in real time. The reader, or the sender, stalls once after ten seconds."""

    sfreq, channels, kinds, source_id = RATE, CHANNELS, ["eeg"] * 4, "amp"

    def __init__(self, busy_s=0.0, silent_s=0.0):
        self.now, self.position = 0.0, 0
        self.busy_s, self.silent_until = busy_s, 10 + silent_s

    def pull(self, timeout_s):
        if self.position == 10 * RATE:
            self.now += self.busy_s
            if self.now < self.silent_until:
                self.now += timeout_s
                return SIGNAL[:, :0], np.empty(0)
        taken = np.arange(self.position, self.position + SIZE)
        self.position += SIZE
        self.now = max(self.now, taken[-1] / RATE)
        return SIGNAL[:, taken], 77 + taken / RATE

    @property
    def backlog_s(self):
        return max(self.now - self.position / RATE, 0)

    def skip_backlog(self):
        self.position = round(self.now * RATE)


@pytest.fixture
def play(monkeypatch, capsys):
    from swpc_lab.live import control, receiver

    def run(inlet, **options):
        monkeypatch.setattr(receiver.lsl, "connect", lambda name: inlet)
        for module in (receiver, control):
            monkeypatch.setattr(module, "local_clock", lambda: inlet.now)
        delays = []
        outlets = SimpleNamespace(
            command=lambda timed: delays.append(inlet.now - timed.due), scores=lambda *_: None
        )
        options = receiver.LiveOptions("amp", **options)
        live = control.Control(restless(), options, outlets, Display())
        live.run(lambda: inlet.position > 30 * RATE)
        return live, delays, capsys.readouterr().err

    return run


def test_a_prompt_stream_has_all_its_commands_sent(play):
    live, delays, log = play(ScriptedInlet())
    assert (live.sent, live.withheld) == (15, 0)
    assert max(delays) < 0.15
    assert "behind" not in log


@pytest.mark.parametrize("stall", ["busy_s", "silent_s"])
def test_late_commands_are_withheld_and_reported(play, stall):
    live, delays, log = play(ScriptedInlet(**{stall: 4}))
    assert (live.sent, live.withheld) == (13, 2)
    assert max(delays) <= 0.5
    assert "falling behind" in log and "s late" in log
    assert log.endswith("decoding\n")


def test_a_long_backlog_is_skipped(play):
    _, delays, log = play(ScriptedInlet(busy_s=12))
    assert "skipped 11.9 s" in log and "dropout" in log
    assert max(delays) <= 0.5


def test_long_silence_counts_as_a_lost_connection(play):
    live, _, log = play(ScriptedInlet(silent_s=6))
    assert "no samples are arriving" in log and "lost stream 'amp'" in log
    assert live.receiver.connections == 2


def test_channel_names_must_fit_the_stream(play):
    with pytest.raises(SwpcError, match="4 channels, but 2 names"):
        play(ScriptedInlet(), channel_names=("C3", "C4"))
    with pytest.raises(SwpcError, match="stream 'amp': missing channel Pz"):
        play(ScriptedInlet(), channel_names=("C3", "C4", "Cz", "Oz"))
