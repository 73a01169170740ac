"""The monitor on simulated EEG, with no decoder."""

from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from simulated_faults import CHANNELS, SFREQ, any_faults, faulty, runs

from swpc_core.errors import SwpcError
from swpc_core.settings.datasets import Fault
from swpc_core.settings.settings import Filter
from swpc_core.signals.labels import make_labels
from swpc_core.signals.prepare import filter_recording
from swpc_core.signals.recording import Cue
from swpc_lab.quality.check import check_recording
from swpc_lab.quality.limits import LIMITS
from swpc_lab.quality.monitor import Monitor
from swpc_lab.quality.streams import clean_for_training, reference_of, without_dead
from swpc_lab.quality.streams import watch as watch_run

RATE = 125
TIMES = np.arange(runs()[3].signal.shape[1]) / SFREQ


def filtered(run):
    return filter_recording(run, "1", Filter(), RATE, 50)


@cache
def reference():
    return reference_of([filtered(run) for run in runs()[:3]])


def watch(run, cuts=()):
    """The mended signal, the times that are unusable, and the changes."""
    stream, changes = filtered(run), []
    monitor = Monitor(CHANNELS, RATE, LIMITS, reference())
    monitor.on_change = changes.append
    faults = np.zeros(stream.signal.shape, np.uint8) if stream.faults is None else stream.faults
    edges = pairwise([0, *sorted(cuts), None])
    parts = [monitor(stream.signal[:, a:b], faults[:, a:b]) for a, b in edges]
    signal, usable = (np.concatenate(column, axis=-1) for column in zip(*parts, strict=True))
    return signal, np.flatnonzero(~usable) / RATE, changes


def test_clean_signal_passes_unchanged():
    signal, blocked, changes = watch(runs()[3])
    assert np.array_equal(signal, filtered(runs()[3]).signal)
    assert not len(blocked) and not changes


@pytest.mark.parametrize(
    ("kind", "noise_uv", "state"),
    [
        ("flat", 1, "flat"),
        ("railed", 1, "railed"),
        ("missing", 1, "missing"),
        ("loose", 200, "noisy"),
        ("loose", 35, "noisy"),  # too weak to show in its amplitude
        ("loose", 0.1, "flat"),
    ],
)
def test_a_bad_channel_is_named_rebuilt_and_taken_back(kind, noise_uv, state):
    fault = Fault(kind=kind, channels=["Cz"], start_s=20, length_s=20, noise_uv=noise_uv)
    (signal, blocked, changes), true = watch(faulty(fault)), filtered(runs()[3]).signal
    assert changes[0].time_s == pytest.approx(21, abs=1)
    assert next(c for c in reversed(changes) if c.time_s < 30).bad == {"Cz": state}
    assert changes[-1].bad == {} and 40 < changes[-1].time_s < 47
    assert not (blocked > 22.5).any()
    rebuilt, original = (x[3, 23 * RATE : 40 * RATE] for x in (signal, true))
    assert np.corrcoef(rebuilt, original)[0, 1] > 0.5
    assert rebuilt.std() == pytest.approx(original.std(), rel=0.2)
    np.testing.assert_allclose(signal[:, 47 * RATE :], true[:, 47 * RATE :], atol=0.01)


@pytest.mark.parametrize(("start_s", "length_s"), [(0, 10), (20, 10), (20, 40)])
def test_noise_is_blocked_for_as_long_as_it_lasts(start_s, length_s):
    _, blocked, _ = watch(faulty(Fault(kind="noise", start_s=start_s, length_s=length_s)))
    assert start_s <= blocked[0] < start_s + 0.1
    assert start_s + length_s < blocked[-1] < start_s + length_s + 1.5
    assert len(blocked) > 0.99 * length_s * RATE


def test_too_many_bad_channels_stop_it_until_they_return():
    fault = Fault(kind="flat", channels=CHANNELS[:3], start_s=20, length_s=10)
    _, blocked, changes = watch(faulty(fault))
    assert changes[0].stopped and changes[0].bad == dict.fromkeys(CHANNELS[:3], "flat")
    assert (blocked[0], blocked[-1]) == pytest.approx((20.25, 31), abs=0.5)


def test_an_electrode_that_keeps_popping_is_rebuilt_instead_of_blocking():
    pops = [Fault(kind="noise", channels=["C3"], start_s=s, length_s=0.2) for s in range(10, 60, 2)]
    assert watch(faulty(*pops))[1].max() < 17


