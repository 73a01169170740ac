"""What is it using? Scalp patterns, and rhythm changes after the cue."""

import textwrap
from collections.abc import Iterator, Sequence
from itertools import cycle

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from swpc_core.signals.channels import canonical, distances, is_standard
from swpc_core.tables.drawing import COLOURS, DASHES, WIDTH, printable
from swpc_core.tables.html import picture
from swpc_lab.decoder.evidence import Evidence
from swpc_lab.page import scalp
from swpc_lab.page.markup import box, element, note, plain
from swpc_lab.page.rhythms import BASELINE_S, Rhythms, measure

LEAST_LIMIT = 0.4
"""The colour scale reaches at least this far, so that noise stays pale."""
SWAPPED = 0.25
"""With the left hand, the pattern at C4 should lie under that at C3, not this far over it."""


def section(evidence: Evidence, channels: list[str]) -> Iterator[str]:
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
        yield note(" ".join(_about_patterns(rhythms)))
        if _sides_swapped(rhythms, classes):
            yield box(
                "warn",
                "The sides look swapped.",
                "The rhythms weaken on the side of the named hand, not opposite it. Check that "
                "left and right weren't swapped in the markers or in the channels.",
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


def _sides_swapped(rhythms: Rhythms, classes: Sequence[str]) -> bool:
    names = [canonical(name) for name in rhythms.channels]
    sides = [name.lower().removesuffix("hand").strip(" _-") for name in classes]
    if (
        sorted(sides) != ["left", "right"]
        or not {"C3", "C4"} <= {*names}
        or 0 not in rhythms.patterns
    ):
        return False
    left = rhythms.patterns[0].mean(axis=0) * (1 if sides[0] == "left" else -1)
    return bool(left[names.index("C4")] - left[names.index("C3")] > SWAPPED)


def _about_patterns(rhythms: Rhythms) -> Iterator[str]:
    yield (
        "These are patterns, not weights: the rank correlation of a channel's power with "
        "the gate, and within trials with a class's probability. Every good channel is shown, "
        "whether the decoder reads it or not."
    )
    if rhythms.rereferenced:
        yield "All are taken against their average."
    if (found := scalp.places(tuple(rhythms.channels))) is None:
        yield "The channels give no map of the scalp, so they are drawn as bars."
        return
    yield "The head is seen from above, with the nose up and its left on the left."
    for row in sorted(set(range(len(rhythms.channels))) - set(found[0])):
        name, strength = rhythms.channels[row], rhythms.strength[row]
        yield f"{name} has no place on the map; its strongest correlation is ±{strength:.2f}."


def _short(name: str) -> str:
    return textwrap.fill(printable(name), 20, max_lines=2, placeholder="…")


def _patterns(rhythms: Rhythms, classes: Sequence[str]) -> Figure:
    rows, columns = len(rhythms.bands), len(rhythms.patterns)
    on_scalp = scalp.places(tuple(rhythms.channels)) is not None
    width = min(1.9, (WIDTH - 1.1) / columns)
    height = width if on_scalp else max(0.4 + 0.11 * len(rhythms.channels), 1.4)
    figure = Figure(figsize=(1.1 + columns * width, 0.4 + rows * height), layout="constrained")
    grid = figure.subplots(rows, columns, squeeze=False)
    limit = max(LEAST_LIMIT, rhythms.strength.max())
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
    return sorted(rhythms.strength.argsort()[-3:])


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
        grid[0, column].set_title(_short(plain(rhythms.channels[shown[column]])))
    figure.supxlabel("Time from the start of imagery (s)", size=8)
    names = [_short(classes[k]) for k in lines]
    figure.legend(lines.values(), names, loc="outside upper center", ncols=4)
    return figure
