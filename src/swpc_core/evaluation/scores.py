"""The paper's scores, the self-paced scores, and their chance levels."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from swpc_core.data.labels import Labels
from swpc_core.decisions.outputs import Outputs
from swpc_core.decisions.rule import REST, Rule, class_events, decide
from swpc_core.decisions.windows import Timing
from swpc_core.evaluation.truth import UNKNOWN, Truth, lay_out
from swpc_core.kinds import RuleKind

CHANCE_METRICS = (
    "acc", "hit_rate", "wrong_rate", "repeats", "false_per_min", "rest_open", "delay_s",
    "gate_auc", "nmcc",
)  # fmt: skip


@dataclass(frozen=True)
class Decoded:
    """What a decoder did in each window of the runs, end to end."""

    gate: np.ndarray
    thresholds: np.ndarray
    probabilities: np.ndarray
    """The classifier's own, without averaging."""
    predictions: np.ndarray
    verdicts: np.ndarray
    """What ACC is read from: the predictions, or for CEC only its events."""
    fired: np.ndarray


def judge(
    kind: RuleKind,
    outputs: Sequence[Outputs],
    rules: Sequence[Rule],
    labels: Sequence[Labels],
    timing: Timing,
    grace_s: float,
    chance_shifts: int = 0,
) -> dict[str, float]:
    """Every metric of `scores.csv`, pooled over the runs. Each run has its rule and its labels."""
    truth = lay_out(labels, [len(run.gate) for run in outputs], timing, grace_s)
    decoded = decode_runs(outputs, rules, by_events=kind == "cec")
    chance = chance_levels(decoded, truth, chance_shifts) if chance_shifts else {}
    return score(decoded, truth) | chance


def decode_runs(outputs: Sequence[Outputs], rules: Sequence[Rule], by_events: bool) -> Decoded:
    """Apply to each run its rule. No state passes from run to run."""
    rows = []
    for run, rule in zip(outputs, rules, strict=True):
        decisions = decide(run, rule)
        predictions = verdicts = decisions.predictions
        if by_events:
            events = class_events(predictions, rule.dwell, rule.refractory)
            verdicts = np.full_like(predictions, REST)
            verdicts[events] = predictions[events]
        fired = np.zeros(len(run.gate), dtype=bool)
        fired[decisions.commands] = True
        thresholds = np.full(len(run.gate), rule.threshold)
        rows.append((run.gate, thresholds, run.classes, predictions, verdicts, fired))
    return Decoded(*(np.concatenate(column) for column in zip(*rows, strict=True)))


def score(decoded: Decoded, truth: Truth) -> dict[str, float]:
    """Every metric that is defined for these runs."""
    scores = {
        "acc": accuracy(decoded.verdicts, truth),
        "triggered_acc": _triggered_accuracy(decoded.probabilities, truth),
        **_identification(decoded.gate - decoded.thresholds, truth),
        **command_scores(decoded.fired, decoded.predictions, truth),
        **_window_scores(_ranks(decoded.gate), decoded.predictions, truth),
        "threshold": float(decoded.thresholds.mean()),
        "n_trials": len(truth.classes),
    }
    return {name: float(value) for name, value in scores.items() if np.isfinite(value)}


def chance_levels(decoded: Decoded, truth: Truth, shifts: int) -> dict[str, float]:
    """Mean scores of the same output, shifted circularly in time, with the classes permuted."""
    rng, ranks = np.random.default_rng(0), _ranks(decoded.gate)
    known = np.flatnonzero((truth.credited >= 0) | truth.resting | (truth.state != UNKNOWN))
    drawn = []
    for _ in range(shifts):
        source = np.arange(len(ranks))
        source[known] = np.roll(known, rng.integers(max(len(known), 1)))
        renamed = np.append(rng.permutation(decoded.probabilities.shape[1]), REST)
        predictions = renamed[decoded.predictions[source]]
        scores = {
            "acc": accuracy(renamed[decoded.verdicts[source]], truth),
            **command_scores(decoded.fired[source], predictions, truth),
            **_window_scores(ranks[source], predictions, truth),
        }
        drawn.append([scores[name] for name in CHANCE_METRICS])
    return {
        f"chance_{name}": float(np.nanmean(values))
        for name, values in zip(CHANCE_METRICS, np.transpose(drawn), strict=True)
        if np.isfinite(values).any()
    }


