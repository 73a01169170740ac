"""The one path from recordings to window probabilities.

The workflow's jobs, `fit`, `adapt`, the controls and `check-method` all take these steps:

    filter_runs → labelled_runs → folds → training_set → train → score_fold

`scoring.calibration.calibrate` then sets the rule, and `scoring.scores.judge` gives the scores.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pkgutil import resolve_name
from typing import Protocol

import numpy as np
from threadpoolctl import threadpool_limits

from swpc_core.errors import SwpcError, log
from swpc_core.methods import ALIGNMENT, MONITOR, Module, Recipe, modules_for
from swpc_core.scoring.scorer import MethodScorer
from swpc_core.settings.settings import Settings
from swpc_core.signals.channels import among
from swpc_core.signals.faults import require_usable
from swpc_core.signals.folds import Fold, Run, require_classes
from swpc_core.signals.streams import Stream, TrainingSet
from swpc_core.signals.windows import Timing
from swpc_core.swpc.rule import Outputs
from swpc_core.training.model import Fit, Model, rows_read
from swpc_core.training.task import Progress, Task, silent

Recipes = Mapping[Module, Recipe]
_ADVICE = "; exclude it, or set monitor_all: true to have it rebuilt"


class Monitor(Protocol):
    """Blocks artifacts and rebuilds bad channels. The paper's methods run without one."""

    def live_channels(self, streams: Sequence[Stream], origin: str) -> list[Stream]:
        """The training runs without the channels that are bad for most of the time."""
        ...

    def learn(
        self, streams: Sequence[Stream], origins: Sequence[str]
    ) -> tuple[list[Stream], Model]:
        """The cleaned training runs, and the reference that later runs are judged against."""
        ...

    def clean(
        self, stream: Stream, reference: Model, origin: str, rows: Sequence[int] | None
    ) -> Stream:
        """If `rows` are given, the other channels are neither judged nor changed."""
        ...


def default_monitor(wanted: bool = True) -> Monitor | None:
    return resolve_name(MONITOR)() if wanted else None


@dataclass(frozen=True)
class Signals:
    """Where a fold's filtered runs come from: files in the workflow, and memory elsewhere."""

    read: Callable[[Run], Stream]
    classes: tuple[str, ...]
    monitor: Monitor | None = None
    cleaned: bool = False
    """They have been through a decoder's own monitor."""


def training_set(
    signals: Signals, fold: Fold, channels: Sequence[str] | None = None
) -> tuple[TrainingSet, Model | None]:
    """The fold's training data, and the monitor's reference.

    Unless `channels` are given, all runs get those of the first that the monitor finds alive.
    """
    require_classes(fold, signals.classes)
    streams: list[Stream] = []
    for run in fold.train:
        wanted = streams[0].channels if streams else channels
        streams.append(signals.read(run).with_channels(wanted, run.described))
    streams = streams if channels else _without_marked(streams, fold.name)
    origins, reference = [run.described for run in fold.train], None
    if signals.monitor:
        if not channels:
            streams = signals.monitor.live_channels(
                streams, fold.name if origins[1:] else origins[0]
            )
        streams, reference = signals.monitor.learn(streams, origins)
    elif not signals.cleaned:
        for stream, origin in zip(streams, origins, strict=True):
            require_usable(stream, origin, _ADVICE)
    labels = tuple(run.labels for run in fold.train)
    return TrainingSet(fold.name, tuple(streams), labels, signals.classes, fold.cross), reference


def _without_marked(streams: list[Stream], origin: str) -> list[Stream]:
    """Leave out the channels that at least half of the subjects have marked as bad in any run."""
    names, subjects = streams[0].channels, len({stream.subject for stream in streams})
    marks = {(s.subject, name) for s in streams for name in among(names, s.bad_channels)}
    bad = [name for name, n in Counter(name for _, name in marks).items() if 2 * n >= subjects]
    if not (rows := [row for row, name in enumerate(names) if name not in bad]):
        raise SwpcError(f"{origin}: every channel is marked as bad")
    if bad:
        log.warning(f"{origin}: leaving out {', '.join(sorted(bad))}, marked as bad")
    return [stream.of(rows) for stream in streams] if bad else streams


