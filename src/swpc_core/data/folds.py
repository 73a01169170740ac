"""Which runs train and which test. Splits are made before any window is cut."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from swpc_core.data.labels import Labels
from swpc_core.data.recording import Part
from swpc_core.errors import SwpcError

_END = np.iinfo(np.int64).max


@dataclass(frozen=True)
class Run:
    subject: str
    name: str
    part: Part
    labels: Labels
    amplitude_uv: float = 1.0


@dataclass(frozen=True)
class Fold:
    name: str
    train: tuple[Run, ...]
    test: tuple[Run, ...]

    @property
    def amplitude_uv(self) -> float:
        return float(np.median([run.amplitude_uv for run in self.train]))


def make_folds(name: str, subject: str, runs: Sequence[Run], *, cross: bool) -> list[Fold]:
    """The folds that test `subject`. Each of its test runs is tested exactly once."""
    own = [run for run in runs if run.subject == subject]
    test = tuple(run for run in own if run.part != "train")
    if not test:
        raise SwpcError(f"{name}: the subject has no test run")
    if cross:
        others = tuple(run for run in runs if run.subject != subject and run.part != "test")
        return [Fold(name, others, test)]
    train = tuple(run for run in own if run.part != "test")
    fixed = tuple(run for run in test if run.part == "test")
    rotating = [
        Fold(f"{name}, without {run.name}", tuple(r for r in train if r is not run), (run,))
        for run in test
        if run.part == "any"
    ]
    return [Fold(name, train, fixed), *rotating] if fixed else rotating


def inner_folds(fold: Fold, count: int) -> list[Fold]:
    """Folds within the training data: groups of whole subjects, or else blocks of trials.

    A run that a block cuts is on both sides, each time with only that side's labels.
    """
    subjects = list(dict.fromkeys(run.subject for run in fold.train))
    if len(subjects) > 1:
        groups = [subjects[first::count] for first in range(min(count, len(subjects)))]
        held = [[(0, _END * (run.subject in group)) for run in fold.train] for group in groups]
    else:
        trials = sum(len(run.labels.classes) for run in fold.train)
        if trials < count:
            raise SwpcError(f"{fold.name}: {trials} trials are too few for calibration.folds")
        edges = [_cuts(fold.train, round(trials * k / count)) for k in range(1, count)]
        edges = [[0] * len(fold.train), *edges, [_END] * len(fold.train)]
        held = [list(zip(edges[k], edges[k + 1], strict=True)) for k in range(count)]
    return [_hold_out(fold, spans, k + 1) for k, spans in enumerate(held)]


def _cuts(runs: Sequence[Run], trials_before: int) -> list[int]:
    """In each run, the sample that parts the first `trials_before` trials from the others."""
    cuts = []
    for run in runs:
        periods = run.labels.periods
        if 0 < trials_before < len(periods):
            cuts.append(int(periods[trials_before - 1, 1]))
        else:
            cuts.append(0 if trials_before <= 0 else _END)
        trials_before -= len(periods)
    return cuts


def _hold_out(fold: Fold, spans: Sequence[tuple[int, int]], number: int) -> Fold:
    pairs = list(zip(fold.train, spans, strict=True))
    train = [replace(run, labels=run.labels.outside(*span)) for run, span in pairs]
    test = [replace(run, labels=run.labels.between(*span)) for run, span in pairs]
    return Fold(f"{fold.name}, inner fold {number}", _labelled(train), _labelled(test))


def _labelled(runs: Sequence[Run]) -> tuple[Run, ...]:
    return tuple(run for run in runs if len(run.labels.periods) or len(run.labels.rest))


def require_classes(fold: Fold, classes: Sequence[str]) -> None:
    seen = {int(number) for run in fold.train for number in run.labels.classes}
    missing = [name for number, name in enumerate(classes) if number not in seen]
    if missing:
        raise SwpcError(f"{fold.name}: no training trial of class {', '.join(missing)}")
