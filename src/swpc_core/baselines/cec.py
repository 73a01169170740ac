"""CEC (after Townsend 2004): per class, CSP log-variance and an LDA against everything else."""

import numpy as np

from swpc_core.baselines.linear import (
    Trials,
    affine,
    cut_trials,
    fit_lda,
    frames,
    log_sigmoid,
    softmax,
)
from swpc_core.training.model import Model
from swpc_core.training.task import Task

SILENCE = 1e-12
"""Added to a variance, so that a flat window has a logarithm."""
RIDGE = 1e-6
"""Keeps CSP defined when the channels are linearly dependent, as under an average reference."""


def fit(task: Task) -> list[Model]:
    trials = cut_trials(task)
    sums = {state: _covariance_sum(trials, state) for state in np.unique(trials.states)}
    count = min(task.settings.cec.filters, len(task.data.channels))
    filters, weights = [], []
    for number in range(len(task.data.classes)):
        others = np.sum([total for state, total in sums.items() if state != number], axis=0)
        filters.append(_csp(sums[number], others, count))
        features, states = trials.per_window(
            [log_variance(x, filters[-1], task.window, trials.step) for x in trials.signals]
        )
        weights.append(fit_lda(features, states == number))
    return [Model({"filters": np.stack(filters), "weights": np.stack(weights)}, {})]


def _covariance_sum(trials: Trials, state: int) -> np.ndarray:
    """Each trial's covariance has unit trace, so that no loud trial or subject dominates."""
    total = np.zeros((len(trials.signals[0]),) * 2)
    for row in np.flatnonzero(trials.states == state):
        signal = trials.signals[row].astype(np.float64)
        covariance = signal @ signal.T
        total += covariance / (np.trace(covariance) + SILENCE)
    return total


def _csp(target: np.ndarray, others: np.ndarray, count: int) -> np.ndarray:
    """The spatial filters whose variance differs most between the two, (count, channels)."""
    from mne import use_log_level
    from mne.decoding import CSP  # it loads scikit-learn, which scoring does without

    size = len(target)
    means = np.stack([c / np.trace(c) + RIDGE / size * np.eye(size) for c in (target, others)])
    # MNE wants signals. Two short ones with these covariances stand for any number of trials.
    roots = np.linalg.cholesky(means)
    with use_log_level("error"):
        csp = CSP(count, rank="full").fit(np.concatenate([roots, -roots], axis=2), np.array([1, 0]))
    return np.asarray(csp.filters_[:count])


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
