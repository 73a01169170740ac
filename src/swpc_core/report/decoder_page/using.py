"""What is it using? Scalp patterns, rhythm changes after the cue, and the controls."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from swpc_core.config.controls import CONTROLS
from swpc_core.data.montage import distances, is_standard
from swpc_core.decoder.controls import Control
from swpc_core.decoder.evidence import Evidence
from swpc_core.report.decoder_page import scalp
from swpc_core.report.decoder_page.markup import box, element, note, table
from swpc_core.report.decoder_page.rhythms import BASELINE_S, Rhythms, measure
from swpc_core.report.drawing import COLOURS, DASHES, WIDTH, printable
from swpc_core.report.html import picture

LEAST_LIMIT = 0.4
"""The colour scale reaches at least this far, so that noise stays pale."""
_BOXES = {
    "close": ("bad", "comes close."),
    "apart": ("good", "passed."),
    "unclear": ("warn", "unclear."),
}


def section(evidence: Evidence, controls: Sequence[Control], channels: list[str]) -> Iterator[str]:
    """`channels` are those whose signal is good enough to draw."""
    rhythms, classes = measure(evidence, channels) if channels else None, evidence.decoder.classes
    if rhythms and rhythms.patterns:
        yield element("h3", "Scalp patterns")
        yield element(
            "p",
            "Blue marks where a rhythm weakens as the decoder's output rises, and red where it "
            "grows. Imagining a hand weakens the rhythms over the opposite motor cortex: near C4 "
            "for the left hand, and C3 for the right. A pattern that is strongest at the back of "
            "the head suggests seeing the cue, and one at the rim suggests muscle or the eyes.",
        )
        yield picture(_patterns(rhythms, classes), "Each channel's correlation with the outputs")
        on_scalp = scalp.places(tuple(channels)) is not None
        yield note(
            "These are patterns, not weights: the rank correlation of each channel's power with "
            "the gate, and within trials with each class's probability. "
            + "Channels are taken against their average. " * rhythms.rereferenced
            + "The head is seen from above, with the nose up and its left on the left." * on_scalp
            + "The channels give no map of the scalp, so they are bars." * (not on_scalp)
        )
    if rhythms and np.isfinite(rhythms.changes_db).any():
        yield element("h3", "Rhythm changes over time")
        yield element(
            "p",
            "Imagery lowers the power for as long as it lasts, which is the shaded time. A brief "
            "change at its start that is alike for all classes is more likely a response to the "
            "cue. These curves come from the signal, not from the decoder.",
        )
        yield picture(_changes(rhythms, classes), "Power over time, for each class")
        yield note(
            f"Power against that {-BASELINE_S[0]:g} to {-BASELINE_S[1]:g} s before the imagery: "
            "the mean over trials, with a band of one standard error. −3 dB is half the power."
        )
    yield from _controls(evidence, controls)


def _controls(evidence: Evidence, controls: Sequence[Control]) -> Iterator[str]:
    yield element("h3", "Controls")
    yield element(
        "p",
        "A control is a decoder that should find little imagery. If it scores about as well as "
        "the real one, the real one may not be finding imagery either.",
    )
    metrics = [m for m in ("triggered_acc", "gate_auc") if m in evidence.scores]
    forms = {"triggered_acc": ("Triggered ACC", "{:.0%}"), "gate_auc": ("Gate AUC", "{:.2f}")}

    def row(label: str, scores: Mapping[str, float], reads: str) -> list[str]:
        return [label, *(forms[m][1].format(scores.get(m, np.nan)) for m in metrics), reads]

    if made := [row(CONTROLS[c.name], c.scores, c.about) for c in controls if c.verdict]:
        chance = {"triggered_acc": 1 / len(evidence.decoder.classes), "gate_auc": 0.5}
        rows = [row("This decoder", evidence.scores, ""), *made, row("Chance", chance, "")]
        yield table(["", *(forms[m][0] for m in metrics), "What it reads"], rows, prose=True)
    for control in controls:
        if control.verdict:
            kind, word = _BOXES[control.verdict.kind]
            yield box(kind, f"{CONTROLS[control.name]}: {word}", control.verdict.sentence)
        else:
            yield box("warn", f"{CONTROLS[control.name]}: not checked,", f"as {control.about}.")
    if made and not evidence.cross_validated:
        yield note(
            "The controls were cross-validated on these recordings alone. With fewer trials than "
            "the decoder learned from, they pass more easily than on the page of swpc fit."
        )


def _short(name: str) -> str:
    return textwrap.fill(printable(name), 20, max_lines=2, placeholder="…")


def _patterns(rhythms: Rhythms, classes: Sequence[str]) -> Figure:
    rows, columns = len(rhythms.bands), len(rhythms.patterns)
    on_scalp = scalp.places(tuple(rhythms.channels)) is not None
    width = min(1.9, (WIDTH - 1.1) / columns)
    height = width if on_scalp else 0.4 + 0.11 * len(rhythms.channels)
    figure = Figure(figsize=(1.1 + columns * width, 0.4 + rows * height), layout="constrained")
    grid = figure.subplots(rows, columns, squeeze=False)
    limit = max(LEAST_LIMIT, *(np.abs(pattern).max() for pattern in rhythms.patterns.values()))
    for column, (k, pattern) in zip(grid.T, rhythms.patterns.items(), strict=True):
        title = "Gate opens" if k is None else _short(f"Says {classes[k]}")
        column[0].set_title(title + f"\n{_short(f'not {classes[-1]}')}" * (k == 0 and columns == 2))
        for axes, values in zip(column, pattern, strict=True):
            scalp.draw(axes, values, rhythms.channels, limit)
    for axes, band in zip(grid[:, 0], rhythms.bands, strict=True):
        axes.set_ylabel(band)
    if on_scalp:
        scale = ScalarMappable(Normalize(-limit, limit), scalp.COLOUR_MAP)
        figure.colorbar(scale, ax=grid, shrink=0.6, label="Correlation with power")
    else:
        figure.supxlabel("Correlation with power", size=8)
    return figure


def _shown(rhythms: Rhythms) -> list[int]:
    """The channels nearest to C3, Cz and C4, or else the three that the decoder follows most."""
    if is_standard(rhythms.channels):
        return list(dict.fromkeys(distances(("C3", "Cz", "C4"), rhythms.channels).argmin(axis=1)))
    strength = np.zeros(len(rhythms.channels))
    for pattern in rhythms.patterns.values():
        strength = np.maximum(strength, np.abs(pattern).max(axis=0))
    return sorted(strength.argsort()[-3:])


def _changes(rhythms: Rhythms, classes: Sequence[str]) -> Figure:
    shown, times = _shown(rhythms), rhythms.times_s
    figure = Figure(figsize=(WIDTH, 0.8 + 1.3 * len(rhythms.bands)), layout="constrained")
    grid = figure.subplots(len(rhythms.bands), len(shown), sharex=True, sharey=True, squeeze=False)
    lines = {}
    for (band, column), axes in np.ndenumerate(grid):
        axes.axvspan(0, min(rhythms.imagery_s, times[-1]), color="0.93", linewidth=0)
        axes.axhline(0, color="0.4", linewidth=0.6)
        for k, colour, dashes in zip(range(len(classes)), cycle(COLOURS), cycle(DASHES)):
            trials = rhythms.changes_db[rhythms.classes == k, band, shown[column]]
            if (known := np.ma.masked_invalid(trials)).count():
                mean, error = known.mean(axis=0), known.std(axis=0, ddof=1) / known.count(0) ** 0.5
                axes.fill_between(times, mean - error, mean + error, color=colour, alpha=0.2, lw=0)
                (lines[k],) = axes.plot(times, mean, color=colour, linestyle=dashes)
        grid[band, 0].set_ylabel(f"{rhythms.bands[band]}\nchange (dB)")
        grid[0, column].set_title(_short(rhythms.channels[shown[column]].strip(". ")))
    figure.supxlabel("Time from the start of imagery (s)", size=8)
    names = [_short(classes[k]) for k in lines]
    figure.legend(lines.values(), names, loc="outside upper center", ncols=4)
    return figure
