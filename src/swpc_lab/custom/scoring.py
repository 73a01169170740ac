"""Run the user's model over a stream's windows, and check what it returns."""

import logging
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import cache
from typing import Any

import numpy as np

from swpc_core.baselines.linear import frames
from swpc_core.methods import Source
from swpc_core.training.model import Model
from swpc_core.training.task import Task
from swpc_lab.custom.loading import described, seeded
from swpc_lab.custom.source import blamed, mistake

WINDOWS_PER_BLOCK = 128
TRIED_WINDOWS = 12
TOLERANCE = 1e-4

Predict = Callable[[np.ndarray], np.ndarray]
"""From (windows, channels, samples) in µV to a row of probabilities for each window."""

log = logging.getLogger("swpc_core")


@dataclass(frozen=True)
class Sizes:
    """What the user's function may ask for."""

    channels: int
    samples: int
    classes: int
    sfreq: float

    @classmethod
    def of_task(cls, task: Task) -> "Sizes":
        classes = 2 if task.module == "prescreener" else len(task.data.classes)
        return cls(len(task.data.channels), task.window, classes, float(task.data.sfreq))

    @classmethod
    def of_model(cls, source: Source, model: Model) -> "Sizes":
        """Only these four numbers pass from a file to the user's function."""
        if model.info.get("kind") != source.key:
            raise mistake(source, f"the decoder was not fitted as a {source.key}")
        if source.digest and model.info.get("digest") not in ("", source.digest):
            _note_change(source.method, source.digest)
        *counts, sfreq = model.info["sizes"]
        channels, samples, classes = map(int, counts)
        return cls(channels, samples, classes, float(sfreq))

    def info(self, source: Source) -> dict[str, Any]:
        return {"kind": source.key, "digest": source.digest, "sizes": [*asdict(self).values()]}


@cache
def _note_change(method: str, digest: str) -> None:
    log.warning(
        f"the code or the params of '{method}' have changed since this decoder was fitted; if "
        "that changes what it computes, fit it again"
    )


class BlockScorer:
    """Shows `predict` the usable windows in their order, a few at a time."""

    def __init__(self, source: Source, predict: Predict, columns: int, window: int, step: int):
        self._source, self._predict, self._columns = source, predict, columns
        self._window, self._step = window, step

    def __call__(self, signal: np.ndarray, usable: np.ndarray) -> np.ndarray:
        windows, numbers = frames(signal, self._window, self._step), np.flatnonzero(usable)
        rows = np.full((len(usable), self._columns), 1 / self._columns)
        for first in range(0, len(numbers), WINDOWS_PER_BLOCK):
            chosen = numbers[first : first + WINDOWS_PER_BLOCK]
            rows[chosen] = self.score(windows[chosen])
        return rows

    def score(self, windows: np.ndarray) -> np.ndarray:
        with blamed(self._source, "scoring windows"):
            rows = np.asarray(self._predict(np.array(windows, np.float64, order="C")), np.float64)
        require_shape(self._source, "its probabilities", rows, (len(windows), self._columns))
        if (rows < -TOLERANCE).any() or (rows > 1 + TOLERANCE).any():
            found = f"{np.nanmin(rows):.3g} to {np.nanmax(rows):.3g}"
            raise mistake(self._source, f"its probabilities must be from 0 to 1, but are {found}")
        return rows.clip(0, 1)


def require_shape(source: Source, what: str, value: Any, shape: tuple[int, ...]) -> None:
    if tuple(getattr(value, "shape", ())) != shape:
        problem = f"{what} for {shape[0]} windows must be of shape {shape}, not {described(value)}"
        raise mistake(source, problem)


def try_out(
    source: Source, task: Task, scorer: Callable[[], BlockScorer], original: Predict | None = None
) -> None:
    """Refuse a model whose scores would be wrong without a sign of it.

    `scorer` starts the stored model anew, and `original` is that model before it was stored.
    """
    windows = _some_windows(task)

    def rows(predict: Predict, block: np.ndarray) -> np.ndarray:
        with seeded(0), blamed(source, "scoring windows"):
            return np.asarray(predict(block.copy()))

    first, again = (rows(scorer().score, windows) for _ in range(2))
    if not np.isfinite(first).all():
        raise mistake(source, "it gives NaN for windows of its own training data")
    if np.abs(first[:, task.module == "joint" :].sum(axis=1) - 1).max() > 0.01:
        raise mistake(source, "a window's class probabilities must add up to 1")
    if _differ(first, again):  # it draws from a generator of its own, so nothing can be compared
        return
    if original and _differ(first, rows(original, windows)):
        raise mistake(
            source,
            "it scores differently once it is stored; keep what it learns in plain attributes: "
            "arrays, numbers, lists, dicts and estimators",
        )
    for cut in range(1, len(windows), len(windows) // 3 + 1) if source.guarded else ():
        future = 3 * windows[cut - 1 : -1, ::-1]
        if _differ(first[:cut], rows(scorer().score, np.vstack([windows[:cut], future]))[:cut]):
            raise mistake(
                source,
                "it looks ahead in time: a window's probabilities change with the windows after "
                "it, which no live decoder has. Does it normalise over the batch?",
            )


def _differ(first: np.ndarray, second: np.ndarray) -> bool:
    """In ratio, since a sure model's probabilities hardly move otherwise."""
    return not np.allclose(first, second.clip(0, 1), rtol=10 * TOLERANCE, atol=1e-12)


def _some_windows(task: Task) -> np.ndarray:
    """From the ends of imagery trials and of rest trials."""
    found = [
        stream.signal[:, stop - task.window : stop]
        for stream, labels in zip(task.data.streams, task.data.labels, strict=True)
        for start, stop in sorted([*labels.periods.tolist(), *labels.rest_trials.tolist()])
        if stop - start >= task.window
    ]
    return np.array(found[:TRIED_WINDOWS], np.float64)
