"""The user's estimators: a pipeline, or a whole decoder.

A pipeline is a scikit-learn classifier of windows. One clone is the gate, and one the classifier.
A decoder may keep state along a stream. It has `fit(runs)` and `push(windows)`, and may have
`start()` and `adapt(runs)`.
"""

from copy import deepcopy
from dataclasses import asdict, dataclass, field
from functools import partial
from math import ceil
from typing import Any

import numpy as np
from mne import use_log_level
from sklearn.base import clone

from swpc_core.baselines.linear import REST, cut_trials, frames, softmax
from swpc_core.errors import log
from swpc_core.methods import Source
from swpc_core.scoring.truth import lay_out
from swpc_core.signals.windows import Timing, usable_windows
from swpc_core.training.model import Model
from swpc_core.training.task import Task
from swpc_lab.custom import stored
from swpc_lab.custom.calling import (
    BlockScorer,
    Predict,
    Sizes,
    call,
    described,
    find,
    params,
    require_shape,
    seeded,
    try_out,
)
from swpc_lab.custom.searches import choices, fit_by_trials
from swpc_lab.custom.source import blamed, mistake

MOST_VALUES = 2**27
"""Training windows are spaced more widely where they would take more than this, 1 GiB."""
LOGITS_PER_SD = 2.0
"""A decision function has no scale. One standard deviation of it is taken as this many logits."""
NOISE_WINDOWS = 40
"""For each class, in the noise that a pipeline is fitted on, to see which types it holds."""
NOISE_TRIAL = 20
"""Windows in a trial of a decoder's noise."""


def fit_pipeline(source: Source, task: Task) -> list[Model]:
    sizes, models = Sizes.of_task(task), []
    for seed in task.seeds:
        number = int(task.rng(seed, "pipeline").integers(2**31))
        estimator, info = _fresh_pipeline(source, sizes, number), sizes.info(source)
        with seeded(number), blamed(source, f"fitting the {task.module}"), use_log_level("warning"):
            fit_by_trials(estimator, *_examples(task))  # cut anew: a step may write into them
            if not hasattr(estimator, "predict_proba") and hasattr(estimator, "decision_function"):
                spread = np.std(estimator.decision_function(_examples(task)[0]))
                info["gain"] = LOGITS_PER_SD / (float(spread) or 1)
        if chosen := choices(estimator):
            info["choices"] = chosen
            listed = ", ".join(f"{name}={value}" for name, value in chosen.items())
            log.warning(f"the search of '{source.method}' chose {listed} for the {task.module}")
        model = Model(stored.dump(source, estimator), info)
        # Each try gets a copy, since a step may keep state.
        anew = partial(deepcopy, PipelineScorer(source, model, task.window, task.window))
        try_out(source, task, anew, partial(_predict, source, estimator, model))
        models.append(model)
    return models


class PipelineScorer(BlockScorer):
    def __init__(self, source: Source, model: Model, window: int, step: int) -> None:
        sizes, estimator = Sizes.of_model(source, model), None
        if sizes.classes > 1:  # an older switch holds a classifier with nothing in it
            fresh = _fresh_pipeline(source, sizes, 0)
            estimator = stored.load(
                source, model.arrays, fresh, partial(_pipeline_on_noise, fresh, sizes)
            )
        predict = partial(_predict, source, estimator, model)
        super().__init__(source, predict, sizes.classes, window, step)


def _predict(source: Source, estimator: Any, model: Model, windows: np.ndarray) -> np.ndarray:
    if estimator is None:
        return np.ones((len(windows), 1))
    if hasattr(estimator, "predict_proba"):
        return np.asarray(estimator.predict_proba(windows))
    if hasattr(estimator, "decision_function"):
        logits = np.asarray(estimator.decision_function(windows)) * float(model.info["gain"])
        return softmax(np.column_stack([0 * logits, logits]) if logits.ndim == 1 else logits)
    labels = np.asarray(estimator.predict(windows))
    require_shape(source, "what `predict` returns", labels, (len(windows),))
    rows = labels[:, None] == np.arange(Sizes.of_model(source, model).classes)
    if not rows.any(axis=1).all():
        raise mistake(
            source, "it must be a classifier, but `predict` returns other values than y's"
        )
    return np.asarray(rows, float)


def _fresh_pipeline(source: Source, sizes: Sizes, seed: int) -> Any:
    """A clone that is not fitted. Each `random_state` that the user left open gets the seed."""
    found = find(source)
    with seeded(seed), blamed(source, "making it"):
        ready = hasattr(found, "fit") and not isinstance(found, type)
        made = found if ready else call(source, found, asdict(sizes))
        outputs = ("predict_proba", "decision_function", "predict")
        classifies = hasattr(made, "fit") and any(hasattr(made, name) for name in outputs)
        if not classifies or isinstance(made, type):
            problem = "it must give a scikit-learn classifier, with `fit` and `predict`"
            raise mistake(source, f"{problem}, but what it gives is {described(made)}")
        estimator = clone(made, safe=False)
        if ready and params(source):
            estimator.set_params(**params(source))
        settings = estimator.get_params() if hasattr(estimator, "get_params") else {}
        for key, value in settings.items():
            if key.rpartition("__")[2] == "random_state" and value is None:
                estimator.set_params(**{key: seed})
        stored.name_the_unnamed(estimator)
    return estimator


