"""The paper's scores, the self-paced scores, and their chance levels."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from swpc_core.methods import RuleKind
from swpc_core.scoring.area import net_hit_area
from swpc_core.scoring.commands import class_scores, command_scores, of_class, share
from swpc_core.scoring.truth import UNKNOWN, Truth, lay_out
from swpc_core.signals.labels import Labels
from swpc_core.signals.windows import Timing
from swpc_core.swpc.rule import REST, Outputs, Rule, class_events, decide

CHANCE_METRICS = (
    "acc", "hit_rate", "wrong_rate", "repeats", "false_per_min", "rest_open", "delay_s",
    "gate_auc", "nmcc", "net_hit_rate", "precision", "sham_rate",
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

    @property
    def n_classes(self) -> int:
        return int(self.probabilities.shape[1])


def judge(
    kind: RuleKind,
    outputs: Sequence[Outputs],
    rules: Sequence[Rule],
    labels: Sequence[Labels],
    timing: Timing,
    grace_s: float,
    chance_shifts: int = 0,
    classes: Sequence[str] = (),
) -> dict[str, float]:
    """Every metric of `scores.csv`, pooled over the runs. Each run has its rule and its labels.

    Given the names of the `classes`, each also gets its own scores, and the threshold is swept for
    the net-hit area.
    """
    truth = lay_out(labels, [len(run.gate) for run in outputs], timing, grace_s).unblocked(outputs)
    decoded = decode_runs(outputs, rules, by_events=kind == "cec")
    chance = chance_levels(decoded, truth, chance_shifts) if chance_shifts else {}
    area = net_hit_area(outputs, rules, truth) if classes else np.nan
    swept = {"net_hit_area": area} if np.isfinite(area) else {}
    return score(decoded, truth, classes) | swept | chance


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
        rows.append(
            (
                run.gate,
                thresholds,
                run.classes,
                predictions,
                verdicts,
                fired,
            )
        )
    return Decoded(*(np.concatenate(column) for column in zip(*rows, strict=True)))


def score(decoded: Decoded, truth: Truth, classes: Sequence[str] = ()) -> dict[str, float]:
    """Every metric that is defined for these runs."""
    scores = {
        "acc": accuracy(decoded.verdicts, truth),
        **_triggered(decoded, truth, classes),
        **_identification(decoded.gate - decoded.thresholds, truth),
        **command_scores(decoded.fired, decoded.predictions, truth, decoded.n_classes),
        **_window_scores(_ranks(decoded.gate), decoded.predictions, truth),
        "threshold": float(decoded.thresholds.mean()),
        "blocked": float((~truth.usable).mean()),
        "n_trials": len(truth.classes),
        **class_scores(decoded.fired, decoded.predictions, truth, classes),
    }
    return {name: float(value) for name, value in scores.items() if np.isfinite(value)}


def chance_levels(decoded: Decoded, truth: Truth, shifts: int) -> dict[str, float]:
    """Mean scores of the same output, shifted circularly in time, with the classes permuted."""
    rng, ranks = np.random.default_rng(0), _ranks(decoded.gate)
    labelled = (truth.credited >= 0) | truth.resting | (truth.state != UNKNOWN)
    known = np.flatnonzero(labelled & truth.usable)
    drawn = []
    for _ in range(shifts):
        source = np.arange(len(ranks))
        source[known] = np.roll(known, rng.integers(max(len(known), 1)))
        renamed = np.append(rng.permutation(decoded.n_classes), REST)
        predictions = renamed[decoded.predictions[source]]
        scores = {
            "acc": accuracy(renamed[decoded.verdicts[source]], truth),
            **command_scores(decoded.fired[source], predictions, truth, decoded.n_classes),
            **_window_scores(ranks[source], predictions, truth),
        }
        drawn.append([scores[name] for name in CHANCE_METRICS])
    levels = {
        f"chance_{name}": float(np.nanmean(values))
        for name, values in zip(CHANCE_METRICS, np.transpose(drawn), strict=True)
        if np.isfinite(values).any()
    }
    if decoded.n_classes > 1 and len(truth.classes):  # over all permutations, these are exact
        levels |= {"chance_triggered_acc": 1 / decoded.n_classes, "chance_net_hit_rate": 0.0}
    return levels


def accuracy(verdicts: np.ndarray, truth: Truth) -> float:
    """ACC: the last passing window wholly inside a period decides; with none, it is wrong."""
    passing = np.flatnonzero((truth.inside >= 0) & (verdicts != REST))
    last = passing[np.diff(truth.inside[passing], append=-1) != 0]
    return share((verdicts[last] == truth.classes[truth.inside[last]]).sum(), len(truth.classes))


def _triggered(decoded: Decoded, truth: Truth, classes: Sequence[str]) -> dict[str, float]:
    """A trial that is blocked throughout is wrong. With one class there is nothing to tell."""
    if decoded.n_classes < 2:
        return {}
    sums = np.zeros((len(truth.classes) + 1, decoded.n_classes))
    np.add.at(sums, truth.inside, decoded.probabilities)
    right = (sums[:-1].argmax(axis=1) == truth.classes) & sums[:-1].any(axis=1)
    scores = {"triggered_acc": share(right.sum(), len(right))}
    for number, name in enumerate(classes):
        own = right[truth.classes == number]
        scores[of_class("triggered_acc", name)] = share(own.sum(), len(own))
    return scores


def _identification(margin: np.ndarray, truth: Truth) -> dict[str, float]:
    """A trial is called MI if the mean gate over the windows inside it reaches the threshold.

    One that is blocked throughout is missed.
    """
    imagery, rest = (_trial_sums(margin, t) for t in (truth.inside, truth.inside_rest_trial))
    found, rejected, trials = (imagery >= 0).sum(), (rest < 0).sum(), len(truth.classes)
    return {
        "identification_acc": share(found + rejected, trials + len(rest)),
        "mi_recall": share(found, trials),
        "rest_specificity": share(rejected, len(rest)),
    }


def _trial_sums(values: np.ndarray, trials: np.ndarray) -> np.ndarray:
    chosen = trials >= 0
    return np.bincount(trials[chosen], values[chosen])[np.unique(trials[chosen])]


def _window_scores(ranks: np.ndarray, predictions: np.ndarray, truth: Truth) -> dict[str, float]:
    known = truth.state != UNKNOWN
    return {
        "rest_open": share((predictions[truth.resting] != REST).sum(), truth.resting.sum()),
        "gate_auc": _auc(ranks[truth.state >= 0], ranks[truth.state == REST]),
        "nmcc": _normalised_mcc(truth.state[known] - REST, predictions[known] - REST),
    }


# The next three run for each of a hundred shifts, where scikit-learn's checks cost too much.
def _ranks(gate: np.ndarray) -> np.ndarray:
    return np.unique(gate, return_inverse=True)[1]


def _auc(positive: np.ndarray, negative: np.ndarray) -> float:
    """Area under the ROC curve, from dense ranks. A tie counts half."""
    counts = np.bincount(negative, minlength=positive.max(initial=0) + 1)
    return share((counts.cumsum() - counts / 2)[positive].sum(), len(positive) * len(negative))


def _normalised_mcc(true: np.ndarray, predicted: np.ndarray) -> float:
    """(MCC + 1) / 2 over all classes and rest; 0.5 for a constant output."""
    if not len(true):
        return np.nan
    size = max(true.max(), predicted.max()) + 1
    t, p = (np.bincount(values, minlength=size) / len(true) for values in (true, predicted))
    spread = np.sqrt((1 - t @ t) * (1 - p @ p))
    return float(((true == predicted).mean() - t @ p) / spread + 1) / 2 if spread else 0.5
