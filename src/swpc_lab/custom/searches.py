"""Searches of settings within a pipeline: their folds, and what they chose.

A trial's windows overlap. A fold that split them would test on samples that it had trained on, and
so prefer the settings that learn by heart.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from sklearn import model_selection as selection
from sklearn.ensemble import VotingClassifier
from sklearn.multiclass import OneVsRestClassifier
from sklearn.pipeline import FeatureUnion, Pipeline

from swpc_core.storage import write_csv
from swpc_core.training.store import read_models

COLUMNS = ("dataset", "scenario", "subject", "method", "module", "fold", "seed", "setting", "value")
_CONTAINERS = (Pipeline, FeatureUnion, VotingClassifier, OneVsRestClassifier)
"""They hand every window on to their parts, in its order."""
_K_FOLDS = (
    selection.KFold,
    selection.StratifiedKFold,
    selection.GroupKFold,
    selection.StratifiedGroupKFold,
)
_CHOSEN = ("C_", "alpha_", "l1_ratio_", "n_features_")
"""Where estimators such as `LogisticRegressionCV` keep their choice."""


def fit_by_trials(estimator: Any, x: np.ndarray, y: np.ndarray, trials: np.ndarray) -> None:
    """Fit it, with each `cv` splitting trials in place of windows. `trials` count up from 0."""
    searches = {part: part.cv for _, part in _searches(estimator, fitted=False)}
    for part, cv in searches.items():
        part.cv = _folds(cv, y, trials)
    estimator.fit(x, y)
    for part, cv in searches.items():
        part.cv = cv


def choices(estimator: Any) -> dict[str, str]:
    """What the searches of a fitted estimator chose, by each setting's name."""
    found = {}
    for prefix, part in _searches(estimator, fitted=True):
        own = {name[:-1]: getattr(part, name) for name in _CHOSEN if hasattr(part, name)}
        for name, value in getattr(part, "best_params_", own).items():
            plain = np.squeeze(value).tolist() if isinstance(value, np.ndarray) else value
            found[prefix + name] = " ".join(str(plain).split())
    return found


def write_choices(models: list[tuple[list[str], str]], searches: str) -> None:
    """From the workflow's model files, each with the first five of its COLUMNS."""
    rows = [
        (*where, *key.split("/"), *choice)
        for where, path in models
        for key, model in read_models(path, "model", lambda stored, _: stored).items()
        for choice in model.info.get("choices", {}).items()
    ]
    write_csv(searches, COLUMNS, rows)


def _searches(part: Any, prefix: str = "", *, fitted: bool) -> Iterator[tuple[str, Any]]:
    """The outermost parts that have a `cv`, each with the prefix of its settings."""
    settings = part.get_params() if hasattr(part, "get_params") else {}
    if "cv" in settings:
        yield prefix, part
    elif type(part) in _CONTAINERS:
        inner = {name: value for name, value in settings.items() if "__" not in name}
        if fitted and hasattr(part, "estimators_"):  # it fitted clones
            inner = getattr(part, "named_estimators_", dict(enumerate(part.estimators_)))
        for name, value in inner.items():
            yield from _searches(value, f"{prefix}{name}__", fitted=fitted)


def _folds(cv: Any, y: np.ndarray, trials: np.ndarray) -> Any:
    """The user's kind of split, made of whole trials. Folds that are spelled out stay."""
    if not (cv is None or isinstance(cv, int | np.integer) or hasattr(cv, "get_n_splits")):
        return cv
    numbers, firsts = np.unique(trials, return_index=True)
    targets = y[firsts]
    splitter = selection.check_cv(cv, targets, classifier=True)
    if (fewest := int(np.bincount(targets).min())) < 2:
        raise ValueError("its search needs two training trials of each class")
    if isinstance(splitter, _K_FOLDS):  # trials are few, so each fold needs its share of each class
        mixing = {"shuffle": splitter.shuffle, "random_state": splitter.random_state}
        splitter = selection.StratifiedKFold(min(splitter.n_splits, fewest), **mixing)
    groups = {"groups": numbers} if "Group" in type(splitter).__name__ else {}
    return [
        tuple(np.flatnonzero(np.isin(trials, side)) for side in sides)
        for sides in splitter.split(numbers, targets, **groups)
    ]
