"""Time stamps as amplifiers and networks distort them, in files and live."""

import numpy as np
import pytest
from lab_files import real_file

from swpc_lab.live.timing import SampleTimer, Timeline
from swpc_lab.readers.stamps import counted_losses, date_samples, time_samples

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


def queued(true, rng, rate):
    """As OpenBCI's GUI sends: bursts wait in a queue, which at times stalls or is served too
    slowly. Each five samples are stamped as they leave it, and dated back from there."""
    burst = round(0.48 * rate / 5) * 5
    ready = true[np.minimum(np.arange(0, len(true), 5) // burst * burst + burst, len(true)) - 1]
    service = rng.uniform(0.35, 0.5, len(ready)) * 5 / rate
    for start in rng.integers(0, len(ready) * 2 // 3, rng.integers(4)):
        service[start:][: rng.integers(200)] *= rng.uniform(2, 3.5)
        service[start] += rng.choice([0, 0.3, 1.2])
    left = service.cumsum() + np.maximum.accumulate(ready - service.cumsum() + service)
    return 5000 + (left[:, None] - np.arange(4, -1, -1) / rate).ravel()[: len(true)]


def missing_s(timing, rate):
    return (timing.positions[-1] + 1 - len(timing.positions)) / rate


@pytest.mark.parametrize("seed", range(24))
def test_a_queue_that_dates_back_keeps_its_rate_and_loses_only_what_was_lost(seed):
    rng = np.random.default_rng(seed)
    rate, share = rng.choice([125, 250]), [0, 0, 0.05, 0.25][seed % 4]
    true = np.arange(120 * rate) / (rate * rng.uniform(0.998, 1.002))
    packet = rng.choice([1, 10])
    kept = np.repeat(rng.random(len(true) // packet) >= share, packet)
    stamps = queued(true[kept], rng, rate)
    assert (np.diff(stamps) < 0).sum() > 1000
    for declared in (rate, 0, 2 * rate) if not share else (rate,):
        timing, found = date_samples(stamps, declared, None, "run")
        assert found == rate
        lost_s = (np.ptp(stamps) - len(stamps) / rate) * bool(share)
        assert abs(missing_s(timing, rate) - lost_s) <= 1.2 * bool(share)
    if not share:
        cued = np.arange(0, len(true) - rate, 97)
        assert np.abs(timing.place(5000 + true[cued]) - cued).max() < 0.3 * rate


@pytest.mark.parametrize("step_s", [0, 1 / 250])
@pytest.mark.parametrize("every", [12, 5])
def test_regular_losses_are_losses_and_a_given_rate_always_holds(step_s, every):
    true = np.arange(15_000) / 250
    kept = np.arange(len(true)) // 10 % every > 0
    stamps = deliver(true, np.random.default_rng(0), 10, 0.002, step_s)[kept]
    timing, rate = date_samples(stamps, 250 * (every == 12), 250 * (every == 5), "run")
    assert (rate, missing_s(timing, 250)) == (250, pytest.approx(60 / every, abs=0.3))
    assert date_samples(true, 250, 200, "run")[1] == 200


@pytest.mark.parametrize("declared", [0, 250])
def test_a_clock_that_delays_every_burst_alike_is_slow(declared):
    stamps = deliver(np.arange(9000) / 230, np.random.default_rng(0), 10, 0.005, 0)
    timing, rate = date_samples(stamps, declared, None, "run")
    assert (rate, timing.positions[-1]) == (230, 8999)


def test_a_counter_proves_another_rate_and_stamps_show_what_it_went_round_for():
    rows = np.delete(np.arange(9000), [700, *range(4000, 4600)])
    stamps = deliver(np.arange(9000) / 230, np.random.default_rng(0), 10, 0.002, 1 / 250)[rows]
    timing, rate = date_samples(stamps, 250, None, "run", counted_losses(rows % 256.0))
    assert rate == pytest.approx(230, abs=0.2)
    assert np.abs(timing.positions - rows).max() <= 3


@pytest.mark.parametrize(
    "numbers",
    [
        lambda n: n % 256,
        lambda n: 2 * n % 256 + 1,
        lambda n: n // 2 % 100,
        lambda n: np.where(n % 201, 100 + (n % 201 + 1) // 2, 0),
        lambda n: n + 7,
    ],
    ids=["single", "in steps", "in pairs", "Ganglion", "endless"],
)
def test_a_counter_shows_frequent_losses(numbers):
    rows = np.flatnonzero(np.repeat(np.random.default_rng(1).random(2000) > 0.2, 2))
    assert counted_losses(1.0 * numbers(rows)).sum() == np.ptp(rows) + 1 - len(rows)


def test_a_column_that_only_numbers_the_rows_proves_nothing():
    assert counted_losses(np.arange(5000.0)) is None


def test_real_stamps_give_their_rate_and_their_missing_time():
    runs = np.load(real_file("openbci_stamps.npz"))
    cases = [(runs[key], 125) for key in runs if key.startswith("eeg")]
    for stamps, true_rate in [*cases, (np.load(real_file("cyton_stamps.npy")), 250)]:
        for declared in (true_rate, 0):
            timing, rate = date_samples(stamps.astype(float), declared, None, "run")
            span_s = np.ptp(stamps)
            assert rate == true_rate
            assert abs(missing_s(timing, rate) - (span_s - len(stamps) / rate)) < 0.01 * span_s


@pytest.mark.parametrize("stray", [np.nan, np.inf])
def test_live_a_stamp_that_is_no_number_moves_nothing(stray):
    stamps, timeline = 5000 + np.arange(1000) / 100, Timeline(100, 1)
    stamps[[0, 55, 309, *range(600, 610)]] = stray
    for at in range(0, 1000, 10):
        timeline.feed(np.ones((1, 10)), stamps[at : at + 10], at / 100)
    assert (timeline.samples, timeline.dropouts, timeline.wrong_rate_hz) == (1000, 0, None)
    assert timeline.due(10) == pytest.approx(9.9, abs=0.02)


def with_hum(true, mains_hz):
    noise = np.random.default_rng(0).normal(0, 10, (2, len(true)))
    return noise + 8 * np.sin(2 * np.pi * mains_hz * true)


@pytest.mark.parametrize(("rate", "share"), [(250, 0.2), (256, 0.05), (128, 0.25)])
def test_the_steps_or_the_hum_show_a_rate_that_is_not_declared(rate, share):
    kept = np.repeat(np.random.default_rng(1).random(6 * rate) > share, 10)
    true = (np.arange(len(kept)) / rate)[kept]
    arrived = deliver(true, np.random.default_rng(0), 10, 0.01, 0)
    for stamps, signal in ((true.round(3), None), (arrived, with_hum(true, 50))):
        timing, found = date_samples(stamps, 0, None, "run", signal=signal)
        assert (found, missing_s(timing, rate)) == (rate, pytest.approx(60 * share, abs=1.5))


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_the_hum_tells_a_slow_clock_from_losses_that_have_the_same_stamps(mains_hz):
    slow = np.arange(14_100) / 235
    lossy = np.flatnonzero(np.arange(15_000) // 10 % 50 % 17 != 8) / 250
    stamps = deliver(slow, np.random.default_rng(0), 10, 0.03, 1 / 250)
    for true, rate, lost_s in ((slow, 235, 0), (lossy, 250, 3.6)):
        timing, found = date_samples(stamps, 250, None, "run", signal=with_hum(true, mains_hz))
        assert found == pytest.approx(rate, abs=0.7)
        assert missing_s(timing, rate) == pytest.approx(lost_s, abs=0.3)


def test_live_the_backlog_of_a_sender_that_starts_is_no_loss():
    stamps = np.load(real_file("openbci_stamps.npz"))["eeg48"][:1500].astype(float)
    assert not live_losses(stamps, 125).any()
