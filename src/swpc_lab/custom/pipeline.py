"""A scikit-learn classifier of windows. One clone is the gate, and one the classifier."""

from copy import deepcopy
from dataclasses import asdict
from functools import partial
from math import ceil
from typing import Any

import numpy as np
from mne import use_log_level
from sklearn.base import clone

from swpc_core.baselines.linear import REST, cut_trials, frames, softmax
from swpc_core.methods import Source
from swpc_core.training.model import Model
from swpc_core.training.task import Task
from swpc_lab.custom import stored
from swpc_lab.custom.loading import call, described, find, params, seeded
from swpc_lab.custom.scoring import BlockScorer, Sizes, require_shape, try_out
from swpc_lab.custom.source import blamed, mistake

MOST_VALUES = 2**27
"""Training windows are spaced more widely where they would take more than this, 1 GiB."""
LOGITS_PER_SD = 2.0
"""A decision function has no scale. One standard deviation of it is taken as this many logits."""
NOISE_WINDOWS = 40
"""For each class."""


def fit(source: Source, task: Task) -> list[Model]:
    sizes = Sizes.of_task(task)
    if sizes.classes == 1:
        return [Model({}, sizes.info(source)) for _ in task.seeds]
    models = []
    for seed in task.seeds:
        number = int(task.rng(seed, "pipeline").integers(2**31))
        estimator, info = _fresh(source, sizes, number), sizes.info(source)
        with seeded(number), blamed(source, f"fitting the {task.module}"), use_log_level("warning"):
            estimator.fit(*_examples(task))  # cut anew each time: a step may write into them
            if not hasattr(estimator, "predict_proba") and hasattr(estimator, "decision_function"):
                spread = np.std(estimator.decision_function(_examples(task)[0]))
                info["gain"] = LOGITS_PER_SD / (float(spread) or 1)
        model = Model(stored.dump(source, estimator), info)
        anew = partial(deepcopy, Scorer(source, model, task.window, 1))  # a step may keep state
        try_out(source, task, anew, partial(_predict, source, estimator, model))
        models.append(model)
    return models


class Scorer(BlockScorer):
    def __init__(self, source: Source, model: Model, window: int, step: int) -> None:
        sizes, estimator = Sizes.of_model(source, model), None
        if sizes.classes > 1:
            fresh = _fresh(source, sizes, 0)
            estimator = stored.load(source, model.arrays, fresh, partial(_on_noise, fresh, sizes))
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


def _fresh(source: Source, sizes: Sizes, seed: int) -> Any:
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


def _examples(task: Task) -> tuple[np.ndarray, np.ndarray]:
    """Windows from within the trials. The gate's targets are 0 for rest and 1 for imagery."""
    trials, gate = cut_trials(task), task.module == "prescreener"
    kept = [(x, s) for x, s in zip(trials.signals, trials.states, strict=True) if gate or s != REST]
    values = sum(frames(x, task.window, trials.step).size for x, _ in kept)
    parts = [frames(x, task.window, trials.step * ceil(values / MOST_VALUES)) for x, _ in kept]
    states = np.repeat([state for _, state in kept], [len(part) for part in parts])
    windows = np.empty((len(states), *parts[0].shape[1:]))
    return np.concatenate(parts, out=windows), (states != REST).astype(int) if gate else states


def _on_noise(fresh: Any, sizes: Sizes) -> Any:
    targets = np.arange(NOISE_WINDOWS * sizes.classes) % sizes.classes
    noise = np.random.default_rng(0).standard_normal((len(targets), sizes.channels, sizes.samples))
    estimator = clone(fresh, safe=False)
    estimator.fit(noise * (5 + targets)[:, None, None], targets)
    return estimator
