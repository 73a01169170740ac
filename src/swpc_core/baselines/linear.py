"""What the linear methods share: windows, probabilities, the trials of D̄, and shrinkage LDA."""

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from swpc_core.training.task import Task, require_windows

REST = -1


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


@dataclass(frozen=True)
class Trials:
    """The imagery and rest trials that can hold a window."""

    signals: list[np.ndarray]
    """Views of the streams, each (channels, samples)."""
    states: np.ndarray
    """Each one's class, or REST."""
    step: int
    """Distance between a trial's training windows, in samples."""

    def per_window(self, rows: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """Each trial's rows, one per window, end to end; and the state of each row."""
        return np.concatenate(rows), self.states.repeat([len(part) for part in rows])


def cut_trials(task: Task) -> Trials:
    data, signals, states = task.data, [], []
    for stream, labels in zip(data.streams, data.labels, strict=True):
        imagery = zip(labels.periods, labels.classes, strict=True)
        for (start, stop), state in [*imagery, *((span, REST) for span in labels.rest_trials)]:
            if stop - start >= task.window:
                signals.append(stream.signal[:, start:stop])
                states.append(state)
    require_windows(task, states, rest=REST in states)
    return Trials(signals, np.array(states), max(task.window // 4, 1))


def fit_lda(features: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Ledoit–Wolf LDA with equal priors, as weights for `affine`. Two classes give one logit."""
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis  # scoring does without

    count = len(np.unique(targets))
    lda = LinearDiscriminantAnalysis("lsqr", "auto", priors=np.full(count, 1 / count))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Only one sample available")
        lda.fit(features, targets)
    return np.vstack([lda.coef_.T, lda.intercept_])


def per_class(features: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """LDA with a column for each class, where scikit-learn gives two classes only one."""
    if len(np.unique(targets)) == 1:
        return np.zeros((features.shape[1] + 1, 1))
    weights = fit_lda(features, targets)
    return np.hstack([-weights, weights]) / 2 if weights.shape[1] == 1 else weights
