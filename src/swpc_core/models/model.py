"""A trained module as plain data, and what it takes to run one."""

from dataclasses import dataclass
from importlib import import_module
from typing import Any, Protocol

import numpy as np


@dataclass(frozen=True)
class Model:
    arrays: dict[str, np.ndarray]
    info: dict[str, Any]
    """JSON values that the scorer needs besides the arrays."""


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


def make_scorer(code: str, model: Model, window: int, step: int) -> WindowScorer:
    """A fresh scorer from the module that a recipe names. Lengths are in samples."""
    scorer: WindowScorer = import_module(code).Scorer(model, window, step)
    return scorer
