"""Set a method's decision rule, where need be from out-of-fold training streams."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from swpc_core.data.labels import Labels
from swpc_core.decisions.outputs import Outputs
from swpc_core.decisions.rule import NEVER, Rule, in_windows
from swpc_core.decisions.windows import Timing
from swpc_core.evaluation.budget import OutOfFold, within_budget
from swpc_core.evaluation.truth import UNKNOWN
from swpc_core.kinds import RuleKind

if TYPE_CHECKING:
    from swpc_core.config.settings import Settings

TIMES = ("dwell_s", "refractory_s", "scoring.grace_s", "calibration.longest_dwell_s")
RULE_SETTINGS = {
    "swpc": (*TIMES, "threshold", "averaging"),
    "cec": TIMES,
    "song2022": (*TIMES, "song2022.detect_threshold"),
    "budget": (*TIMES, "false_per_min", "calibration.confidence"),
}
"""The settings that each kind of rule reads."""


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
    held = OutOfFold.of(outputs, labels, timing, settings.scoring.grace_s)
    if kind == "cec" and not budgeted:
        return replace(rule, threshold=most_informed_threshold(held))
    # More classes share the probability, so the same odds give a smaller lead.
    rule = replace(rule, confidence=rule.confidence * 2 / max(outputs[0].classes.shape[1], 2))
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


def most_informed_threshold(held: OutOfFold) -> float:
    """CEC's: the point of the ROC curve with the most true less false positives."""
    gate = np.concatenate([run.gate for run in held.outputs])
    state = held.truth.state
    imagery, rest = gate[state >= 0], gate[(state < 0) & (state != UNKNOWN)]
    return max(held.candidates(), key=lambda t: (imagery >= t).mean() - (rest >= t).mean())
