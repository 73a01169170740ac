"""A whole decoder of the user's, which may keep state along a stream.

It has `fit(runs)` and `push(windows)`, and may have `start()` and `adapt(runs)`.
"""

from copy import deepcopy
from dataclasses import asdict, dataclass, field
from functools import partial
from typing import Any

import numpy as np

from swpc_core.baselines.linear import frames
from swpc_core.methods import Source
from swpc_core.scoring.truth import lay_out
from swpc_core.signals.windows import Timing, usable_windows
from swpc_core.training.model import Model
from swpc_core.training.task import Task
from swpc_lab.custom import stored
from swpc_lab.custom.loading import call, described, find, seeded
from swpc_lab.custom.scoring import BlockScorer, Predict, Sizes, require_shape, try_out
from swpc_lab.custom.source import blamed, mistake

NOISE_TRIAL = 20
"""Windows in a trial of the noise that a decoder is fitted on, to see which types it holds."""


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


def fit(source: Source, task: Task) -> list[Model]:
    sizes, data, step, models = Sizes.of_task(task), task.data, task.settings.step, []
    info = sizes.info(source) | {"names": [data.classes, data.channels], "step": step}
    for position, seed in enumerate(task.seeds):
        number = int(task.rng(seed, "decoder").integers(2**31))
        start = task.start[position] if task.start else None
        decoder = _load(source, start) if start else _fresh(source, sizes, number)
        with seeded(number), blamed(source, "fitting it"):
            (decoder.adapt if start else decoder.fit)(_runs(task))
        model = Model(stored.dump(source, decoder), info)
        scorer = partial(Scorer, source, model, task.window, step)
        try_out(source, task, scorer, _started(source, decoder, sizes))
        models.append(model)
    return models


class Scorer(BlockScorer):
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


def _fresh(source: Source, sizes: Sizes, seed: int) -> Any:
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
    fresh = _fresh(source, sizes, 0)
    return stored.load(source, model.arrays, fresh, partial(_on_noise, fresh, sizes, model))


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


def _on_noise(fresh: Any, sizes: Sizes, model: Model) -> Any:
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
