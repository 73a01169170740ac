"""Set a method's decision rule, where need be from out-of-fold training streams."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import TYPE_CHECKING

import numpy as np

from swpc_core.data.labels import Labels
from swpc_core.decisions.outputs import Outputs
from swpc_core.decisions.rule import NEVER, Rule, in_windows
from swpc_core.decisions.windows import Timing
from swpc_core.errors import SwpcError
from swpc_core.evaluation.scores import command_scores, decode_runs
from swpc_core.evaluation.truth import UNKNOWN, Truth, lay_out
from swpc_core.kinds import RuleKind

if TYPE_CHECKING:
    from swpc_core.config.settings import Settings

CANDIDATES = 100
MARGIN = 1
"""False commands added to a count above zero. The search stops just short of the next one, so on
new data that one is as likely as those it has seen."""
DWELLS = 4
BUDGET_MULTIPLES = (0.5, 0.75, 1.0, 1.25, 1.5, 2.0)
"""A dwell is judged at several budgets: at one alone, it would be chosen for a lucky threshold."""

TIMES = ("dwell_s", "refractory_s", "scoring.grace_s", "calibration.longest_dwell_s")
RULE_SETTINGS = {
    "swpc": (*TIMES, "threshold", "averaging"),
    "cec": TIMES,
    "song2022": (*TIMES, "song2022.detect_threshold"),
    "budget": (*TIMES, "false_per_min", "calibration.confidence"),
}
"""The settings that each kind of rule reads."""


@dataclass(frozen=True)
class OutOfFold:
    """Training runs, scored by models that saw none of the labelled parts."""

    outputs: Sequence[Outputs]
    truth: Truth


def calibrate(
    kind: RuleKind,
    settings: "Settings",
    timing: Timing,
    outputs: Sequence[Outputs] = (),
    labels: Sequence[Labels] = (),
    *,
    budgeted: bool = False,
) -> Rule:
    """The rule that a method decodes with, in the workflow and in `swpc fit` alike.

    `outputs` and `labels` are the out-of-fold training runs, which a calibrated rule needs. If
    `budgeted`, `settings.false_per_min` sets the threshold, whatever the kind.
    """
    rule = fixed_rule(kind, settings, timing.hop_s)
    if not budgeted and kind not in ("cec", "budget"):
        return rule
    counts = [len(run.gate) for run in outputs]
    held = OutOfFold(outputs, lay_out(labels, counts, timing, settings.scoring.grace_s))
    if kind == "cec" and not budgeted:
        return replace(rule, threshold=most_informed_threshold(held))
    return within_budget(rule, held, settings.false_per_min)


def fixed_rule(kind: RuleKind, settings: "Settings", hop_s: float) -> Rule:
    """The method's rule before any calibration."""
    rule = Rule(
        threshold=NEVER,
        averaging=False,
        dwell=in_windows(settings.dwell_s, hop_s),
        refractory=max(int(settings.refractory_s / hop_s + 1e-9), 1),  # never more than asked
        longest_dwell=in_windows(settings.calibration.longest_dwell_s, hop_s),
    )
    if kind == "swpc":
        return replace(rule, threshold=settings.threshold, averaging=settings.averaging)
    if kind == "song2022":
        return replace(rule, threshold=settings.song2022.detect_threshold)
    if kind == "budget":
        return replace(rule, confidence=settings.calibration.confidence)
    return rule


def within_budget(rule: Rule, held: OutOfFold, false_per_min: float) -> Rule:
    """Choose the dwell that gives the most hits, and the lowest threshold within the budget.

    Of equally good dwells, the shortest wins.
    """
    budgets = [false_per_min * multiple for multiple in BUDGET_MULTIPLES]
    dwells = np.linspace(rule.dwell, max(rule.dwell, rule.longest_dwell), DWELLS).round()
    curves = [_descend(replace(rule, dwell=int(d)), held, max(budgets)) for d in np.unique(dwells)]
    best = max(curves, key=lambda curve: sum(_last_within(curve, b).hit_rate for b in budgets))
    return _last_within(best, false_per_min).rule


@dataclass(frozen=True)
class _Point:
    rule: Rule
    hit_rate: float
    false_per_min: float


def _descend(rule: Rule, held: OutOfFold, false_per_min: float) -> list[_Point]:
    """Lower the threshold from the strict end, and stop just before the budget is broken.

    From the other end the search would stop too soon: under the refractory time, false commands
    don't fall steadily as the threshold rises.
    """
    curve = [_Point(replace(rule, threshold=NEVER), 0.0, 0.0)]
    for threshold in _candidates(held):
        trial = replace(rule, threshold=threshold)
        decoded = decode_runs(held.outputs, [trial] * len(held.outputs), by_events=False)
        scores = command_scores(decoded.fired, decoded.predictions, held.truth)
        seen = scores["false_commands"]
        expected = (seen + MARGIN) / scores["rest_minutes"] if seen else 0.0
        if expected > false_per_min:
            break
        curve.append(_Point(trial, scores["hit_rate"], expected))
    return curve


def _last_within(curve: list[_Point], false_per_min: float) -> _Point:
    return list(takewhile(lambda point: point.false_per_min <= false_per_min, curve))[-1]


def _candidates(held: OutOfFold) -> list[float]:
    """Falling thresholds: quantiles of the gate at rest, closer together at the strict end."""
    at_rest = np.concatenate([run.gate for run in held.outputs])[held.truth.resting]
    if not len(at_rest):
        raise SwpcError("the training data hold no rest on which to calibrate a threshold")
    shares = 1 - np.linspace(0, 1, CANDIDATES + 1) ** 2
    return [max(float(value), 0.0) for value in np.unique(np.quantile(at_rest, shares))[::-1]]


def most_informed_threshold(held: OutOfFold) -> float:
    """CEC's: the point of the ROC curve with the most true less false positives."""
    gate = np.concatenate([run.gate for run in held.outputs])
    state = held.truth.state
    imagery, rest = gate[state >= 0], gate[(state < 0) & (state != UNKNOWN)]
    return max(_candidates(held), key=lambda t: (imagery >= t).mean() - (rest >= t).mean())