def tested_streams(signals: Signals, fold: Fold, fit: Fit) -> Iterator[Stream]:
    """The fold's test runs as these models see them. No label comes near."""
    rows = rows_read(model for by_seed in fit.models.values() for model in by_seed)
    for run in fold.test:
        stream = signals.read(run).with_channels(fit.channels, run.described)
        if signals.monitor and fit.reference:
            stream = signals.monitor.clean(stream, fit.reference, run.described, rows)
        elif not signals.cleaned:
            require_usable(stream, run.described, _ADVICE)
        yield stream


def supervise(recipe: Recipe, task: Task) -> list[Model]:
    """The first stage of any recipe. It gives a model for each seed."""
    fit = recipe.load("fit")
    with threadpool_limits(1):  # the result is the same on a machine of any size
        return _run_stage(fit, recipe, task)


@dataclass(frozen=True)
class Offline:
    """The unlabelled test runs to refine on."""

    streams: Sequence[Stream]
    scored: Sequence[np.ndarray | None]
    """Each one's spans that may be drawn from."""
    gates: Sequence[Model]
    """The prescreeners that sort their windows."""


def self_supervise(recipe: Recipe, task: Task, offline: Offline | None = None) -> list[Model]:
    """The second stage, from `task.start`."""
    from swpc_core.training import refine  # it needs torch, and not all methods do

    parts = recipe.load("Objective"), recipe.load("build")

    def stage(task: Task, *runs: Stream) -> list[Model]:
        if offline is None:
            return refine.refine(task, *parts)
        scorers = [recipe.load("Scorer")(g, task.window, task.settings.step) for g in offline.gates]
        scored = [run.within(spans) for run, spans in zip(runs, offline.scored, strict=True)]
        return refine.refine_offline(task, *parts, scored, scorers)

    with threadpool_limits(1):
        return _run_stage(stage, recipe, task, offline.streams if offline else ())


def _run_stage(
    stage: Callable[..., list[Model]], recipe: Recipe, task: Task, runs: Sequence[Stream] = ()
) -> list[Model]:
    """The stage takes the task and any further `runs`.

    An aligned recipe gets them all aligned. Its models record how, for `MethodScorer`.
    """
    if not recipe.aligned:
        return stage(task, *runs)
    alignment = resolve_name(ALIGNMENT)(task.settings.alignment_s)
    data = replace(task.data, streams=tuple(map(alignment.of, task.data.streams)))
    models = stage(replace(task, data=data), *map(alignment.of, runs))
    return [replace(m, info=m.info | {"alignment": asdict(alignment)}) for m in models]


def train(
    recipes: Recipes,
    signals: Signals,
    fold: Fold,
    settings: Settings,
    seeds: tuple[int, ...],
    progress: Progress = silent,
    start: Fit | None = None,
) -> Fit:
    """Both stages of every module. The workflow makes a job of each, so that it can reuse them.

    `start` holds models to train on from.
    """
    data, reference = training_set(signals, fold, start.channels if start else None)
    models = {}
    for module, recipe in modules_for(recipes, len(signals.classes)).items():
        task = Task(
            data, module, settings, seeds, start.models[module] if start else None, progress
        )
        models[module] = supervise(recipe, task)
        if recipe.refines:
            models[module] = self_supervise(recipe, replace(task, start=models[module]))
    return Fit(models, data.channels, reference)


def score_fold(
    recipes: Recipes, signals: Signals, fold: Fold, fit: Fit, timing: Timing
) -> list[list[Outputs]]:
    """The probabilities of every window, by seed and then by test run."""
    by_seed = [
        dict(zip(fit.models, each, strict=True)) for each in zip(*fit.models.values(), strict=True)
    ]
    outputs: list[list[Outputs]] = [[] for _ in by_seed]
    for run, stream in zip(fold.test, tested_streams(signals, fold, fit), strict=True):
        for models, scored in zip(by_seed, outputs, strict=True):
            scorer = MethodScorer(recipes, models, timing, fold.amplitude_uv, run.described)
            scored.append(scorer.whole(stream))
    return outputs
