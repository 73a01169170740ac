"""Sliding windows. Window i covers the samples from i·step up to i·step + window."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from swpc_core.signals.streams import Stream

WINDOWS_PER_CALL = 1024


@dataclass(frozen=True)
class Timing:
    """Lengths in samples."""

    sfreq: float
    window: int
    step: int

    @property
    def hop_s(self) -> float:
        return self.step / self.sfreq

    def ends(self, count: int) -> np.ndarray:
        return np.arange(count) * self.step + self.window


class WindowScorer(Protocol):
    """Scores the windows of one stream, in order. It may keep state from call to call."""

    def __call__(self, signal: np.ndarray, usable: np.ndarray) -> np.ndarray:
        """Probabilities of the windows that start at samples 0, step, 2·step … of `signal`.

        `signal` is (channels, samples) and ends with its last window; the next call starts with
        the window after that. `usable` has one flag per window: an unusable one gets a row too,
        but must not enter the state. The result must not depend on how the stream is cut.

        A row is (rest, MI) for a prescreener, the classes for a classifier, and MI followed by
        the classes for a joint model.
        """
        ...


def count_windows(samples: int, window: int, step: int) -> int:
    return max((samples - window) // step + 1, 0)


def usable_windows(usable: np.ndarray, window: int, step: int) -> np.ndarray:
    """Which windows hold only usable samples."""
    starts = np.arange(count_windows(len(usable), window, step)) * step
    faults = np.concatenate([[0], np.cumsum(~usable)])
    return np.asarray(faults[starts + window] == faults[starts])


def score_windows(
    scorer: WindowScorer, signal: np.ndarray, usable: np.ndarray, window: int, step: int
) -> np.ndarray:
    """Score at least one window, a bounded number at a time. `usable` has a flag for each."""
    parts = []
    for first in range(0, len(usable), WINDOWS_PER_CALL):
        flags = usable[first : first + WINDOWS_PER_CALL]
        stop = (first + len(flags) - 1) * step + window
        parts.append(scorer(signal[:, first * step : stop], flags))
    return np.concatenate(parts).astype(np.float32, copy=False)


def score_stream(scorer: WindowScorer, stream: Stream, window: int, step: int) -> np.ndarray:
    usable = usable_windows(stream.usable, window, step)
    return score_windows(scorer, stream.signal, usable, window, step)
