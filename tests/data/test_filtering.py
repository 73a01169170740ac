from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from swpc_core import pipeline
from swpc_core.errors import SwpcError
from swpc_core.settings.settings import Filter
from swpc_core.signals.filtering import StreamFilter
from swpc_core.signals.folds import Fold, Run
from swpc_core.signals.prepare import filter_recording, halve
from swpc_core.signals.recording import Cue, Recording
from swpc_core.training.model import Fit

RATES = [(250, 125), (512, 128), (128, 160), (160, 160), (500, 128), (250.3, 125)]


def noise(sfreq, seconds=8, seed=0):
    return 10 * np.random.default_rng(seed).standard_normal((3, round(seconds * sfreq)))


def filtered(signal, sfreq=250, rate=125, mains=50, **options):
    recording = Recording("run", signal, sfreq, ("C3", "Cz", "C4"), origin="a.edf")
    return filter_recording(recording, "1", Filter(**options), rate, mains)


def sine(hz, sfreq):
    return np.tile(np.sin(2 * np.pi * hz * np.arange(round(8 * sfreq)) / sfreq), (3, 1))


def gain(hz, sfreq, rate, **options):
    return (
        filtered(sine(hz, sfreq), sfreq, rate, **options).signal[0, 3 * rate : 7 * rate].std()
        * 2**0.5
    )


@pytest.mark.parametrize("zero_phase", [False, True])
@pytest.mark.parametrize(("sfreq", "rate"), RATES)
def test_it_passes_the_band_at_its_own_frequency_and_nothing_else(sfreq, rate, zero_phase):
    stream = filtered(sine(15, sfreq), sfreq, rate, zero_phase=zero_phase)
    assert stream.signal.shape[1] == pytest.approx(8 * rate, abs=1)
    assert np.abs(np.fft.rfft(stream.signal[0, 3 * rate : 7 * rate])).argmax() == 4 * 15
    gains = [gain(hz, sfreq, rate, zero_phase=zero_phase) for hz in (2, 15, 50)]
    assert gains == pytest.approx([0, 1, 0], abs=0.01)


def test_the_notch_follows_the_mains():
    wide = {"band_hz": (8, 75)}
    assert [gain(60, 500, 250, mains=hz, **wide) > 0.8 for hz in (50, 60)] == [True, False]
    assert gain(60, 500, 250, mains=60, **wide) < 0.01


def test_an_offset_is_gone_from_the_first_sample():
    signal = noise(250)
    np.testing.assert_allclose(filtered(signal + 30_000).signal, filtered(signal).signal, atol=1e-3)


@pytest.mark.parametrize(("sfreq", "rate"), RATES)
def test_later_samples_change_no_earlier_output(sfreq, rate):
    signal = noise(sfreq)
    changed = np.where(np.arange(signal.shape[1]) > 4 * sfreq, -signal, signal)
    first, second = (filtered(x, sfreq, rate).signal for x in (signal, changed))
    assert np.array_equal(first[:, : 4 * rate], second[:, : 4 * rate])
    assert not np.allclose(first[:, 4 * rate : 4 * rate + 12], second[:, 4 * rate : 4 * rate + 12])


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.sampled_from(RATES), st.lists(st.integers(0, 1000), max_size=30))
def test_any_chunking_gives_the_same_output(rates, cuts):
    signal = noise(1000, seconds=1)
    signal[1, 200:220], signal[:, 600:700] = np.nan, 5.0
    whole, chain = (StreamFilter(Filter(), *rates, 50, 3) for _ in range(2))
    parts = [chain(signal[:, a:b]) for a, b in pairwise([0, *sorted(cuts), 1000])]
    for expected, pieces in zip(whole(signal), zip(*parts, strict=True), strict=True):
        np.testing.assert_allclose(np.concatenate(pieces, axis=-1), expected, atol=1e-5)