@pytest.mark.parametrize(
    ("gain", "lost_s"),
    [
        (0.05, 2),
        (8, 2),
        (np.array([[1.0, 2.5, 1.5, 2, 0.7, 1.8, 1, 3]]).T, 0),
        (1 + TIMES / 15, 0),
        (np.where(TIMES > 20, 5, 1), 17),
    ],
)
def test_another_gain_does_not_shut_it_up(gain, lost_s):
    _, blocked, changes = watch(faulty(gain=gain))
    assert len(blocked) <= lost_s * RATE
    assert not changes or not changes[-1].stopped


@settings(derandomize=True, deadline=None, database=None, max_examples=10)
@given(any_faults, st.lists(st.integers(0, 40 * RATE), max_size=200))
def test_any_chunking_gives_the_same_verdicts(faults, cuts):
    run = faulty(*faults, seconds=40)
    whole, cut = watch(run), watch(run, cuts)
    np.testing.assert_allclose(cut[0], whole[0], rtol=1e-4, atol=1e-3)
    assert np.array_equal(cut[1], whole[1]) and cut[2] == whole[2]


def test_later_faults_change_nothing_earlier():
    signal, blocked, _ = watch(faulty(Fault(kind="noise", start_s=20.1, noise_uv=1e4)))
    assert blocked[0] >= 20.1
    assert np.array_equal(signal[:, : 20 * RATE], watch(runs()[3])[0][:, : 20 * RATE])


def test_faults_in_training_do_not_move_the_reference(caplog):
    faults = Fault(kind="noise", start_s=10, length_s=10), Fault(kind="flat", channels=["C4"])
    streams = [filtered(faulty(*faults, run=0)), *map(filtered, runs()[1:3])]
    assert without_dead(streams, "data")[0].channels == CHANNELS
    cleaned, measured = clean_for_training(streams, "abc")
    np.testing.assert_allclose(measured.levels, reference().levels, atol=0.15)
    assert np.abs(measured.covariance - reference().covariance).max() < 0.1 * np.max(
        reference().covariance
    )
    assert not cleaned[0].usable[11 * RATE : 20 * RATE].any() and cleaned[0].usable.mean() > 0.8
    assert "a: C4 is flat at 0–" in caplog.text


def test_training_leaves_out_dead_channels_and_refuses_if_none_is_left(caplog):
    faults = Fault(kind="railed", channels=["F3"]), Fault(kind="loose", channels=["P4"])
    assert without_dead([filtered(faulty(*faults))], "data")[0].channels == CHANNELS[1:-1]
    assert "data: leaving out F3 (railed), P4 (noisy)" in caplog.text
    turns = [Fault(kind="flat", channels=CHANNELS[n::2]) for n in (0, 1)]
    with pytest.raises(SwpcError, match="data: no channel works"):
        without_dead([filtered(faulty(fault)) for fault in turns], "data")


def test_a_pause_is_not_held_against_a_run_nor_a_channel_that_is_not_read():
    stream = filtered(faulty(Fault(kind="missing", start_s=10, length_s=60)))
    assert clean_for_training([stream], "a")[0][0].usable.mean() < 0.5
    stream = filtered(faulty(Fault(kind="railed", channels=CHANNELS[:4], start_s=5)))
    assert watch_run(stream, reference(), rows=[4, 5, 6, 7]).stream.usable.all()


def test_training_labels_keep_only_usable_signal():
    usable = np.ones(40, bool)
    usable[[3, 5, 17, 22]] = False
    cues = [Cue(5, 4, "a"), Cue(15, 4, "b"), Cue(24, 4, "b")]
    labels = make_labels(cues, "ab", np.ones(40, bool), 1, rest_s=3, gap_s=1, max_rest_s=None)
    usable[16] = False
    cut = labels.on(usable)
    assert (cut.periods.tolist(), cut.classes.tolist()) == ([[6, 9], [24, 28]], [0, 1])
    assert cut.rest_trials.tolist() == [[4, 5], [23, 24]]
    assert cut.rest.tolist() == [[0, 3], [4, 5], [9, 15], [19, 22], [23, 24], [28, 40]]


def test_without_training_data_channels_are_judged_against_each_other():
    dead = Fault(kind="flat", channels=CHANNELS[:3])
    loose = Fault(kind="loose", channels=["P4"], noise_uv=300)
    lost = Fault(kind="missing", channels=["Pz"], start_s=20, length_s=10)
    states, _ = check_recording(faulty(dead, loose, lost, seconds=60))
    assert [states[name].split()[0] for name in CHANNELS] == [
        *["flat"] * 3, "good", "good", "good", "missing", "noisy"
    ]  # fmt: skip
    assert states["Pz"].startswith("missing at 2") and states["P4"].endswith("leaves it out")
    assert check_recording(faulty(gain=30))[0] == dict.fromkeys(CHANNELS, "good")
