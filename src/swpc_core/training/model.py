"""A trained module as plain data, and what it takes to run one."""

from dataclasses import dataclass
from importlib import import_module
from typing import Any

import numpy as np

from swpc_core.decisions.windows import WindowScorer


@dataclass(frozen=True)
class Model:
    arrays: dict[str, np.ndarray]
    info: dict[str, Any]
    """JSON values that the scorer needs besides the arrays."""


def make_scorer(code: str, model: Model, window: int, step: int) -> WindowScorer:
    """A fresh scorer from the module that a recipe names. Lengths are in samples."""
    scorer: WindowScorer = import_module(code).Scorer(model, window, step)
    return scorer
