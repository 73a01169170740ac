"""CEC (after Townsend 2004): per class, CSP log-variance and an LDA against everything else."""

import numpy as np

from swpc_core.baselines.linear import affine, frames, log_sigmoid, softmax
from swpc_core.training.model import Model

SILENCE = 1e-12
"""Added to a variance, so that a flat window has a logarithm."""


def log_variance(signal: np.ndarray, filters: np.ndarray, window: int, step: int) -> np.ndarray:
    """(channels, samples) → (windows, filters)."""
    return np.asarray(np.log(frames(filters @ signal, window, step).var(axis=2) + SILENCE))


class Scorer:
    """The gate is the largest one-against-all probability; the classes are those, normalised."""

    def __init__(self, model: Model, window: int, step: int) -> None:
        self._detectors = list(zip(model.arrays["filters"], model.arrays["weights"], strict=True))
        self._window, self._step = window, step

    def __call__(self, signal: np.ndarray, usable: np.ndarray) -> np.ndarray:
        logits = [
            affine(log_variance(signal, filters, self._window, self._step), weights)
            for filters, weights in self._detectors
        ]
        logs = log_sigmoid(np.hstack(logits))
        return np.column_stack([np.exp(logs.max(axis=1)), softmax(logs)])
