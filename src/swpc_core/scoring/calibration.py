"""Set a decision rule, where need be from out-of-fold training streams."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from swpc_core.errors import SwpcError, log
from swpc_core.methods import RuleKind
from swpc_core.scoring.commands import command_scores
from swpc_core.scoring.truth import UNKNOWN, Truth, lay_out
from swpc_core.signals.labels import Labels
from swpc_core.signals.windows import Timing
from swpc_core.swpc.rule import NEVER, Outputs, Rule, decide, in_windows

CANDIDATES = 100
MARGIN = 0.5
"""False commands added to a count above zero. The search stops just short of the next one, so new
data give one more than it has seen; and whole counts fall short of a budget by half."""
MULTIPLES = np.geomspace(0.5, 2, 9)
"""Thresholds and net hits are averaged over these multiples of the budget. At one budget alone,
they would hang on a single false command."""
USUAL_DWELLS_S, DWELL_SHARE = (0.5, 1.0), 0.25
"""The usual dwell is this share of a trial's length less one window, within those bounds: longer
imagery can outlast more of the peaks at rest. A switch waits for no class, and gets the least."""
CLEAR_GAIN = 0.75
"""Over √trials, the gain in net hits that it takes to leave the usual rule: about 1.5 standard
errors. Following smaller gains follows noise."""
LEAST_OWN_MINUTES = 0.5
"""With this much of each, pure rest and the pauses between trials must each keep the budget."""
LEAST_COMMANDS = 1.5
"""Rest in which the budget allows fewer false commands is too little."""


@dataclass(frozen=True)
class OutOfFold:
    """Runs that were scored by models that saw none of the labelled parts."""

    outputs: Sequence[Outputs]
    truth: Truth
    uncued: np.ndarray
    """The window belongs to a run without trials."""
    inside_s: float
    """How long a window stays wholly inside the median trial."""

    @classmethod
    def of(
        cls, outputs: Sequence[Outputs], labels: Sequence[Labels], timing: Timing, grace_s: float
    ) -> "OutOfFold":
        counts = [len(run.gate) for run in outputs]
        truth = lay_out(labels, counts, timing, grace_s).unblocked(outputs)
        uncued = np.repeat([not len(run.classes) for run in labels], counts)
        lengths = [stop - start for run in labels for start, stop in run.periods]
        inside = float(np.median(lengths or [timing.window])) - timing.window
        return cls(outputs, truth, uncued, inside / timing.sfreq)

    def kinds_of_rest(self) -> np.ndarray:
        """Which windows each kind holds, (kinds, windows)."""
        resting = self.truth.resting
        kinds = np.stack([resting & self.uncued, resting & ~self.uncued])
        return kinds if self.minutes(kinds).min() >= LEAST_OWN_MINUTES else resting[None]

    def minutes(self, kinds: np.ndarray) -> np.ndarray:
        return np.asarray(kinds.sum(axis=1) * self.truth.hop_s / 60)

    def candidates(self) -> list[float]:
        """Falling thresholds: quantiles of the gate at rest, closer together at the strict end."""
        at_rest = np.concatenate([run.gate for run in self.outputs])[self.truth.resting]
        if not len(at_rest):
            raise SwpcError("the training data hold no rest on which to calibrate a threshold")
        shares = 1 - np.linspace(0, 1, CANDIDATES + 1) ** 2
        values = np.unique(np.quantile(at_rest, shares))[::-1]
        above = np.nextafter(
            at_rest.max(), np.inf
        )  # quiet at rest, even if the top value is common
        return [max(float(value), 0.0) for value in (min(above, NEVER), *values)]


def within_budget(
    rule: Rule, held: OutOfFold, false_per_min: float, *, by_trials: bool = True
) -> Rule:
    """Set the threshold; and `by_trials`, if there are any, the dwell and the confidence too."""
    trials = len(held.truth.classes) * by_trials
    curves = [
        _Curve(each, held, false_per_min) for each in (_choices(rule, held) if trials else [rule])
    ]
    _note_too_little(held.truth.rest_minutes, false_per_min)
    if not trials:
        return curves[0].rule_at(curves[0].place)
    clear = CLEAR_GAIN / trials**0.5
    best = max(curves, key=lambda curve: curve.worth + clear * (curve is curves[0]))
    # A low threshold can fire before the class is plain.
    stricter = best.place - int(best.net_hits[best.place :: -1].argmax())
    gain = best.net_hits[stricter] - best.net_hits[best.place]
    return best.rule_at(stricter if gain > clear and best.net_hits[stricter] > 0 else best.place)


def _choices(rule: Rule, held: OutOfFold) -> list[Rule]:
    """The usual rule, and then those that differ from it in one thing."""
    shortest, longest = rule.dwell, max(rule.dwell, rule.longest_dwell)
    dwell = min(max(_usual_dwell(held), shortest), longest)
    usual = replace(rule, dwell=dwell)
    others = [replace(rule, dwell=d) for d in (shortest, (dwell + longest) // 2, longest)]
    return list(dict.fromkeys([usual, *others, replace(usual, confidence=rule.confidence / 2)]))


def _usual_dwell(held: OutOfFold) -> int:
    least, most = USUAL_DWELLS_S
    is_switch = held.outputs[0].classes.shape[1] == 1
    seconds = least if is_switch else min(max(DWELL_SHARE * held.inside_s, least), most)
    return in_windows(seconds, held.truth.hop_s)


class _Curve:
    """What one rule does as its threshold falls from the strict end, until well past the budget.

    From the other end the search would stop too soon: under the refractory time, false commands
    don't fall steadily as the threshold rises.
    """

    def __init__(self, rule: Rule, held: OutOfFold, false_per_min: float) -> None:
        self._rule, self._thresholds = rule, held.candidates()
        kinds, n_classes = held.kinds_of_rest(), held.outputs[0].classes.shape[1]
        minutes, net_hits, counts = held.minutes(kinds), [], []
        for place in range(len(self._thresholds)):
            runs = [decide(run, self.rule_at(place)) for run in held.outputs]
            fired = np.concatenate(
                [np.bincount(r.commands, None, len(r.predictions)) for r in runs]
            )
            predictions = np.concatenate([run.predictions for run in runs])
            net_hits.append(
                command_scores(fired, predictions, held.truth, n_classes)["net_hit_rate"]
            )
            counts.append(kinds[:, fired > 0].sum(axis=1))
            if (counts[-1] > MULTIPLES[-1] * false_per_min * minutes).all():
                break
        seen = np.array(counts)
        expected = np.maximum.accumulate(np.where(seen, seen + MARGIN, 0) / minutes)
        places = (expected <= false_per_min * MULTIPLES[:, None, None]).sum(axis=1) - 1
        kept = (seen <= false_per_min * minutes).all(axis=1)
        self.net_hits = np.array(net_hits)
        self.worth = float(self.net_hits[places.min(axis=1)].mean())
        """The net hits around the budget."""
        self.place = int(np.flatnonzero(kept[: round(places.mean(axis=0).min()) + 1])[-1])
        """Of the threshold for the budget. These runs themselves never exceed it."""

    def rule_at(self, place: int) -> Rule:
        return replace(self._rule, threshold=self._thresholds[place])


def _note_too_little(minutes: float, false_per_min: float) -> None:
    needed = LEAST_COMMANDS / (false_per_min or 1)
    if minutes < needed:
        log.warning(
            f"{minutes * 60:.0f} s is too little rest to calibrate on: a budget of "
            f"{false_per_min:g} false commands a minute may not hold; give at least "
            f"{needed * 60:.0f} s of rest"
        )


if TYPE_CHECKING:
    from swpc_core.settings.settings import Settings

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
    gate = Outputs.joined(held.outputs).gate
    state = held.truth.state
    imagery, rest = gate[state >= 0], gate[(state < 0) & (state != UNKNOWN)]
    return max(held.candidates(), key=lambda t: (imagery >= t).mean() - (rest >= t).mean())
