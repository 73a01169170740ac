"""Sliding windows. Window i covers the samples from i·step up to i·step + window."""

import numpy as np

from swpc_core.data.streams import Stream
from swpc_core.models.model import WindowScorer

WINDOWS_PER_CALL = 1024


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