def _examples(task: Task) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Windows from within the trials, their targets, and the numbers of their trials.

    The gate's targets are 0 for rest and 1 for imagery.
    """
    trials, gate = cut_trials(task), task.module == "prescreener"
    kept = [(x, s) for x, s in zip(trials.signals, trials.states, strict=True) if gate or s != REST]
    values = sum(frames(x, task.window, trials.step).size for x, _ in kept)
    parts = [frames(x, task.window, trials.step * ceil(values / MOST_VALUES)) for x, _ in kept]
    numbers = np.repeat(range(len(parts)), [len(part) for part in parts])
    states = np.array([state for _, state in kept])[numbers]
    windows = np.empty((len(states), *parts[0].shape[1:]))
    return (
        np.concatenate(parts, out=windows),
        (states != REST).astype(int) if gate else states,
        numbers,
    )


def _pipeline_on_noise(fresh: Any, sizes: Sizes) -> Any:
    targets = np.arange(NOISE_WINDOWS * sizes.classes) % sizes.classes
    noise = np.random.default_rng(0).standard_normal((len(targets), sizes.channels, sizes.samples))
    estimator = clone(fresh, safe=False)
    fit_by_trials(estimator, noise * (5 + targets)[:, None, None], targets, np.arange(len(targets)))
    return estimator


@dataclass(frozen=True)
class Run:
    """One training run, as the usable windows that `push` would get from it."""

    states: np.ndarray
    """Each window's class number, -1 for rest, or -2 where it is unknown or holds a change."""
    classes: tuple[str, ...]
    channels: tuple[str, ...]
    sfreq: float
    hop_s: float
    """The time from one window to the next."""
    _frames: np.ndarray = field(repr=False)
    _usable: np.ndarray = field(repr=False)

    @property
    def windows(self) -> np.ndarray:
        """(windows, channels, samples) in µV. It is made on each use, to spare memory."""
        return self._frames[self._usable].astype(np.float64, order="C")


def fit_decoder(source: Source, task: Task) -> list[Model]:
    sizes, data, step, models = Sizes.of_task(task), task.data, task.settings.step, []
    info = sizes.info(source) | {"names": [data.classes, data.channels], "step": step}
    for position, seed in enumerate(task.seeds):
        number = int(task.rng(seed, "decoder").integers(2**31))
        start = task.start[position] if task.start else None
        decoder = _load(source, start) if start else _fresh_decoder(source, sizes, number)
        with seeded(number), blamed(source, "fitting it"):
            (decoder.adapt if start else decoder.fit)(_runs(task))
        model = Model(stored.dump(source, decoder), info)
        scorer = partial(DecoderScorer, source, model, task.window, task.window)
        try_out(source, task, scorer, _started(source, decoder, sizes))
        models.append(model)
    return models


class DecoderScorer(BlockScorer):
    """Each stream has a copy of its own, as `fit` left it."""

    def __init__(self, source: Source, model: Model, window: int, step: int) -> None:
        sizes = Sizes.of_model(source, model)
        predict = _started(source, _load(source, model), sizes)
        super().__init__(source, predict, 1 + sizes.classes, window, step)


def _started(source: Source, decoder: Any, sizes: Sizes) -> Predict:
    if hasattr(decoder, "start"):
        with blamed(source, "starting a stream"):
            decoder.start()

    def predict(windows: np.ndarray) -> np.ndarray:
        result = decoder.push(windows)
        if not isinstance(result, tuple | list) or len(result) != 2:
            raise mistake(
                source, f"`push` must return (gate, classes), not one {described(result)}"
            )
        gate, classes = (np.asarray(part, np.float64) for part in result)
        require_shape(source, "the gate", gate, (len(windows),))
        require_shape(source, "the classes", classes, (len(windows), sizes.classes))
        return np.column_stack([gate, classes])

    return predict


def _fresh_decoder(source: Source, sizes: Sizes, seed: int) -> Any:
    found = find(source)
    with seeded(seed), blamed(source, "making it"):
        ready = hasattr(found, "push") and not isinstance(found, type)
        made = deepcopy(found) if ready else call(source, found, asdict(sizes))
        if not (hasattr(made, "fit") and hasattr(made, "push")):
            problem = "it must give an object with `fit` and `push`"
            raise mistake(source, f"{problem}, but what it gives is {described(made)}")
        stored.name_the_unnamed(made)
    return made


def _load(source: Source, model: Model) -> Any:
    sizes = Sizes.of_model(source, model)
    fresh = _fresh_decoder(source, sizes, 0)
    return stored.load(source, model.arrays, fresh, partial(_decoder_on_noise, fresh, sizes, model))


def _runs(task: Task) -> list[Run]:
    data, runs = task.data, []
    timing = Timing(data.sfreq, task.window, task.settings.step)
    for stream, labels in zip(data.streams, data.labels, strict=True):
        usable = usable_windows(stream.usable, timing.window, timing.step)
        if usable.any():
            states = lay_out([labels], [len(usable)], timing, 0).state[usable]
            about = (data.classes, data.channels, data.sfreq, timing.hop_s)
            windows = frames(stream.signal, timing.window, timing.step)
            runs.append(Run(states, *about, windows, usable))
    return runs


def _decoder_on_noise(fresh: Any, sizes: Sizes, model: Model) -> Any:
    classes, channels = (tuple(map(str, names)) for names in model.info["names"])
    states = np.repeat([s for n in [*range(sizes.classes)] * 2 for s in (-1, n)], NOISE_TRIAL)
    noise = np.random.default_rng(0).standard_normal((len(states), sizes.channels, sizes.samples))
    about = (classes, channels, sizes.sfreq, int(model.info["step"]) / sizes.sfreq)
    run = Run(states, *about, noise * (6 + states)[:, None, None], np.ones(len(states), bool))
    decoder = deepcopy(fresh)
    decoder.fit([run, run])
    if hasattr(decoder, "adapt"):
        decoder.adapt([run])
    return decoder
