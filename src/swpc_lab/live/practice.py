"""A round of practice. The page names a class, and the person chooses when to imagine it."""

from collections import Counter
from collections.abc import Sequence
from math import ceil
from typing import Any

import numpy as np

TARGETS = 10
PATIENCE_S = 15.0
"""A target that has drawn no command by then is missed."""
RESULT_S = 3.0
"""Time to stop imagining, in which commands don't count."""
RELAX_S = (4.0, 8.0)


class Practice:
    """It counts seconds of signal, so it waits while the stream is lost."""

    def __init__(self, classes: Sequence[str], rng: np.random.Generator) -> None:
        self._n_classes, self._rng = len(classes), rng
        self._targets = rng.permutation([*classes] * ceil(TARGETS / len(classes))).tolist()
        self._counts: Counter[str] = Counter()
        self._relaxed_s, self._done, self._over = 0.0, 0, False
        self._phase, self._left_s = "relax", rng.uniform(*RELAX_S)

    def advance(self, seconds: float, commands: Sequence[str]) -> None:
        if self._over:
            return
        self._left_s -= seconds
        if self._phase == "relax":
            self._relaxed_s += seconds
            self._counts["false"] += len(commands)
            if self._left_s <= 0:
                self._phase, self._left_s = "target", PATIENCE_S
        elif self._phase == "target":
            if commands:
                self._score("right" if commands[0] == self._targets[self._done] else "wrong")
            elif self._left_s <= 0:
                self._score("missed")
        elif self._left_s <= 0:
            self._over |= self._done == len(self._targets)
            self._phase, self._left_s = "relax", self._rng.uniform(*RELAX_S)

    def _score(self, outcome: str) -> None:
        self._counts[outcome] += 1
        self._phase, self._left_s = outcome, RESULT_S
        self._done += 1

    def end(self) -> bool:
        """Whether there is a score that has not been shown yet."""
        unseen, self._over = not self._over, True
        return unseen and self._done > 0

    @property
    def prompt(self) -> str:
        return "" if self._over else f"target {self.target}" if self.target else self._phase

    @property
    def target(self) -> str | None:
        asked = self._phase == "target" and not self._over
        return self._targets[self._done] if asked else None

    def view(self) -> dict[str, Any]:
        counts = {key: self._counts[key] for key in ("right", "wrong", "missed", "false")}
        answered = counts["right"] + counts["wrong"]
        return counts | {
            "phase": "over" if self._over else self._phase,
            "target": self.target,
            "done": self._done,
            "total": len(self._targets),
            "relaxed_s": round(self._relaxed_s),
            "guessing": answered / self._n_classes if self._n_classes > 1 else None,
        }
