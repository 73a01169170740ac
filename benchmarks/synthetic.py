"""Noise in the shapes of real data. A window is a second long, so `samples` is also the rate."""

import numpy as np

from swpc_core.config.loading import load_settings
from swpc_core.data.labels import Labels
from swpc_core.data.streams import Stream, TrainingSet
from swpc_core.training.task import Task

STEP = 10
TRIAL_WINDOWS = 4


def noise_stream(channels: int, samples: int, seconds: int, subject: str = "1") -> Stream:
    signal = np.random.default_rng(0).standard_normal((channels, seconds * samples), np.float32)
    names = tuple(map(str, range(channels)))
    return Stream(subject, "noise", 10 * signal, np.ones(signal.shape[1], bool), samples, names)


def noise_task(channels: int, samples: int, trials: int, seeds: int, epochs: int) -> Task:
    """A classifier's task with a fixed number of epochs."""
    starts = np.arange(trials) * TRIAL_WINDOWS * samples
    periods = np.stack([starts, starts + TRIAL_WINDOWS * samples], axis=1)
    labels = Labels(periods, np.arange(trials) % 2, np.zeros_like(periods), periods[:0])
    stream = noise_stream(channels, samples, trials * TRIAL_WINDOWS)
    settings = load_settings({"training": {"min_epochs": epochs, "max_epochs": epochs}})
    data = TrainingSet("noise", (stream,), (labels,), ("a", "b"))
    return Task(data, "classifier", settings, tuple(range(seeds)))