def accuracy(verdicts: np.ndarray, truth: Truth) -> float:
    """ACC: the last passing window wholly inside a period decides; with none, it is wrong."""
    passing = np.flatnonzero((truth.inside >= 0) & (verdicts != REST))
    last = passing[np.diff(truth.inside[passing], append=-1) != 0]
    return _share((verdicts[last] == truth.classes[truth.inside[last]]).sum(), len(truth.classes))


def command_scores(fired: np.ndarray, predictions: np.ndarray, truth: Truth) -> dict[str, float]:
    commands = np.flatnonzero(fired)
    credited = commands[truth.credited[commands] >= 0]
    first = credited[np.diff(truth.credited[credited], prepend=-1) != 0]
    hits = first[predictions[first] == truth.classes[truth.credited[first]]]
    trials, false_commands = len(truth.classes), truth.resting[commands].sum()
    rest_minutes = truth.rest_minutes
    return {
        "hit_rate": _share(len(hits), trials),
        "wrong_rate": _share(len(first) - len(hits), trials),
        "repeats": _share(len(credited) - len(first), trials),
        "false_commands": false_commands,
        "rest_minutes": rest_minutes,
        "false_per_min": _share(false_commands, rest_minutes),
        "delay_s": float(np.median(truth.since_cue_s[hits])) if len(hits) else np.nan,
    }


def _triggered_accuracy(probabilities: np.ndarray, truth: Truth) -> float:
    sums = np.zeros((len(truth.classes) + 1, probabilities.shape[1]))
    np.add.at(sums, truth.inside, probabilities)
    right = (sums[:-1].argmax(axis=1) == truth.classes) & sums[:-1].any(axis=1)
    return _share(right.sum(), len(truth.classes))


def _identification(margin: np.ndarray, truth: Truth) -> dict[str, float]:
    """A trial is called MI if the mean gate over the windows inside it reaches the threshold."""
    imagery, rest = (_trial_sums(margin, t) for t in (truth.inside, truth.inside_rest_trial))
    found, rejected = (imagery >= 0).sum(), (rest < 0).sum()
    return {
        "identification_acc": _share(found + rejected, len(imagery) + len(rest)),
        "mi_recall": _share(found, len(imagery)),
        "rest_specificity": _share(rejected, len(rest)),
    }


def _trial_sums(values: np.ndarray, trials: np.ndarray) -> np.ndarray:
    chosen = trials >= 0
    return np.bincount(trials[chosen], values[chosen])[np.unique(trials[chosen])]


def _window_scores(ranks: np.ndarray, predictions: np.ndarray, truth: Truth) -> dict[str, float]:
    known = truth.state != UNKNOWN
    return {
        "rest_open": _share((predictions[truth.resting] != REST).sum(), truth.resting.sum()),
        "gate_auc": _auc(ranks[truth.state >= 0], ranks[truth.state == REST]),
        "nmcc": _normalised_mcc(truth.state[known] - REST, predictions[known] - REST),
    }


# The next three run for each of a hundred shifts, where scikit-learn's checks cost too much.
def _ranks(gate: np.ndarray) -> np.ndarray:
    return np.unique(gate, return_inverse=True)[1]


def _auc(positive: np.ndarray, negative: np.ndarray) -> float:
    """Area under the ROC curve, from dense ranks. A tie counts half."""
    counts = np.bincount(negative, minlength=positive.max(initial=0) + 1)
    return _share((counts.cumsum() - counts / 2)[positive].sum(), len(positive) * len(negative))


def _normalised_mcc(true: np.ndarray, predicted: np.ndarray) -> float:
    """(MCC + 1) / 2 over all classes and rest; 0.5 for a constant output."""
    if not len(true):
        return np.nan
    size = max(true.max(), predicted.max()) + 1
    t, p = (np.bincount(values, minlength=size) / len(true) for values in (true, predicted))
    spread = np.sqrt((1 - t @ t) * (1 - p @ p))
    return float(((true == predicted).mean() - t @ p) / spread + 1) / 2 if spread else 0.5


def _share(count: float, total: float) -> float:
    return float(count / total) if total else np.nan
