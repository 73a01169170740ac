"""Write a decoder's page, and draw its figures. Its words are in `templates/decoder.html`.

No type is under 7 points, so that a phone can show it.
"""

import textwrap
from collections.abc import Sequence
from functools import cache
from itertools import cycle
from os import PathLike
from typing import Any

import mne
import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from swpc_core import storage
from swpc_core.scoring.commands import confusion, of_class
from swpc_core.scoring.statistics import poisson_interval
from swpc_core.settings.controls import CONTROLS
from swpc_core.settings.metrics import METRICS, OF_CLASSES
from swpc_core.signals.channels import MONTAGE, among, canonical, distances, is_standard
from swpc_core.tables.drawing import COLOURS, DASHES, WIDTH, house_style, picture, printable
from swpc_core.tables.markup import html_templates
from swpc_core.tables.table import Table
from swpc_core.tables.timeline import timeline_pages
from swpc_lab.controls.checks import Scores
from swpc_lab.controls.refit import Control, run_control
from swpc_lab.decoder.evidence import Evidence
from swpc_lab.decoder.verdict import Goal, counted, verdict
from swpc_lab.page.measures import (
    MOST_FAULTY,
    Channel,
    Curve,
    Rhythms,
    measure_channels,
    measure_rhythms,
    plain,
    sweep,
    timelines,
)

LEAST_LIMIT = 0.4
"""The colour scale reaches at least this far, so that noise stays pale."""
COLOUR_MAP = "RdBu_r"
FEWEST_PLACES = 4
NARROWEST_M = 0.03
"""Electrodes in one row or column span no area."""
MOST_NAMES = 8
RING = ["Fpz", "T7", "Oz", "T8"]
_MOST_LABELS = 50


def write_page(
    evidence: Evidence,
    path: str | PathLike[str],
    name: str = "",
    controls: Sequence[Control] | None = None,
    goal: Goal | None = None,
) -> None:
    """`name` is the decoder's. Unless the `controls` are given, they are fitted here."""
    if controls is None:
        controls = [run_control(control, evidence) for control in CONTROLS]
    decoder, scores = evidence.decoder, evidence.scores
    measured = measure_channels(evidence)
    sound = [channel.name for channel in measured if not channel.complaint]
    templates = html_templates("swpc_lab.page")
    templates.filters |= {"plain": plain, "counted": counted}
    page = templates.get_template("decoder.html")
    with house_style():
        text = page.render(
            title=f"Report on {name or 'a decoder'}",
            evidence=evidence,
            decoder=decoder,
            scores=scores,
            switch=len(decoder.classes) == 1,
            minutes=sum(run.signal.shape[1] / run.sfreq for run in evidence.runs) / 60,
            verdict=verdict(evidence, controls, goal),
            interval=poisson_interval(scores["false_commands"], scores["rest_minutes"]),
            confusion=confusion(scores),
            channels=measured,
            absent=[
                name
                for name in decoder.channels_read
                if not among([name], evidence.wide[0].channels)
            ],
            rhythms=measure_rhythms(evidence, sound) if sound else None,
            controls=controls,
            curve=sweep(evidence),
            timelines=timeline_pages(list(timelines(evidence))),
            version=storage.library_versions().get("swpc", ""),
            **_TOOLS,
        )
    storage.write_text(path, text)


def _shown(scores: Scores, name: str) -> str:
    metric = METRICS[name.removeprefix("chance_").partition("[")[0]]
    return metric.show(scores[name]) if name in scores else ""


