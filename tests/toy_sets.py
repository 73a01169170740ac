"""Small, easy training sets: a 10 Hz rhythm that weakens on one channel for each class."""

import numpy as np

from swpc_core.fast.scorer import Scorer
from swpc_core.settings.loading import load_settings, override
from swpc_core.signals.labels import make_labels
from swpc_core.signals.recording import Cue
from swpc_core.signals.streams import Stream, TrainingSet
from swpc_core.signals.windows import score_stream
from swpc_core.training.task import Task

RATE, CLASSES = 64, ("left", "right")
QUICK = {
    "training.learning_rate": 0.005,
    "training.min_steps": 0,
    "training.min_epochs": 40,
    "training.max_epochs": 40,
    "prescreener_ssl.epochs": 4,
    "classifier_ssl.epochs": 4,
}


def toy_run(seed, trials=20, subject="1"):
    rng = np.random.default_rng(seed)
    order = rng.permutation(np.arange(trials) % 2)
    cues = [Cue(3 + 6 * k, 3, CLASSES[number]) for k, number in enumerate(order)]
    time = np.arange((6 * trials + 1) * RATE) / RATE
    rhythm = 8 * np.sin(2 * np.pi * np.array([[10.0], [11.0], [12.0]]) * time)
    for cue, number in zip(cues, order, strict=True):
        rhythm[[number, 2], cue.onset_s * RATE : (cue.onset_s + 3) * RATE] *= 0.2
    signal = (rhythm + 2 * rng.standard_normal(rhythm.shape)).astype(np.float32)
    usable = np.ones(len(time), dtype=bool)
    labels = make_labels(cues, CLASSES, usable, RATE, rest_s=3, gap_s=0.5, max_rest_s=None)
    return Stream(subject, f"run {seed}", signal, usable, RATE, ("C4", "C3", "Cz")), labels


def toy_task(module="classifier", seeds=(0,), subjects=1, trials=20, start=None, **settings):
    """Settings are dotted keys with `__` for the dot."""
    runs = [toy_run(number, trials, str(number)) for number in range(subjects)]
    data = TrainingSet("toy", *zip(*runs, strict=True), CLASSES)
    changes = QUICK | {key.replace("__", "."): value for key, value in settings.items()}
    return Task(data, module, override(load_settings({}), changes), seeds, start)


def fresh_accuracy(model, module):
    """The share of right answers on one window per trial of a run that no model has seen."""
    stream, labels = toy_run(99, trials=40)
    predicted = score_stream(Scorer(model, RATE, 8), stream, RATE, 8).argmax(axis=1)
    imagery, rest = (
        predicted[labels.periods[:, 0] // 8 + 8],
        predicted[labels.periods[:, 0] // 8 - 12],
    )
    if module == "classifier":
        return np.mean(imagery == labels.classes)
    return (np.mean(imagery == 1) + np.mean(rest == 0)) / 2


def same_weights(first, second):
    return all(np.array_equal(first.arrays[name], second.arrays[name]) for name in first.arrays)
