"""What happened, trial by trial: each recording's timeline, with what its commands came to."""

from collections.abc import Iterator

import numpy as np

from swpc_core.signals.labels import true_spans
from swpc_core.swpc.rule import Outputs, decide
from swpc_core.tables.html import picture
from swpc_core.tables.timeline import Timeline, draw_timeline, uncovered
from swpc_lab.decoder.evidence import Evidence, Scored
from swpc_lab.page.markup import element, note


def section(evidence: Evidence) -> Iterator[str]:
    yield element(
        "p",
        "The top lane is the gate, and each lane under it is the probability of one class, from 0 "
        "to 1. A trial is shaded in the lane of its class. A command is marked above the lane of "
        "the class that it named, so a trial with no mark was missed.",
    )
    timelines = [timeline(evidence, number) for number in range(len(evidence.runs))]
    yield picture(draw_timeline(timelines), "The gate, the classes and the commands over time")
    if evidence.cross_validated:
        yield note("Each stretch is drawn from the model that was trained without it.")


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
