"""Song2022: one LDA detects desynchronisation, a second vetoes it, and a third names the class.

All three read band power relative to that of the training rest.
"""

from collections.abc import Sequence

import numpy as np

from swpc_core.baselines.linear import (
    REST,
    affine,
    cut_trials,
    fit_lda,
    frames,
    per_class,
    sigmoid,
    softmax,
)
from swpc_core.errors import SwpcError, log
from swpc_core.signals.channels import distances
from swpc_core.training.model import Model
from swpc_core.training.task import Task

WINDOWS_PER_BLOCK = 64
MIN_DETECTIONS = 2
"""True and false detections that the veto needs of each; with fewer it accepts everything."""


def fit(task: Task) -> list[Model]:
    settings, trials, bins = task.settings.song2022, cut_trials(task), _bins(task)
    power, states = trials.per_window(
        [band_power(frames(signal, task.window, trials.step), bins) for signal in trials.signals]
    )
    imagery = states != REST
    rest_power = np.maximum(power[~imagery].mean(axis=0), np.finfo(np.float32).tiny)
    features = relative_change(power, rest_power)
    rows = motor_channels(settings.motor_channels, task.data.channels)
    motor = np.arange(power.shape[1]).reshape(-1, bins.shape[1])[rows].ravel()
    arrays = {
        "bins": bins,
        "rest_power": rest_power,
        "motor": motor,
        "detector": fit_lda(features[:, motor], imagery),
        "classifier": per_class(features[imagery], states[imagery]),
    }
    gate = sigmoid(affine(features[:, motor], arrays["detector"]))[:, 0]
    detected = gate >= settings.detect_threshold
    if np.bincount(imagery[detected], minlength=2).min() >= MIN_DETECTIONS:
        arrays["veto"] = fit_lda(features[detected], imagery[detected])
    return [Model(arrays, {"veto_threshold": settings.veto_threshold})]


def motor_channels(wanted: Sequence[str], channels: Sequence[str]) -> list[int]:
    """The nearest channel to each wanted one. If no name can be placed, every channel."""
    nearest = {int(row.argmin()) for row in distances(wanted, channels) if np.isfinite(row).any()}
    if not nearest:
        log.info("No channel is known to lie near %s: detecting on all", ", ".join(wanted))
    return sorted(nearest or range(len(channels)))


def _bins(task: Task) -> np.ndarray:
    bands = task.settings.song2022.bands_hz
    bins = band_bins(bands, task.window, task.data.sfreq)
    for (low, high), held in zip(bands, bins.sum(axis=0), strict=True):
        if not held:
            raise SwpcError(
                f"song2022.bands_hz: a window of {task.settings.window_s:g} s at "
                f"{task.data.sfreq:g} Hz resolves no frequency from {low:g} to {high:g} Hz"
            )
    return bins


def band_bins(bands_hz: Sequence[tuple[float, float]], window: int, sfreq: float) -> np.ndarray:
    """Which Fourier bins each band holds, its upper edge excluded, (bins, bands)."""
    hz = np.arange(window // 2 + 1)[:, None] * sfreq / window
    low, high = np.transpose(bands_hz)
    return np.asarray((low <= hz) & (hz < high), dtype=np.float64)


def band_power(windows: np.ndarray, bins: np.ndarray) -> np.ndarray:
    """Periodogram power, (windows, channels, samples) → (windows, channels · bands)."""
    blocks = [
        np.abs(np.fft.rfft(windows[at : at + WINDOWS_PER_BLOCK].astype(np.float64))) ** 2 @ bins
        for at in range(0, len(windows), WINDOWS_PER_BLOCK)
    ]
    return np.concatenate(blocks).reshape(len(windows), -1)


def relative_change(power: np.ndarray, at_rest: np.ndarray) -> np.ndarray:
    """(P − R) / R: negative where a rhythm desynchronises."""
    return np.asarray((power - at_rest) / at_rest)


class Scorer:
    """The gate is the detector's probability where the veto accepts, and 0 elsewhere."""

    def __init__(self, model: Model, window: int, step: int) -> None:
        self._arrays, self._veto_threshold = model.arrays, model.info["veto_threshold"]
        self._window, self._step = window, step

    def __call__(self, signal: np.ndarray, usable: np.ndarray) -> np.ndarray:
        arrays = self._arrays
        power = band_power(frames(signal, self._window, self._step), arrays["bins"])
        features = relative_change(power, arrays["rest_power"])
        gate = sigmoid(affine(features[:, arrays["motor"]], arrays["detector"]))
        if "veto" in arrays:
            gate *= sigmoid(affine(features, arrays["veto"])) >= self._veto_threshold
        return np.hstack([gate, softmax(affine(features, arrays["classifier"]))])
