"""Simulated EEG in which the cues draw imagery, a response to the cue, jaw activity, or nothing."""

import mne
import numpy as np
from scipy import signal as dsp

CHANNELS = ("FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4", "O1", "Oz", "O2")
CLASSES = {"left": "L", "right": "R"}
IMAGERY = (0, 3)
SFREQ = 128


def _noise(band, count, samples, rng):
    sos = dsp.butter(2, band, "band", fs=SFREQ, output="sos")
    noise = dsp.sosfilt(sos, rng.standard_normal((count, samples)))
    return noise / noise.std()


def _spread(places, width):
    where = mne.channels.make_standard_montage("colin27_1005").get_positions()["ch_pos"]
    apart = [[np.linalg.norm(where[name] - where[p]) for p in places] for name in CHANNELS]
    return np.exp(-np.array(apart) / width)


def recording(effect, trials=30, seed=0):
    """`effect` is imagery, cue, muscle or none. Every source reaches every channel a little."""
    rng = np.random.default_rng(seed)
    onsets = np.cumsum(rng.uniform(5.5, 6.5, trials)) - 2
    sides = rng.permutation(np.arange(trials) % 2)
    times = np.arange(round((onsets[-1] + 5) * SFREQ)) / SFREQ
    cued = np.zeros((2, len(times)))
    for onset, side in zip(onsets, sides, strict=True):
        cued[side, (times >= onset) & (times < onset + IMAGERY[1])] = 1
    mu = 12 * _noise((9, 13), 2, len(times), rng) * (1 - 0.7 * cued * (effect == "imagery"))
    alpha = 25 * _noise((8, 12), 2, len(times), rng) * (1 - 0.7 * cued * (effect == "cue"))
    jaw = 14 * _noise((20, 60), 2, len(times), rng) * cued * (effect == "muscle")
    signal = 5 * _noise((1, 60), len(CHANNELS), len(times), rng)
    signal += _spread(["C4", "C3"], 0.035) @ mu + _spread(["O2", "O1"], 0.05) @ alpha
    signal += _spread(["FT7", "FT8"], 0.08) @ jaw
    info = mne.create_info(list(CHANNELS), SFREQ, "eeg")
    raw = mne.io.RawArray(signal * 1e-6, info, verbose="error")
    return raw.set_annotations(mne.Annotations(onsets, 0, np.array(["L", "R"])[sides]))
