import numpy as np
import pytest
from scipy import linalg

from swpc_core.signals.alignment import Aligner, Alignment, WindowAligner
from swpc_core.signals.windows import Timing

RATE = 100
MIXING = np.array([[9, 3, 1], [3, 6, 2], [1, 2, 12]])
SIGNAL = (MIXING @ np.random.default_rng(0).standard_normal((3, 90 * RATE))).astype(np.float32)
USABLE = np.ones(SIGNAL.shape[1], bool)


def aligned(signal, usable=USABLE, memory_s=120):
    return Aligner(Alignment(memory_s), RATE, len(signal))(signal, usable)


def span(start_s, stop_s):
    return slice(start_s * RATE, stop_s * RATE)


def test_a_second_is_whitened_by_the_mean_covariance_of_those_before():
    past = SIGNAL[:, span(0, 40)].astype(float)
    mean = past @ past.T / past.shape[1]
    shrunk = mean + (0.01 + 3 / 4000) * np.trace(mean) / 3 * np.eye(3)
    expected = linalg.solve(linalg.sqrtm(shrunk), SIGNAL[:, span(40, 41)])
    np.testing.assert_allclose(aligned(SIGNAL)[:, span(40, 41)], expected, atol=1e-5)


@pytest.mark.parametrize("cut", [30, 100, 4321])
def test_it_looks_only_back(cut):
    other = SIGNAL.copy()
    other[:, cut:] *= -2
    np.testing.assert_array_equal(aligned(other)[:, :cut], aligned(SIGNAL)[:, :cut])


def test_the_gain_makes_no_difference_from_the_first_sample_on():
    np.testing.assert_allclose(aligned(SIGNAL * 37), aligned(SIGNAL), atol=1e-5)


@pytest.mark.parametrize("usable", [USABLE, np.arange(len(USABLE)) % 190 > 20])
def test_overlapping_stretches_of_any_length_give_the_whole_runs_signal(usable):
    whole, first = aligned(SIGNAL, usable), 0
    align = WindowAligner(Alignment(120), Timing(RATE, 100, 7), len(SIGNAL))
    for count in (1, 1, 30, 2, 500, 1):
        stop = (first + count - 1) * 7 + 100
        part = align(SIGNAL[:, first * 7 : stop + 3], usable[first * 7 : stop + 3])
        np.testing.assert_allclose(part, whole[:, first * 7 : stop], atol=1e-6)
        first += count


@pytest.mark.parametrize(
    ("rows", "factor", "marked"), [(1, 2, True), (1, 20, False), (..., 5, False)]
)
def test_an_artifact_does_not_enter_whether_it_is_marked_or_just_loud(rows, factor, marked):
    spoilt, usable = SIGNAL.copy(), USABLE.copy()
    spoilt[rows, span(30, 40)] *= factor
    usable[span(30, 40)] = False
    after = aligned(spoilt, usable if marked else USABLE)[:, span(40, 90)]
    np.testing.assert_array_equal(after, aligned(SIGNAL, usable)[:, span(40, 90)])


@pytest.mark.parametrize("loud", [(0, 3), (0, 40), (40, 90)])
@pytest.mark.parametrize("rows", [1, ...])
def test_it_recovers_from_a_bad_start_and_takes_on_a_lasting_change(loud, rows):
    changed = SIGNAL.copy()
    changed[rows, span(*loud)] *= 6
    late = aligned(changed)[:, span(70, 90)]
    np.testing.assert_allclose(np.cov(late), np.eye(3), atol=0.2)


def test_a_small_change_is_followed_within_the_memory():
    changed = SIGNAL.copy()
    changed[:, span(45, 90)] *= 2
    assert aligned(changed, memory_s=10)[:, span(80, 90)].var() == pytest.approx(1, abs=0.1)
    assert aligned(changed)[:, span(80, 90)].var() > 1.4


def test_an_average_reference_and_a_silent_channel_stay_bounded():
    signal = np.vstack([SIGNAL - SIGNAL.mean(axis=0), np.zeros_like(SIGNAL[:1])])
    assert np.abs(aligned(signal)).max() < 6
