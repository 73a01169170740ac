"""Noise in the shapes of real data, and a clock."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from swpc_core.methods import Module
from swpc_core.settings.loading import load_settings
from swpc_core.signals.labels import make_labels
from swpc_core.signals.recording import Cue
from swpc_core.signals.streams import Stream, TrainingSet
from swpc_core.training.task import Task

STEP = 10
IMAGERY_S, TRIAL_S = 4, 8
TRIALS_PER_RUN = 48


@dataclass(frozen=True)
class Dataset:
    channels: int
    rate: int
    classes: int = 2
    subjects: int = 1
    train_trials: int = 288
    test_minutes: int = 10


PAPER = {
    "MI1": Dataset(22, 125, 2, 7, 144, 39),
    "MI2": Dataset(22, 125, 4, 7, 288, 39),
    "MI3": Dataset(15, 128, 2, 13, 100, 11),
    "MI4": Dataset(3, 125, 2, 7, 400, 80),
}
"""Per subject. The test minutes are rounded up from the protocols."""


def seconds(work: Callable[[], object]) -> float:
    """CPU time, which on one thread is the wall time less what other processes took."""
    started = time.process_time()
    work()
    return time.process_time() - started


def noise_stream(dataset: Dataset, length_s: int, number: int = 0) -> Stream:
    size = (dataset.channels, length_s * dataset.rate)
    signal = 10 * np.random.default_rng(number).standard_normal(size, np.float32)
    names = ("C3", "Cz", "C4", *map(str, range(3, dataset.channels)))
    return Stream("1", f"run {number}", signal, np.ones(size[1], bool), dataset.rate, names)


def noise_task(
    dataset: Dataset,
    trials: int,
    seeds: int,
    epochs: int,
    module: Module = "classifier",
    window_s: float = 1.0,
) -> Task:
    """A task with a fixed number of epochs, supervised or not."""
    classes, streams, labels = tuple("abcd"[: dataset.classes]), [], []
    for first in range(0, trials, TRIALS_PER_RUN):
        count = min(TRIALS_PER_RUN, trials - first)
        streams.append(stream := noise_stream(dataset, count * TRIAL_S, first))
        cues = [Cue(k * TRIAL_S + 3, IMAGERY_S, classes[k % len(classes)]) for k in range(count)]
        rest = {"rest_s": 3, "gap_s": 0.5, "max_rest_s": None}
        labels.append(make_labels(cues, classes, stream.usable, dataset.rate, **rest))
    config = {
        "window_s": window_s,
        "training": {"min_epochs": epochs, "max_epochs": epochs},
        f"{module}_ssl".replace("joint", "classifier"): {"epochs": epochs},
    }
    data = TrainingSet("noise", tuple(streams), tuple(labels), classes)
    return Task(data, module, load_settings(config), tuple(range(seeds)))
