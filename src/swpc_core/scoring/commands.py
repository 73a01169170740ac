"""Scores of a decoder's commands: which hit, which name the wrong class, and which are false."""

from collections.abc import Mapping, Sequence

import numpy as np

from swpc_core.scoring.truth import Truth


def command_scores(
    fired: np.ndarray, predictions: np.ndarray, truth: Truth, n_classes: int | None = None
) -> dict[str, float]:
    """`n_classes` is the decoder's. It may be left out where the trials hold every class."""
    n_classes = n_classes or int(truth.classes.max(initial=0)) + 1
    first, repeats, false = _sort(fired, truth)
    hits = _right(first, predictions, truth)
    trials, wrong = len(truth.classes), len(first) - len(hits)
    right = len(hits) + len(_right(repeats, predictions, truth))
    false_per_min = share(len(false), truth.rest_minutes)
    if n_classes > 1:
        lucky = wrong / (n_classes - 1)
    else:  # a switch's false commands come in its trials too
        credited_minutes = (truth.credited >= 0).sum() * truth.hop_s / 60
        lucky = np.minimum(false_per_min * credited_minutes, trials)
    return {
        "hit_rate": share(len(hits), trials),
        "wrong_rate": share(wrong, trials),
        "net_hit_rate": share(len(hits) - lucky, trials),
        "class_blind_rate": share(len(first) / n_classes, trials),
        "precision": share(right, len(first) + len(repeats) + len(false)),
        "repeats": share(len(repeats), trials),
        "false_commands": len(false),
        "rest_minutes": truth.rest_minutes,
        "false_per_min": false_per_min,
        "sham_rate": share(len(set(truth.sham[false]) - {-1}), truth.n_shams),
        "n_shams": truth.n_shams or np.nan,
        "ignored_rate": share(len(set(truth.ignored[fired > 0]) - {-1}), truth.n_ignored),
        "n_ignored": truth.n_ignored or np.nan,
        "delay_s": float(np.median(truth.since_cue_s[hits])) if len(hits) else np.nan,
    }


def class_scores(
    fired: np.ndarray, predictions: np.ndarray, truth: Truth, classes: Sequence[str]
) -> dict[str, float]:
    """Each class's scores, and the confusion matrix of the trials' first commands as counts."""
    first, repeats, false = _sort(fired, truth)
    credited = np.concatenate([first, repeats])
    counted, right = np.concatenate([credited, false]), _right(credited, predictions, truth)
    scores: dict[str, float] = {}
    for number, name in enumerate(classes):
        trials = (truth.classes == number).sum()
        answers = predictions[first[truth.classes[truth.credited[first]] == number]]
        named = [(predictions[commands] == number).sum() for commands in (right, counted, false)]
        scores |= {
            of_class("n_trials", name): trials,
            of_class("hit_rate", name): share((answers == number).sum(), trials),
            of_class("precision", name): share(named[0], named[1]),
            of_class("false_commands", name): named[2],
        }
        for answer, other in enumerate(classes):
            scores[of_class("confusion", name, other)] = (answers == answer).sum()
    return scores


def of_class(metric: str, *classes: str) -> str:
    """The name of a class's metric: `hit_rate[left]`, or `confusion[true,commanded]`."""
    return f"{metric}[{','.join(classes)}]"


def classes_in(scores: Mapping[str, object]) -> list[str]:
    """The classes that have scores of their own."""
    start = "n_trials["
    return [name[len(start) : -1] for name in scores if name.startswith(start)]


def confusion(scores: Mapping[str, float]) -> dict[str, list[int]]:
    """Each class's trials by their first command, and last those with none. A switch has none."""
    classes, rows = classes_in(scores), {}
    for name in classes if len(classes) > 1 and scores["n_trials"] else ():
        counts = [round(scores[of_class("confusion", name, other)]) for other in classes]
        rows[name] = [*counts, round(scores[of_class("n_trials", name)]) - sum(counts)]
    return rows


def share(count: float, total: float) -> float:
    return float(count / total) if total else np.nan


def _sort(fired: np.ndarray, truth: Truth) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The windows of each trial's first command, of its later ones, and of those at rest."""
    commands = np.flatnonzero(fired)
    credited = commands[truth.credited[commands] >= 0]
    is_first = np.diff(truth.credited[credited], prepend=-1) != 0
    return credited[is_first], credited[~is_first], commands[truth.resting[commands]]


def _right(commands: np.ndarray, predictions: np.ndarray, truth: Truth) -> np.ndarray:
    return commands[predictions[commands] == truth.classes[truth.credited[commands]]]
