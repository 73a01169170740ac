"""Song2022: one LDA detects desynchronisation, a second vetoes it, a third names the class."""

from collections.abc import Sequence

import numpy as np

from swpc_core.baselines.linear import affine, frames, sigmoid, softmax
from swpc_core.training.model import Model

WINDOWS_PER_BLOCK = 64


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
