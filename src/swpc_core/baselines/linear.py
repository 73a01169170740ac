"""What the classical scorers share: cutting windows, and turning logits into probabilities."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view


def frames(signal: np.ndarray, window: int, step: int) -> np.ndarray:
    """A view of (channels, samples) as (windows, channels, window)."""
    return sliding_window_view(signal, window, axis=1)[:, ::step].swapaxes(0, 1)


def affine(features: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(…, features) → (…, outputs). The last row of `weights` is the bias."""
    return np.asarray(features @ weights[:-1] + weights[-1])


def log_sigmoid(logits: np.ndarray) -> np.ndarray:
    return np.asarray(-np.logaddexp(0, -logits))


def sigmoid(logits: np.ndarray) -> np.ndarray:
    return np.asarray(np.exp(log_sigmoid(logits)))


def softmax(logits: np.ndarray) -> np.ndarray:
    odds = np.exp(logits - logits.max(axis=-1, keepdims=True))
    return np.asarray(odds / odds.sum(axis=-1, keepdims=True))