def channels(listed: Sequence[Channel]) -> Figure:
    count, healths = len(listed), [channel.health for channel in listed]
    figure = Figure(figsize=(min(WIDTH, 2 + 0.11 * count), 2.3), layout="constrained")
    sizes, faults = figure.subplots(2, sharex=True)
    colours = [COLOURS[0] if channel.read else "0.75" for channel in listed]
    sizes.bar(range(count), [health.size_uv for health in healths], color=colours)
    sizes.set_ylabel("Size (µV)")
    artifact, bad = 100 * np.transpose([(health.artifacts, health.bad) for health in healths])
    faults.bar(range(count), bad, color="black", label="Bad")
    faults.bar(range(count), artifact, bottom=bad, color=COLOURS[4], label="Artifact")
    faults.set(ylabel="Faulty time (%)", xlim=(-0.7, count - 0.3))
    faults.set_ylim(0, max(100 * MOST_FAULTY, (artifact + bad).max()))
    ticks = range(0, count, 1 + (count - 1) // _MOST_LABELS)
    names = [printable(plain(listed[tick].name))[:12] for tick in ticks]
    faults.set_xticks(ticks, names, rotation=90, size=7)
    if (artifact + bad).any():
        figure.legend(loc="outside upper right", ncols=2)
    else:
        faults.text(0.5, 0.5, "No fault was found", ha="center", transform=faults.transAxes)
    figure.align_ylabels()
    return figure


def patterns(rhythms: Rhythms, classes: Sequence[str]) -> Figure:
    rows, columns = len(rhythms.bands), len(rhythms.patterns)
    on_scalp = bool(mapped(rhythms.channels))
    width = min(1.9, (WIDTH - 1.1) / columns)
    height = width if on_scalp else max(0.4 + 0.13 * len(rhythms.channels), 1.4)
    figure = Figure(figsize=(1.1 + columns * width, 0.4 + rows * height), layout="constrained")
    grid = figure.subplots(rows, columns, squeeze=False)
    limit = max(LEAST_LIMIT, rhythms.strength.max())
    for column, (k, pattern) in zip(grid.T, rhythms.patterns.items(), strict=True):
        title = "Gate opens" if k is None else _short(f"Says {classes[k]}")
        column[0].set_title(title + f"\n{_short(f'not {classes[-1]}')}" * (k == 0 and columns == 2))
        for axes, values in zip(column, pattern, strict=True):
            _scalp(axes, values, rhythms.channels, limit)
    for axes, band in zip(grid[:, 0], rhythms.bands, strict=True):
        axes.set_ylabel(band)
    if on_scalp:
        scale = ScalarMappable(Normalize(-limit, limit), COLOUR_MAP)
        figure.colorbar(scale, ax=grid, shrink=0.6, label="Correlation with power")
    else:
        figure.supxlabel("Correlation with power", size=8)
    return figure


def _central(rhythms: Rhythms) -> list[int]:
    """The channels nearest to C3, Cz and C4, or else the three that the decoder follows most."""
    if is_standard(rhythms.channels):
        return list(dict.fromkeys(distances(("C3", "Cz", "C4"), rhythms.channels).argmin(axis=1)))
    return sorted(rhythms.strength.argsort()[-3:])


def changes(rhythms: Rhythms, classes: Sequence[str]) -> Figure:
    shown, times = _central(rhythms), rhythms.times_s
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


def thresholds(curve: Curve, switch: bool) -> Figure:
    figure = Figure(figsize=(WIDTH * 0.55, 2.6), layout="constrained")
    axes, rates = figure.subplots(), [point.false_per_min for point in curve.points]

    def line(metric: str, label: str, **style: Any) -> None:
        axes.plot(rates, [100 * p.scores[metric] for p in curve.points], label=label, **style)

    line("net_hit_rate", "Net hits", color=COLOURS[0], linewidth=2)
    line("hit_rate", "Hits", color=COLOURS[2], linestyle="-.")
    if not switch:
        line("wrong_rate", "Wrong class", color=COLOURS[1], linestyle=":")
    here = (curve.now.false_per_min, 100 * curve.now.scores["net_hit_rate"])
    axes.plot(*here, "o", color="black", markersize=6, label="Now", clip_on=False)
    axes.set(xlabel="False commands a minute of rest", ylabel="Share of trials (%)")
    axes.set(xlim=(0, None), ylim=(min(axes.get_ylim()[0], -3), 103))
    axes.grid()
    figure.legend(loc="outside upper center", ncols=4, columnspacing=1, handlelength=1.6)
    return figure


def _short(name: str) -> str:
    return textwrap.fill(printable(name), 20, max_lines=2, placeholder="…")


def mapped(channels: Sequence[str]) -> list[int]:
    """The rows that `patterns` draws on a head. With none, it draws bars."""
    return found[0] if (found := _places(tuple(channels))) else []


@cache
def _places(channels: tuple[str, ...]) -> tuple[list[int], mne.Info] | None:
    """The rows that have a place, and those places. None if they make no map."""
    montage = mne.channels.make_standard_montage(MONTAGE)
    standard = {canonical(name): name for name in montage.ch_names}
    keys = [canonical(name) for name in channels]
    rows = {standard[key]: row for row, key in enumerate(keys) if key in standard}
    if not is_standard(channels) or len(rows) < FEWEST_PLACES:
        return None
    info = mne.create_info(list(rows), 100, "eeg").set_montage(montage, verbose="error")
    extent = np.ptp([channel["loc"][:2] for channel in info["chs"]], axis=0)
    return (list(rows.values()), info) if extent.min() > NARROWEST_M else None


@cache
def _sphere() -> tuple[float, ...]:
    """The head's outline lies a little outside the ring of the 10-20 system."""
    info = mne.create_info(RING, 100, "eeg").set_montage(MONTAGE, verbose="error")
    ring = np.array([channel["loc"][:3] for channel in info["chs"]])
    return (*ring.mean(axis=0) - [0, 0, 0.02], np.ptp(ring[:, 1]) / 2)


def _scalp(axes: Axes, values: np.ndarray, channels: Sequence[str], limit: float) -> None:
    names, found = [printable(plain(name))[:14] for name in channels], _places(tuple(channels))
    if found is None:
        colours = colormaps[COLOUR_MAP](Normalize(-limit, limit)(values))
        axes.barh(range(len(names)), values, color=colours, edgecolor="0.3", linewidth=0.4)
        axes.axvline(0, color="0.3", linewidth=0.6)
        axes.set_yticks(range(len(names)), names, size=7)
        axes.set(xlim=(-limit, limit), ylim=(len(names) - 0.4, -0.6))
        return
    rows, info = found
    names, values = [names[row] for row in rows], values[rows]
    named = len(names) <= MOST_NAMES
    mne.viz.plot_topomap(
        values,
        info,
        axes=axes,
        names=[name if named or canonical(name) in ("C3", "C4") else "" for name in names],
        cmap=COLOUR_MAP,
        vlim=(-limit, limit),
        contours=0,
        extrapolate="local",
        sphere=_sphere(),
        show=False,
    )
    for text in axes.texts:
        text.set(
            fontsize=7, va="bottom", path_effects=[withStroke(linewidth=1.2, foreground="white")]
        )


_TOOLS = {
    "CONTROLS": CONTROLS,
    "METRICS": METRICS,
    "OF_CLASSES": OF_CLASSES,
    "draw": {draw.__name__: draw for draw in (channels, patterns, mapped, changes, thresholds)},
    "of_class": of_class,
    "of_text": Table.of_text,
    "picture": picture,
    "shown": _shown,
}
