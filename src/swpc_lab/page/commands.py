"""What a decoder's commands came to in each trial, and what other thresholds would give."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from swpc_core.scoring.commands import command_scores
from swpc_core.scoring.scores import decode_runs
from swpc_core.signals.labels import true_spans
from swpc_core.swpc.rule import Outputs, decide
from swpc_core.tables.timeline import Timeline, uncovered
from swpc_lab.decoder.evidence import Evidence, Scored

CANDIDATES = 60
BUDGETS = (0, 1, 2, 4, 8)
"""False commands a minute. The table has the lowest threshold within each."""
_DIGITS = 4


@dataclass(frozen=True)
class Point:
    threshold: float
    scores: dict[str, float]

    @property
    def false_per_min(self) -> float:
        return self.scores["false_per_min"]


@dataclass(frozen=True)
class Curve:
    points: list[Point]
    """From the strict end."""
    now: Point

    @property
    def listed(self) -> list[Point]:
        within = ([p for p in self.points if p.false_per_min <= most][-1:] for most in BUDGETS)
        chosen = {p.threshold: p for points in (*within, [self.now]) for p in points}
        return [chosen[threshold] for threshold in sorted(chosen, reverse=True)]


def sweep(evidence: Evidence) -> Curve | None:
    """A threshold with fewer false commands than a stricter one is luck, and is left out."""
    if not evidence.scores["n_trials"] or not evidence.scores["rest_minutes"]:
        return None
    now = Point(evidence.decoder.rule.threshold, dict(evidence.scores))
    most_per_min = max(BUDGETS[-1], now.false_per_min) * 1.25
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
            curve.append(Point(threshold, scores))
    return Curve(curve, now)


def timeline(evidence: Evidence, number: int) -> Timeline:
    decoder, run = evidence.decoder, evidence.runs[number]
    pieces = [piece for piece in evidence.scored if piece.run == number]
    outputs = _stitched(evidence, pieces)
    times = decoder.timing.ends(len(outputs.gate)) / decoder.sfreq
    commands = sorted(command for piece in pieces for command in _commands(evidence, piece))

    def seconds(kind: str) -> list[tuple[float, float]]:
        return [(a, b) for p in pieces for a, b in getattr(p.labels, kind) / decoder.sfreq]

    periods, usable = seconds("periods"), outputs.usable
    classes = [int(k) for piece in pieces for k in piece.labels.classes]
    return Timeline(
        title=evidence.names[number],
        times=times[usable],
        gate=outputs.gate[usable],
        probabilities=outputs.classes[usable],
        class_names=decoder.classes,
        threshold=decoder.rule.threshold,
        commands=[(float(times[window]), said) for window, said, _ in commands],
        periods=[(*span, k) for span, k in zip(periods, classes, strict=True)],
        unknown=uncovered([*periods, *seconds("rest")], run.signal.shape[1] / run.sfreq),
        shams=seconds("shams"),
        blocked=[(times[a], times[b - 1] + decoder.timing.hop_s) for a, b in true_spans(~usable)],
        outcomes=[outcome for _, _, outcome in commands],
    )


def _stitched(evidence: Evidence, pieces: list[Scored]) -> Outputs:
    """Each window's outputs, from the piece whose labels began last before the window's end."""
    if not pieces:
        return Outputs(np.zeros(0), np.zeros((0, len(evidence.decoder.classes))), np.zeros(0, bool))
    ends = evidence.decoder.timing.ends(len(pieces[0].outputs.gate))
    gate, classes, usable = (array.copy() for array in vars(pieces[0].outputs).values())
    spans = [(s[0], n) for n, p in enumerate(pieces) for s in (*p.labels.periods, *p.labels.rest)]
    grace = evidence.decoder.settings["scoring.grace_s"] * evidence.decoder.sfreq
    for start, number in sorted(spans):
        later, outputs = slice(ends.searchsorted(start + grace), None), pieces[number].outputs
        gate[later], classes[later] = outputs.gate[later], outputs.classes[later]
        usable[later] = outputs.usable[later]
    return Outputs(gate, classes, usable)


def _commands(evidence: Evidence, piece: Scored) -> Iterator[tuple[int, int, str]]:
    """The window, class and outcome of each. Out of fold, only the scored ones are this piece's."""
    truth, decisions = evidence.lay_out([piece]), decide(piece.outputs, evidence.decoder.rule)
    answered = set()
    for window in decisions.commands.tolist():
        trial, said = int(truth.credited[window]), int(decisions.predictions[window])
        if trial >= 0 and trial not in answered:
            answered.add(trial)
            yield window, said, "Hit" if said == truth.classes[trial] else "Wrong class"
        elif truth.resting[window]:
            yield window, said, "False command"
        elif trial >= 0 or not evidence.cross_validated:
            yield window, said, "Repeat or unscored"
