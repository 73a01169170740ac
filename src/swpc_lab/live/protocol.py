"""What a calibration asks of the person, step by step."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from swpc_core.errors import SwpcError
from swpc_lab.readers.recorded import REST, SHAM

CROSS = "cross"
ARTIFACTS = ("BAD_blinks", "BAD_jaw", "BAD_talking")
DIRECTIONS = ("left", "right", "up", "down")
_BETWEEN_ARTIFACTS_S = 2.0


@dataclass(frozen=True)
class Step:
    kind: str
    """"cue" for imagery; or CROSS, SHAM, REST or one of ARTIFACTS."""
    seconds: float
    label: str = ""
    """A cue's class."""

    @property
    def name(self) -> str:
        return self.label or self.kind

    @property
    def is_trial(self) -> bool:
        return self.kind in ("cue", SHAM)


@dataclass(frozen=True)
class Part:
    task: str
    steps: list[Step]


@dataclass(frozen=True)
class Protocol:
    classes: tuple[str, ...]
    trials: int
    """Of each class."""
    shams: int
    runs: int
    imagery_s: float
    pause_s: tuple[float, float]
    rest_s: float
    artifact_s: float

    def __post_init__(self) -> None:
        if not self.classes or len(set(map(str.casefold, self.classes))) < len(self.classes):
            raise SwpcError("--classes: give different names, as in left,right")
        for name in self.classes:
            taken = name.lower() in (SHAM, REST, "relax", "n/a") or name.lower().startswith("bad")
            if taken or not name.isprintable() or name[0] in '=+-@"':
                raise SwpcError(
                    f"--classes: {name!r} would be misread in the table of events; avoid sham, "
                    'rest, relax and n/a, and names that start with bad or one of = + - @ "'
                )
        if not self.runs:
            raise SwpcError("--runs: it must be at least 1")
        if self.pause_s[0] <= 0:
            raise SwpcError("--pause: the shortest pause must be above zero")
        if not (self.trials or self.rest_s):
            raise SwpcError("--trials and --rest: both are 0, so there is nothing to record")

    def pause(self, rng: np.random.Generator) -> Step:
        return Step(CROSS, float(rng.uniform(*self.pause_s)))

    def parts(self, rng: np.random.Generator) -> list[Part]:
        """Runs that each hold their share of every class, with the rest after the first."""
        cues = [Step("cue", self.imagery_s, n) for n in self.classes for _ in range(self.trials)]
        runs = min(self.runs, len(cues))
        cues += [Step(SHAM, self.imagery_s)] * self.shams
        parts = []
        for run in range(runs):
            own, steps = cues[run::runs], [self.pause(rng)]
            for index in rng.permutation(len(own)):
                steps += [own[index], self.pause(rng)]
            parts.append(Part("imagery", steps))
        if self.rest_s:
            parts.insert(1, Part(REST, [Step(REST, self.rest_s)]))
        if self.artifact_s and self.trials:
            cross = Step(CROSS, min(_BETWEEN_ARTIFACTS_S, self.artifact_s))
            steps = [step for kind in ARTIFACTS for step in (cross, Step(kind, self.artifact_s))]
            parts.append(Part("artifacts", [*steps, cross]))
        return parts


def directions(classes: Sequence[str]) -> list[str]:
    """Each class's side of the screen and arrow key: the one in its name, or else a free one.

    With more than four classes, some get "".
    """
    free, found = list(DIRECTIONS), {}
    for name in classes:
        words = name.lower().replace("_", " ").replace("-", " ").split()
        words += ["down"] * ("feet" in words)
        if side := next((side for side in free if side in words), None):
            found[name] = side
            free.remove(side)
    if len(classes) == 1:
        free = ["up"]
    return [found.get(name) or (free.pop(0) if free else "") for name in classes]
