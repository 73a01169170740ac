"""A method's probabilities for every window of a stream, before any decision."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from swpc_core.decoding.windows import score_windows
from swpc_core.methods import Method, Module
from swpc_core.models.model import Model, make_scorer

UNUSABLE = -1.0
"""The gate value of a window with missing or flat signal: under every threshold, even 0."""


@dataclass(frozen=True)
class Outputs:
    gate: np.ndarray
    """Probability of MI, (windows,)."""
    classes: np.ndarray
    """Probability of each class, (windows, classes)."""


class MethodScorer:
    """Runs a method's models over one stream."""

    def __init__(
        self, method: Method, models: Mapping[Module, Model], window: int, step: int
    ) -> None:
        self._window, self._step = window, step
        self._scorers = {
            module: make_scorer(recipe.scorer, models[module], window, step)
            for module, recipe in method.recipes.items()
        }

    def __call__(self, signal: np.ndarray, usable: np.ndarray) -> Outputs:
        """Score the next windows, one per flag in `usable`."""
        scores = {
            module: score_windows(scorer, signal, usable, self._window, self._step)
            for module, scorer in self._scorers.items()
        }
        if "joint" in scores:
            gate, classes = scores["joint"][:, 0], scores["joint"][:, 1:]
        else:
            gate, classes = scores["prescreener"][:, 1], scores["classifier"]
        good = usable & np.isfinite(gate) & np.isfinite(classes).all(axis=1)
        return Outputs(
            np.where(good, gate, UNUSABLE), np.where(good[:, None], classes, 1 / classes.shape[1])
        )
