"""The signal check knows what EEG looks like, and needs no past."""

import mne
import numpy as np
import pytest
from lab_files import real_file
from scipy.signal import lfilter

from swpc_lab.live.simulator import CHANNELS, SFREQ, Person
from swpc_lab.quality.electrodes import SignalCheck

RATE, PERSON = round(SFREQ), Person(0)
EEG = np.hstack([PERSON("", "") for _ in range(250)])
TIMES = np.arange(EEG.shape[1]) / RATE
NOISE = np.random.default_rng(0).standard_normal(EEG.shape)


def states(*parts, **known):
    check = SignalCheck(RATE, CHANNELS, **known)
    for chunk in np.array_split(np.hstack(parts), 37, axis=1):
        check.push(chunk)
    return {name: state for name, state in check.states.items() if state != "good"}


@pytest.mark.parametrize(
    ("signal", "state"),
    [
        (300 * NOISE, "noisy"),
        (20 * NOISE, "noisy"),
        (100 * lfilter([1], [1, -0.99], NOISE), "noisy"),
        (EEG * 1000, "noisy"),
        (EEG / 1000, "flat"),
        (EEG * 0, "flat"),
        (EEG * 0 + 187_500, "railed"),
        (EEG * np.nan, "missing"),
        (EEG + np.inf, "missing"),
        (EEG + 800 * np.sin(2 * np.pi * 50 * TIMES), "humming"),
        (EEG + 800 * np.sin(2 * np.pi * 60 * TIMES), "humming"),
    ],
)
def test_a_fault_and_its_repair_both_show_within_four_seconds(signal, state):
    soon = slice(4 * RATE)
    assert states(signal) == states(EEG, signal[:, soon]) == dict.fromkeys(CHANNELS, state)
    assert states(signal, EEG[:, soon]) == {}
    one = np.where(np.equal(CHANNELS, "C3")[:, None], signal, EEG)
    assert states(one) == {"C3": state}


def test_an_offset_drift_blinks_and_a_lossy_radio_are_no_faults():
    blinks = np.hstack([PERSON("BAD_blinks", "") for _ in range(250)])
    lossy = EEG + 40_000 + 300 * TIMES
    lossy[:, TIMES % 0.4 < 0.1] = np.nan
    assert states(blinks) == states(lossy) == {}


def test_nothing_is_called_good_before_it_was_seen():
    assert set(states(20 * NOISE[:, : 2 * RATE]).values()) == {"unknown"}


def test_a_decoder_s_own_scale_counts_but_excuses_no_noise():
    assert states(40 * EEG, amplitude_uv=5) == states(1000 * EEG, amplitude_uv=5000) == {}
    assert len(states(300 * NOISE, amplitude_uv=5)) == len(CHANNELS)


@pytest.mark.parametrize(
    "name",
    [
        "sessions/a/dry_rest_calibration.edf",
        "sessions/b/dry_rest_calibration.edf",
        "sessions/b/gel_rest_later.edf",
        "grasp/p09_run3.edf",
        "months/day052_run1.edf",
        "MNE-eegbci-data/files/eegmmidb/1.0.0/S001/S001R01.edf",
    ],
)
def test_real_eeg_passes(name):
    raw = mne.io.read_raw(real_file(name), verbose="error")
    check, good = SignalCheck(raw.info["sfreq"], raw.ch_names), []
    for chunk in np.array_split(raw.get_data(tmax=60) * 1e6, 30, axis=1):
        check.push(chunk)
        good.append([state == "good" for state in check.states.values()])
    assert np.mean(good[2:]) > 0.97


def test_steady_noise_on_every_channel_is_lost_signal_to_a_decoder():
    check = SignalCheck(RATE, CHANNELS, amplitude_uv=4)
    check.push(100 * NOISE)
    assert check.lost == dict.fromkeys(CHANNELS, "noisy")
