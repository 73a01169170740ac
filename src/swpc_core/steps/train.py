"""Train or refine one module, for all folds and seeds of one test subject."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from swpc_core.errors import log
from swpc_core.pipeline import (
    Offline,
    Signals,
    default_monitor,
    self_supervise,
    supervise,
    tested_streams,
    training_set,
)
from swpc_core.settings.loading import restore
from swpc_core.settings.settings import Settings
from swpc_core.signals.folds import Fold, first_trials, inner_folds
from swpc_core.signals.store import read_sets, read_stream
from swpc_core.steps.plan import INNER, Training
from swpc_core.storage import write_csv
from swpc_core.training.model import Fit, Model
from swpc_core.training.store import read_fits, write_fits
from swpc_core.training.task import Task

CURVE_COLUMNS = ("fold", "phase", "seed", "epoch", "loss", "validation_loss")
LOG_EVERY = 20


def open_sets(sets: str, signals: Mapping[str, str], monitored: bool) -> tuple[list[Fold], Signals]:
    """A test subject's folds, and their runs. `signals` has each subject's file."""
    folds, classes = read_sets(sets)
    return folds, Signals(partial(read_stream, signals), classes, default_monitor(monitored))


def folds_of(split: str, outer: Sequence[Fold], settings: Settings, trials: int = 0) -> list[Fold]:
    """The inner folds come in the order of the outer ones that they lie within.

    With a number of `trials`, only those of each class train. If a fold lacks them, there is none.
    """
    if trials:
        fewer = [fold for each in outer if (fold := first_trials(each, trials))]
        outer = fewer if len(fewer) == len(outer) else []
    if split != INNER:
        return list(outer)
    return [inner for fold in outer for inner in inner_folds(fold, settings.calibration.folds)]


def train(
    sets: str, signals: dict[str, str], training: Training, model: str, curves: str, start: str = ""
) -> None:
    """In the transfer scenario, every fold trains on from the one model in `start`."""

    def stage(task: Task, *_: object) -> list[Model]:
        return supervise(training.recipe, task)

    _each_fold(stage, sets, signals, training, model, curves, start)


def refine(
    sets: str,
    signals: dict[str, str],
    training: Training,
    model: str,
    curves: str,
    start: str,
    gate: str = "",
) -> None:
    """With a `gate` to sort their windows, refine offline: on the unlabelled test runs.

    Time that isn't scored, such as a block of eye movements, stays out.
    """
    gates = read_fits({"prescreener": gate}, training.seeds) if gate else None

    def stage(task: Task, runs: Signals, fold: Fold, number: int) -> list[Model]:
        if gates is None:
            return self_supervise(training.recipe, task)
        streams = list(tested_streams(runs, fold, gates[number]))
        scored, sorters = [run.scored for run in fold.test], gates[number].models["prescreener"]
        return self_supervise(training.recipe, task, Offline(streams, scored, sorters))

    _each_fold(stage, sets, signals, training, model, curves, start)


def _each_fold(
    stage: Callable[[Task, Signals, Fold, int], list[Model]],
    sets: str,
    signals: dict[str, str],
    training: Training,
    model: str,
    curves: str,
    start: str,
) -> None:
    module, seeds, settings = training.module, training.seeds, restore(training.settings)
    outer, runs = open_sets(sets, signals, training.monitored)
    starts = read_fits({module: start}, seeds) if start else []
    fits, rows = [], list[tuple[Any, ...]]()
    for number, fold in enumerate(folds_of(training.split, outer, settings, training.trials)):
        log.info("%s: training the %s for seeds %s", fold.name, module, seeds)
        old = starts[number if training.recipe.refines else 0] if start else None
        data, reference = training_set(runs, fold, old.channels if old else None)
        models = old.models[module] if old else None
        task = Task(data, module, settings, seeds, models, partial(_note, rows, number))
        fits.append(Fit({module: stage(task, runs, fold, number)}, data.channels, reference))
    write_fits(model, fits, seeds, {"classes": runs.classes, "settings": training.settings})
    write_csv(curves, CURVE_COLUMNS, rows)


def _note(
    curves: list[tuple[Any, ...]],
    fold: int,
    phase: str,
    seed: int,
    epoch: int,
    loss: float,
    validation: float | None,
) -> None:
    curves.append((fold, phase, seed, epoch, loss, validation))
    if epoch % LOG_EVERY == 0:
        log.info("%s, seed %d, epoch %d: loss %.4f", phase, seed, epoch, loss)
