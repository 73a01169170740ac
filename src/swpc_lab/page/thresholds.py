"""What would another threshold give? Net hits against false commands."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from matplotlib.figure import Figure

from swpc_core.scoring.commands import command_scores
from swpc_core.scoring.scores import chance_levels, decode_runs
from swpc_core.tables.drawing import COLOURS, WIDTH
from swpc_core.tables.html import picture
from swpc_lab.decoder.evidence import Evidence
from swpc_lab.page.markup import element, note, table

CANDIDATES = 60
BUDGETS = (0, 1, 2, 4, 8)
"""False commands a minute. The table has the lowest threshold within each."""
_DIGITS = 4
_SHIFTS = 10


@dataclass(frozen=True)
class Point:
    threshold: float
    scores: dict[str, float]

    @property
    def false_per_min(self) -> float:
        return self.scores["false_per_min"]


def section(evidence: Evidence) -> Iterator[str]:
    if not evidence.scores["n_trials"] or not evidence.scores["rest_minutes"]:
        yield element("p", "That takes recordings with both trials and rest.")
        return
    now = Point(evidence.decoder.rule.threshold, dict(evidence.scores))
    curve = sweep(evidence, max(BUDGETS[-1], now.false_per_min) * 1.25)
    yield element(
        "p",
        "The gate opens when its probability of imagery reaches the threshold. A lower threshold "
        "catches more trials, and gives more false commands.",
    )
    switch = len(evidence.decoder.classes) == 1
    yield picture(_draw(curve, now, switch), "Net hits against false commands a minute")
    within = ([p for p in curve if p.false_per_min <= budget][-1:] for budget in BUDGETS)
    chosen = {p.threshold: p for points in within for p in points} | {now.threshold: now}
    metrics = {"hit_rate": "Hits"}
    if not switch:
        metrics = {"net_hit_rate": "Net hits", **metrics, "wrong_rate": "Wrong class"}
    rows = [
        [
            f"{threshold:.{_DIGITS}f}{' (now)' * (point is now)}",
            f"{point.false_per_min:.1f}",
            *(f"{point.scores[metric]:.0%}" for metric in metrics),
        ]
        for threshold, point in sorted(chosen.items(), reverse=True)
    ]
    yield table(["Threshold", "False commands a minute", *metrics.values()], rows)
    yield note(
        "To try one, give --threshold to evaluate, decode or live. A threshold that is picked from "
        "this table will do somewhat worse on new recordings."
    )


def sweep(evidence: Evidence, most_per_min: float) -> list[Point]:
    """From the strict end. A threshold with fewer false commands than a stricter one is luck, and
    is left out."""
    truth, rule = evidence.truth, evidence.decoder.rule
    outputs = [piece.outputs for piece in evidence.scored]
    at_rest = np.concatenate([run.gate for run in outputs])[truth.resting].astype(float)
    levels = np.quantile(at_rest.clip(0), 1 - np.linspace(0, 1, CANDIDATES) ** 2).round(_DIGITS)
    curve: list[Point] = []
    for threshold in sorted({*levels.tolist(), min(rule.threshold, 1)}, reverse=True):
        decoded = decode_runs(outputs, [replace(rule, threshold=threshold)] * len(outputs), False)
        scores = command_scores(decoded.fired, decoded.predictions, truth, decoded.n_classes)
        if scores["false_per_min"] > most_per_min:
            break
        if not curve or scores["false_per_min"] >= curve[-1].false_per_min:
            chance = chance_levels(decoded, truth, _SHIFTS) if decoded.n_classes == 1 else {}
            curve.append(Point(threshold, scores | chance))
    return curve


def _draw(curve: list[Point], now: Point, switch: bool) -> Figure:
    figure = Figure(figsize=(WIDTH * 0.8, 2.5), layout="constrained")
    axes = figure.subplots()
    rates = [point.false_per_min for point in curve]

    def line(metric: str, label: str, **style: object) -> None:
        values = [100 * point.scores.get(metric, 0) for point in curve]
        axes.plot(rates, values, label=label, **style)  # type: ignore[arg-type]

    line("net_hit_rate", "Hits" if switch else "Net hits", color=COLOURS[0], linewidth=2)
    if not switch:
        line("hit_rate", "Hits", color=COLOURS[2], linestyle="-.")
        line("wrong_rate", "Wrong class", color=COLOURS[1], linestyle=":")
    line("chance_hit_rate", "Chance" if switch else "Chance of net hits", color="0.5", ls="--")
    here = (now.false_per_min, 100 * now.scores["net_hit_rate"])
    axes.plot(*here, "o", color="black", markersize=6, label="Now", clip_on=False)
    axes.set(xlabel="False commands a minute of rest", ylabel="Share of trials (%)")
    axes.set(xlim=(0, None), ylim=(min(axes.get_ylim()[0], -3), 103))
    axes.grid()
    figure.legend(loc="outside right center")
    return figure
