"""Train CEC: for each class, CSP and LDA against the other classes and rest."""

import numpy as np
from mne import use_log_level
from mne.decoding import CSP

from swpc_core.baselines.cec_scorer import SILENCE, log_variance
from swpc_core.baselines.classical import Trials, cut_trials, fit_lda
from swpc_core.training.model import Model
from swpc_core.training.task import Task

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
    size = len(target)
    means = np.stack([c / np.trace(c) + RIDGE / size * np.eye(size) for c in (target, others)])
    # MNE wants signals. Two short ones with these covariances stand for any number of trials.
    roots = np.linalg.cholesky(means)
    with use_log_level("error"):
        csp = CSP(count, rank="full").fit(np.concatenate([roots, -roots], axis=2), np.array([1, 0]))
    return np.asarray(csp.filters_[:count])
