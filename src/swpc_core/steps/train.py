"""Train one module for all folds and seeds of one test subject."""

import logging
from collections.abc import Callable
from functools import partial
from typing import Any

from swpc_core.settings.loading import restore
from swpc_core.signals.store import Signals, StoredFold, read_sets
from swpc_core.signals.streams import TrainingSet
from swpc_core.steps.jobs import TrainJob
from swpc_core.storage import write_csv
from swpc_core.training.model import Model
from swpc_core.training.store import read_fold, write_folds
from swpc_core.training.task import Task
from swpc_lab.quality.streams import clean_for_training, monitored, without_dead

logger = logging.getLogger(__name__)

CURVE_COLUMNS = ("fold", "phase", "seed", "epoch", "loss", "validation_loss")
LOG_EVERY = 20


def train(job: TrainJob, model: str, curves: str) -> None:
    fit = job.recipe.load("fit")
    for_each_fold(lambda task, *_: fit(task), job, model, curves)


def for_each_fold(
    fit: Callable[[Task, int, StoredFold], list[Model]], job: TrainJob, model: str, curves: str
) -> None:
    settings, seeds, signals = restore(job.settings), job.seeds, Signals(job.signals)
    folds, classes = read_sets(job.sets)
    rows: list[tuple[Any, ...]] = []
    trained, references = [], []
    for number, fold in enumerate(folds):
        logger.info("%s: training the %s for seeds %s", fold.name, job.role, seeds)
        start = wanted = None
        if job.start:  # the transfer scenario starts every fold from one model
            start, wanted = read_fold(job.start, number if job.recipe.refines else 0, seeds)
        streams = signals.training_streams(fold, wanted)
        origins = [f"subject {subject}, run {name}" for subject, name in fold.train]
        if job.monitored:
            streams = streams if wanted else without_dead(streams, fold.name)
            streams, reference = clean_for_training(streams, origins)
            references.append(reference)
        else:
            streams = [
                monitored(s, None, origin) for s, origin in zip(streams, origins, strict=True)
            ]
        data = TrainingSet(fold.name, tuple(streams), fold.train_labels, classes, fold.cross)
        task = Task(data, job.role, settings, seeds, start, partial(_note, rows, number))
        trained.append((fit(task, number, fold), data.channels))
    write_folds(model, trained, seeds, {"classes": classes, "settings": job.settings}, references)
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
        logger.info("%s, seed %d, epoch %d: loss %.4f", phase, seed, epoch, loss)