@pytest.mark.parametrize(
    ("rows", "value", "found_s"),
    [(1, np.nan, 3.0), (1, np.inf, 3.0), (1, -100.0, 3.25), (slice(None), 0.0, 3.05)],
)
def test_a_faulty_stretch_is_marked_and_spoils_nothing_after_it(rows, value, found_s):
    signal = noise(250)
    signal[rows, 750:1000] = value
    stream = filtered(signal)
    marked = np.flatnonzero(~stream.usable) / 125
    assert (marked[0], marked[-1]) == pytest.approx((found_s, 4.5), abs=0.02)
    np.testing.assert_allclose(
        stream.signal[:, 625:], filtered(noise(250)).signal[:, 625:], atol=0.01
    )


@pytest.mark.parametrize(("value", "fault"), [(0.0, "flat"), (7.0, "flat"), (np.nan, "NaN")])
def test_without_the_monitor_a_dead_channel_is_refused_by_name(value, fault):
    signal = noise(250)
    signal[1] = value
    stream, fold = filtered(signal), Fold("", (), (Run("", "", "test", None, origin="a.edf"),))
    with pytest.raises(SwpcError, match=rf"a\.edf: .*channel Cz is {fault}.*monitor_all"):
        signals = pipeline.Signals(lambda _: stream, ())
        next(pipeline.tested_streams(signals, fold, Fit({}, stream.channels)))
    with pytest.raises(SwpcError, match=rf"a\.edf: .*channel C3, Cz, C4 is {fault}"):
        filtered(np.full_like(signal, value))


@pytest.mark.parametrize("cut", [1, 2, 500])
def test_a_first_sample_far_from_the_offset_leaves_no_trace(cut):
    signal = noise(250) - 50_000
    signal[:, 0] = signal[:, 1]
    halved = np.hstack([signal[:, :1] / 2, signal[:, 1:]])
    chain = StreamFilter(Filter(), 250, 125, 50, 3)
    output = np.hstack([chain(part)[0] for part in np.split(halved, [cut], axis=1)])
    np.testing.assert_allclose(output, filtered(signal).signal, atol=1e-3)


def test_a_rate_too_low_for_the_band_is_refused_by_name():
    with pytest.raises(SwpcError, match=r"a\.edf: filter\.band_hz.* 50 Hz"):
        filtered(noise(50), sfreq=50)


def test_a_single_run_is_halved_between_trials():
    cues = tuple(Cue(onset, 1, "a") for onset in (0.5, 2.5, 4.5, 6.5))
    first, second = halve(Recording("run", noise(100), 100, ("C3", "Cz", "C4"), cues))
    assert (first.signal.shape[1], second.signal.shape[1]) == (400, 400)
    assert first.cues == second.cues == cues[:2]


@pytest.mark.parametrize("zero_phase", [False, True])
@pytest.mark.parametrize("sfreq", [256.02, 255.98])
def test_an_odd_rate_keeps_time_over_an_hour(sfreq, zero_phase):
    def burst_delay_s(at_s):
        times = np.arange(round((at_s + 5) * sfreq)) / sfreq - at_s
        burst = np.exp(-((times / 0.2) ** 2)) * np.sin(2 * np.pi * 18 * times)
        output, _ = StreamFilter(Filter(zero_phase=zero_phase), sfreq, 128, 50, 1)(burst[None])
        return np.average(np.arange(output.shape[1]), weights=output[0] ** 2) / 128 - at_s

    assert burst_delay_s(3600) == pytest.approx(burst_delay_s(5), abs=0.005)


@pytest.mark.parametrize("sfreq", [256.02, 255.98])
def test_an_odd_rate_gives_the_same_output_sample_by_sample(sfreq):
    signal = noise(sfreq, seconds=52)  # a sample slips at 50 s
    whole, chain = (StreamFilter(Filter(), sfreq, 128, 50, 3) for _ in range(2))
    edges = [0, *range(12_790, 12_810), signal.shape[1]]
    parts = [chain(signal[:, a:b])[0] for a, b in pairwise(edges)]
    np.testing.assert_allclose(np.concatenate(parts, axis=1), whole(signal)[0], atol=1e-5)
