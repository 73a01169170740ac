"""Which runs train and which test. Splits are made before any window is cut."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from swpc_core.errors import SwpcError
from swpc_core.signals.faults import require_one_scale
from swpc_core.signals.labels import Labels
from swpc_core.signals.recording import Part

_END = np.iinfo(np.int64).max


@dataclass(frozen=True)
class Run:
    subject: str
    name: str
    part: Part
    labels: Labels
    amplitude_uv: float = 1.0
    origin: str = ""
    session: str = ""
    scored: np.ndarray | None = None
    """A stored test run has no labels, but knows the spans that are scored."""

    @property
    def described(self) -> str:
        """For messages."""
        return self.origin or f"subject {self.subject}, run {self.name}"


@dataclass(frozen=True)
class Fold:
    name: str
    train: tuple[Run, ...]
    test: tuple[Run, ...]
    cross: bool = False
    """It trains for a subject who is not in its data."""

    @property
    def amplitude_uv(self) -> float:
        return float(np.median([run.amplitude_uv for run in self.train]))


def make_folds(name: str, subject: str, runs: Sequence[Run], *, cross: bool) -> list[Fold]:
    """The folds that test `subject`. Each of its test runs is tested exactly once."""
    require_one_scale({run.described: run.amplitude_uv for run in runs})
    own = [run for run in runs if run.subject == subject]
    test = tuple(run for run in own if run.part != "train")
    if not test:
        raise SwpcError(f"{name}: the subject has no test run")
    if cross:
        others = tuple(run for run in runs if run.subject != subject and run.part != "test")
        return [Fold(name, others, test, cross=True)]
    train = tuple(run for run in own if run.part != "test")
    fixed = tuple(run for run in test if run.part == "test")
    rotating = [
        Fold(f"{name}, without {run.name}", tuple(r for r in train if r is not run), (run,))
        for run in test
        if run.part == "any"
    ]
    return [Fold(name, train, fixed), *rotating] if fixed else rotating


def session_folds(name: str, runs: Sequence[Run], count: int) -> list[Fold]:
    """One subject's first `count` sessions train, and the others test, whatever the runs' parts.

    A source gives its runs in the order of time.
    """
    require_one_scale({run.described: run.amplitude_uv for run in runs})
    if unknown := [run.name for run in runs if not run.session]:
        raise SwpcError(f"{name}: run {unknown[0]} has no session; a sheet's `session` gives it")
    sessions = list(dict.fromkeys(run.session for run in runs))
    if len(sessions) <= count:
        raise SwpcError(
            f"{name}: with training_sessions: {count}, none of its sessions "
            f"({', '.join(sessions)}) is left to test on"
        )
    train = tuple(run for run in runs if run.session in sessions[:count])
    return [Fold(name, train, tuple(run for run in runs if run.session in sessions[count:]))]


def first_trials(fold: Fold, count: int) -> Fold | None:
    """The fold with only the first `count` training trials of each class, if it has that many.

    Each keeps the rest before it. Runs of pure rest stay whole.
    """
    classes = np.concatenate([run.labels.classes for run in fold.train])
    if np.bincount(classes).min() < count:
        return None
    later = iter([int((classes[:place] == k).sum() >= count) for place, k in enumerate(classes)])
    runs = []
    for run in fold.train:
        kept = [(start, stop) for start, stop, late in _pieces(run.labels, later, 1) if not late]
        runs.append(replace(run, labels=run.labels.within(_joined(kept))))
    return replace(fold, train=_labelled(runs))


def inner_folds(fold: Fold, count: int) -> list[Fold]:
    """Folds within the training data: groups of whole subjects, or else blocks of trials.

    A run that a block cuts is on both sides, each time with only that side's labels.
    """
    subjects = list(dict.fromkeys(run.subject for run in fold.train))
    if len(subjects) > 1:
        count = min(count, len(subjects))
        pieces = [[(0, _END, subjects.index(run.subject) % count)] for run in fold.train]
    else:
        classes = np.concatenate([run.labels.classes for run in fold.train])
        if len(classes) < count:
            raise SwpcError(f"{fold.name}: {len(classes)} trials are too few for calibration.folds")
        blocks = iter(_blocks(classes, count))
        pieces = [_pieces(run.labels, blocks, count) for run in fold.train]

    def side(block: int, *, held: bool) -> tuple[Run, ...]:
        spans = ([(a, b) for a, b, k in each if (k == block) == held] for each in pieces)
        pairs = zip(fold.train, spans, strict=True)
        return _labelled([replace(r, labels=r.labels.within(_joined(s))) for r, s in pairs])

    return [
        Fold(
            f"{fold.name}, inner fold {k + 1}", side(k, held=False), side(k, held=True), fold.cross
        )
        for k in range(count)
    ]


def _blocks(classes: np.ndarray, count: int) -> list[int]:
    """Each trial's block. The first block has the first trials of every class, and so on."""
    places = np.empty(len(classes))
    for number in np.unique(classes):
        size = (classes == number).sum()
        places[classes == number] = (np.arange(size) + 0.5) / size
    ranks = places.argsort(kind="stable").argsort()
    return [int((rank + 0.5) * count / len(classes)) for rank in ranks]


def _pieces(labels: Labels, blocks: Iterator[int], count: int) -> list[tuple[int, int, int]]:
    """A run as (start, stop, block): each trial with the rest before it, or equal parts of rest."""
    if len(labels.periods):
        cuts, owners = labels.periods[:-1, 1].tolist(), [next(blocks) for _ in labels.periods]
    else:
        cuts = [int(labels.rest.max(initial=0)) * k // count for k in range(1, count)]
        owners = list(range(count))
    return list(zip([0, *cuts], [*cuts, _END], owners, strict=True))


def _joined(spans: Sequence[tuple[int, int]]) -> list[tuple[int, int]]:
    """Spans that touch become one."""
    starts, stops = {a for a, _ in spans}, {b for _, b in spans}
    return list(zip(sorted(starts - stops), sorted(stops - starts), strict=True))


def _labelled(runs: Sequence[Run]) -> tuple[Run, ...]:
    return tuple(run for run in runs if len(run.labels.periods) or len(run.labels.rest))


def require_classes(fold: Fold, classes: Sequence[str]) -> None:
    seen = {int(number) for run in fold.train for number in run.labels.classes}
    missing = [name for number, name in enumerate(classes) if number not in seen]
    if missing:
        raise SwpcError(f"{fold.name}: no training trial of class {', '.join(missing)}")
