"""SWPC+: linear models on the logarithms of aligned filter-bank covariances."""

import numpy as np

from swpc_core.models.linear import affine, frames, sigmoid, softmax
from swpc_core.models.model import Model

REFRESH_S = 1.0


class Features:
    """Tangent vectors of one stream's windows, and their running mean."""

    def __init__(self, model: Model, window: int, step: int) -> None:
        self._window, self._step, self._rows = window, step, model.arrays["rows"]
        self._reference = model.arrays["reference"].copy()
        self._bases = [model.arrays[f"basis{band}"] for band in range(len(self._reference))]
        hop_s = step / model.info["sfreq"]
        self._rates = [
            -np.expm1(-hop_s / model.info[key]) if model.info[key] else 0.0
            for key in ("alignment_s", "baseline_s")
        ]
        self._refresh, self._seen = max(round(REFRESH_S / hop_s), 1), 0
        self._upper = np.triu_indices(len(self._rows))
        self._baseline = np.zeros(len(self._bases) * len(self._upper[0]))

    def __call__(self, signal: np.ndarray, usable: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        vectors = np.zeros((len(usable), len(self._baseline)))
        changes = np.zeros_like(vectors)
        windows = frames(signal[self._rows], self._window, self._step)
        for index in np.flatnonzero(usable):
            vectors[index] = self._vector(windows[index])
            self._baseline += self._rates[1] * (vectors[index] - self._baseline)
            changes[index] = vectors[index] - self._baseline
        return vectors, changes

    def _vector(self, window: np.ndarray) -> np.ndarray:
        if self._seen % self._refresh == 0:
            values, axes = np.linalg.eigh(self._reference)
            values += 1e-6 * values[:, -1:] + 1e-20
            self._whitener = axes / np.sqrt(values)[:, None] @ axes.mT
        self._seen += 1
        parts = np.stack([(z := window @ basis) @ z.T for basis in self._bases])
        values, axes = np.linalg.eigh(self._whitener @ parts @ self._whitener)
        self._reference += self._rates[0] * (parts - self._reference)
        logarithms = axes * np.log(np.maximum(values, 0) + 0.5)[:, None] @ axes.mT
        return np.asarray(logarithms[:, *self._upper].ravel())


class Scorer:
    def __init__(self, model: Model, window: int, step: int) -> None:
        self._features, self._arrays = Features(model, window, step), model.arrays

    def __call__(self, signal: np.ndarray, usable: np.ndarray) -> np.ndarray:
        vectors, changes = self._features(signal, usable)
        gate = sigmoid(affine(changes, self._arrays["gate"]))
        return np.hstack([gate, softmax(affine(vectors, self._arrays["classifier"]))])
