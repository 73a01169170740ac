"""Time stamps as amplifiers and networks distort them, in files and live."""

import numpy as np
import pytest

from swpc_lab.live.timing import SampleTimer
from swpc_lab.readers.stamps import time_samples

LENGTH_S = 60


def deliver(true, rng, size, jitter_s, step_s):
    """Chunks of `size` are stamped on arrival; their other samples `step_s` apart before that."""
    index = np.arange(len(true))
    last = np.minimum(index // size * size + size - 1, len(true) - 1)
    arrivals = np.maximum.accumulate(true[last] + rng.uniform(0, jitter_s, len(true))[last])
    return 5000 + arrivals - (last - index) * step_s


def scenario(seed):
    rng = np.random.default_rng(seed)
    declared = rng.choice([125, 250, 500])
    rate = declared * rng.choice([1, 1, 0.994, 1.006, 0.976, 1.024])
    true = np.arange(round(LENGTH_S * rate)) / rate
    true += rng.uniform(0, 0.02) * np.sin(true / 10)
    size = max(round(rng.choice([0, 0.03, 0.12, 0.48]) * declared), 1)
    jitter_s = rng.choice([0, 0.002, 0.02])
    stamps = deliver(true, rng, size, jitter_s, rng.choice([0, 0.4, 1]) / declared)
    kept = np.ones(len(true), bool)
    for start in rng.choice(np.arange(5, 50, 3), rng.choice([0, 0, 1, 3, 8]), replace=False):
        chunks = max(round(rng.choice([0, 0.05, 0.2, 1.5]) * rate / size), 1)
        kept[round(start * rate / size) * size :][: chunks * size] = False
    return declared, true[kept], stamps[kept], np.flatnonzero(kept), jitter_s


def live_losses(stamps, declared, size=17):
    timer, lost = SampleTimer(declared, 1), []
    for at in range(0, len(stamps), size):
        for stretch in timer.feed(stamps[None, at : at + size], stamps[at : at + size]):
            lost += [stretch.lost, *[0] * (len(stretch.taken) - 1)]
    return np.array(lost)


@pytest.mark.parametrize("seed", range(60))
def test_cues_land_within_20_ms_plus_the_jitter_and_only_losses_are_missing(seed):
    declared, true, stamps, counted, jitter_s = scenario(seed)
    timing = time_samples(stamps, declared)
    cued = np.arange(0, len(true) - declared, 37)
    landed = np.interp(timing.place(5000 + true[cued]), timing.positions, np.arange(len(true)))
    assert np.abs(landed - cued).max() / declared <= 0.02 + jitter_s

    lost = np.diff(counted, prepend=-1) - 1
    near = np.convolve(lost, np.ones(declared // 10), "same") > 0
    found = [np.diff(timing.positions, prepend=-1) - 1]
    if seed % 4 == 0:
        found.append(live_losses(stamps, declared))
    for missing in found:
        assert len(missing) > len(lost) - declared
        assert not missing[~near[: len(missing)]].any()
        for at in np.flatnonzero(lost > (0.03 + 2 * jitter_s) * declared):
            nearby = missing[at - declared // 20 : at + declared // 20].sum()
            assert abs(nearby - lost[at]) <= (0.02 + jitter_s) * declared


def test_exact_stamps_show_a_single_lost_sample():
    counted = np.delete(np.arange(5000), [700, 701, 2000, 4990])
    np.testing.assert_array_equal(time_samples(1.7e9 + counted / 250, 250).positions, counted)


def test_a_stall_that_is_caught_up_loses_nothing():
    true = np.arange(5000) / 125
    stamps = np.where((true > 10) & (true < 14), 14, true)
    timing = time_samples(stamps, 125)
    assert timing.positions[-1] == 4999 and not live_losses(stamps, 125).any()
    np.testing.assert_allclose(timing.place(np.array([9, 12, 15])) / 125, [9, 12, 15], atol=0.03)


@pytest.mark.parametrize("step_s", [0, 1 / 250, 1 / 125])
def test_half_the_declared_rate_is_measured_and_loses_nothing(step_s):
    stamps = deliver(np.arange(4000) / 125, np.random.default_rng(0), 16, 0.002, step_s)
    timing = time_samples(stamps, 250)
    assert (round(timing.rate_hz), timing.positions[-1]) == (125, 3999)


@pytest.mark.parametrize(("at", "stray"), [(0, 0), (900, 0), (900, 1e12), (900, np.nan)])
def test_one_stray_stamp_moves_nothing(at, stray):
    stamps = 5000 + np.arange(2000) / 100
    stamps[at] = stray
    timing = time_samples(stamps, 100)
    assert timing.positions[-1] == 1999
    assert timing.place(np.array([5005, 5015])) == pytest.approx([500, 1500])


def test_a_clock_that_is_set_back_makes_a_break():
    stamps = 5000 + np.arange(2000) / 100 - 0.6 * (np.arange(2000) >= 1000)
    timing = time_samples(stamps, 100)
    assert np.flatnonzero(np.diff(timing.positions) > 1).tolist() == [999]
    assert timing.place(np.array([5005, 5014.4])) == pytest.approx([500, 1501])
