"""Train one module for all folds and seeds of one test subject."""

import logging
from collections.abc import Callable, Mapping
from functools import partial
from importlib import import_module
from typing import Any

from swpc_core.config.loading import restore
from swpc_core.data.store import Signals, StoredFold, read_sets
from swpc_core.models.model import Model
from swpc_core.models.store import read_fold, write_folds
from swpc_core.storage import write_csv
from swpc_core.training.task import Task

logger = logging.getLogger(__name__)

CURVE_COLUMNS = ("fold", "phase", "seed", "epoch", "loss", "validation_loss")
LOG_EVERY = 20


def train(values: dict[str, Any], inputs: Mapping[str, Any], outputs: Mapping[str, str]) -> None:
    code = import_module(values["recipe"])
    for_each_fold(lambda task, *_: code.fit(task), values, inputs, outputs)


def for_each_fold(
    fit: Callable[[Task, int, StoredFold], list[Model]],
    values: dict[str, Any],
    inputs: Mapping[str, Any],
    outputs: Mapping[str, str],
) -> None:
    settings, seeds = restore(values["settings"]), tuple(values["seeds"])
    signals = Signals(dict(zip(values["subjects"], inputs["signals"], strict=True)))
    folds, classes = read_sets(inputs["sets"])
    curves: list[tuple[Any, ...]] = []
    trained = []
    for number, fold in enumerate(folds):
        logger.info("%s: training the %s for seeds %s", fold.name, values["role"], seeds)
        start = wanted = None
        if inputs.get("start"):  # the transfer scenario starts every fold from one model
            start, wanted = read_fold(inputs["start"], 0 if values["transfer"] else number, seeds)
        data = signals.training_set(fold, classes, wanted)
        task = Task(data, values["role"], settings, seeds, start, partial(_note, curves, number))
        trained.append((fit(task, number, fold), data.channels))
    write_folds(
        outputs["model"], trained, seeds, {"classes": classes, "settings": values["settings"]}
    )
    write_csv(outputs["curves"], CURVE_COLUMNS, curves)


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
        logger.info("%s, seed %d, epoch %d: loss %.4f", phase, seed, epoch, loss)
