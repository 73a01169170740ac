"""A decoder's output over time: the gate, each class's probability, and the commands."""

import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import ceil
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import NDArray

from swpc_core.errors import SwpcError
from swpc_core.scoring.outcomes import outcomes_of_run
from swpc_core.signals.labels import Labels, true_spans
from swpc_core.signals.windows import Timing
from swpc_core.swpc.rule import Outputs, Rule, decide
from swpc_core.tables import drawing
from swpc_core.tables.drawing import COLOURS, WIDTH, printable

STRIP_S = 150
"""A longer run is cut into strips, which grow only if there would be over `_MAX_STRIPS`."""
_MAX_STRIPS = 40
_SHORTEST_UNKNOWN_S = 1.0
"""Shorter gaps, such as the margin after a trial, would only clutter the figure."""
_PITCH = 1.35  # from one lane to the next; a lane is 1 high, and its commands sit above it
# In inches.
_LANE, _STRIP_MARGIN, _HEADER, _FOOTER, _PAGE = 0.3, 0.45, 0.55, 0.2, 8.0
_LEFT, _RIGHT = 0.95, 0.15
_Style = dict[str, Any]
_SHADE: _Style = {"facecolor": "0.83", "linewidth": 0}
_HATCH: _Style = {"facecolor": "none", "edgecolor": "0.6", "hatch": "/////", "linewidth": 0}
_THRESHOLD: _Style = {"color": COLOURS[1], "linestyle": "--", "linewidth": 0.8}
_COMMAND: _Style = {"color": "black", "marker": "v", "markersize": 3.2, "linestyle": "", "mew": 0}
_MARKS: dict[str, _Style] = {
    "Command": _COMMAND,
    "Hit": _COMMAND | {"color": COLOURS[2], "marker": "o", "markersize": 5},
    "Wrong class": _COMMAND | {"color": COLOURS[1], "marker": "X", "markersize": 6},
    "False command": _COMMAND | {"markersize": 5.5},
    "Repeat or unscored": _COMMAND | {"color": "0.55", "marker": "o", "markersize": 2.6},
}
_OUTCOMES = {"hit": "Hit", "wrong": "Wrong class", "false": "False command"}
_SPANS: dict[str, _Style] = {
    "Not scored": _HATCH,
    "Sham cue": {"facecolor": "none", "edgecolor": COLOURS[4], "linewidth": 0.9},
    "Blocked": {"facecolor": COLOURS[3], "alpha": 0.45, "linewidth": 0},
}


@dataclass(frozen=True)
class Timeline:
    """One run. Times are in seconds from its start, and classes are positions in `class_names`."""

    title: str
    times: NDArray[np.floating]
    """The end of each window, (n,)."""
    gate: NDArray[np.floating]
    """(n,)"""
    probabilities: NDArray[np.floating]
    """(n, classes)"""
    class_names: Sequence[str]
    threshold: float
    commands: Sequence[tuple[float, int]]
    """(time, class)"""
    periods: Sequence[tuple[float, float, int]] = ()
    """True imagery, as (start, stop, class)."""
    unknown: Sequence[tuple[float, float]] = ()
    """Spans that are known to be neither imagery nor rest."""
    shams: Sequence[tuple[float, float]] = ()
    blocked: Sequence[tuple[float, float]] = ()
    outcomes: Sequence[str] = ()
    """What each command turned out to be, as a key of `_MARKS`, if it was scored."""

    @property
    def class_lanes(self) -> Sequence[str]:
        """A switch has none: its commands sit above the gate."""
        return self.class_names if len(self.class_names) > 1 else ()

    @property
    def spans(self) -> dict[str, Sequence[tuple[float, float]]]:
        return dict(zip(_SPANS, (self.unknown, self.shams, self.blocked), strict=True))

    def marked(self, mark: str) -> list[tuple[float, int]]:
        outcomes = self.outcomes or ["Command"] * len(self.commands)
        return [c for c, outcome in zip(self.commands, outcomes, strict=True) if outcome == mark]

    @property
    def duration_s(self) -> float:
        return float(max([1.0, *self.times[-1:], *(stop for _, stop, _ in self.periods)]))


@dataclass(frozen=True)
class _Strip:
    run: Timeline
    start_s: float
    length_s: float

    @property
    def lanes(self) -> int:
        return 1 + len(self.run.class_lanes)

    @property
    def height(self) -> float:
        return self.lanes * _LANE + _STRIP_MARGIN


def scored_timeline(
    title: str,
    outputs: Outputs,
    rule: Rule,
    labels: Labels,
    timing: Timing,
    grace_s: float,
    classes: Sequence[str],
    commands: pd.DataFrame | None = None,
) -> Timeline:
    """A run with its labels, and with what each command came to, unless `commands` says that."""
    if commands is None:
        commands = outcomes_of_run(outputs, rule, labels, timing, grace_s, classes).commands
    times, usable = timing.ends(len(outputs.gate)) / timing.sfreq, outputs.usable
    periods, rest, shams = (s / timing.sfreq for s in (labels.periods, labels.rest, labels.shams))
    return Timeline(
        title=title,
        times=times[usable],
        gate=outputs.gate[usable],
        probabilities=decide(outputs, rule).probabilities[usable],
        class_names=classes,
        threshold=rule.threshold,
        commands=list(
            zip(commands["time_s"], map(classes.index, commands["command"]), strict=True)
        ),
        periods=[
            (start, stop, k) for (start, stop), k in zip(periods, labels.classes, strict=True)
        ],
        unknown=uncovered([(start, stop) for start, stop in (*periods, *rest)], times[-1]),
        shams=shams.tolist(),
        blocked=[(times[a], times[b - 1] + timing.hop_s) for a, b in true_spans(~usable)],
        outcomes=[_OUTCOMES.get(each, "Repeat or unscored") for each in commands["outcome"]],
    )


def uncovered(spans: Iterable[tuple[float, float]], end: float) -> list[tuple[float, float]]:
    """The stretches between 0 and `end` that lie in none of the spans."""
    gaps, reached = [], 0.0
    for start, stop in sorted([*spans, (end, end)]):
        if start - reached >= _SHORTEST_UNKNOWN_S:
            gaps.append((reached, start))
        reached = max(reached, stop)
    return gaps


def plot_timeline(
    timelines: Sequence[Timeline], title: str, paths: Iterable[str | PathLike[str]]
) -> None:
    """Save the runs to each path: a PDF in as many pages as they need, other formats in one."""
    if not timelines:
        raise SwpcError(f"{title}: there is no run to plot")
    with drawing.house_style():
        whole = None
        for path in paths:
            if drawing.is_pdf(path):
                drawing.save_pages(timeline_pages(timelines, title), path)
            else:
                whole = whole or _page(_cut(timelines), title)
                drawing.save(whole, path)


def timeline_pages(timelines: Sequence[Timeline], title: str = "") -> list[Figure]:
    """The runs in figures that each fit on a sheet of paper. Call it within the house style."""
    strips = _cut(timelines)
    per_page = max(1, int((_PAGE - _HEADER - _FOOTER) // max(strip.height for strip in strips)))
    pages = [strips[start : start + per_page] for start in range(0, len(strips), per_page)]
    numbered = title and len(pages) > 1
    return [
        _page(page, f"{title} (page {number} of {len(pages)})" if numbered else title)
        for number, page in enumerate(pages, 1)
    ]


def _cut(timelines: Sequence[Timeline]) -> list[_Strip]:
    """Strips of one length, so that all have the same scale."""
    durations = [run.duration_s for run in timelines]
    limit = max(STRIP_S, sum(durations) / _MAX_STRIPS)
    length = ceil(max(durations) / ceil(max(durations) / limit))
    return [
        _Strip(run, start, length)
        for run in timelines
        for start in range(0, ceil(run.duration_s), length)
    ]


def _page(strips: list[_Strip], title: str) -> Figure:
    heading = textwrap.wrap(printable(title), 95)
    header = _HEADER + 0.15 * (len(heading) - 1)
    height = header + sum(strip.height for strip in strips) + _FOOTER
    figure = Figure(figsize=(WIDTH, height))
    figure.text(0.5, 1 - 0.06 / height, "\n".join(heading), ha="center", va="top", size=9)
    _legend(figure, strips, 1 - (header - 0.17) / height)
    top = height - header
    for strip in strips:
        top -= strip.height
        box = (_LEFT, top + _STRIP_MARGIN / 2, WIDTH - _LEFT - _RIGHT, strip.lanes * _LANE)
        axes = figure.add_axes((box[0] / WIDTH, box[1] / height, box[2] / WIDTH, box[3] / height))
        _label(axes, strip)
        _draw_truth(axes, strip)
        _draw_output(axes, strip)
    axes.set_xlabel("Time (s)")
    return figure


def _legend(figure: Figure, strips: list[_Strip], y: float) -> None:
    runs = [strip.run for strip in strips]
    entries: dict[str, Artist] = {"Threshold": Line2D([], [], **_THRESHOLD)}
    if any(run.periods for run in runs):
        entries["True imagery"] = Patch(**_SHADE)
    entries |= {k: Patch(**s) for k, s in _SPANS.items() if any(run.spans[k] for run in runs)}
    entries |= {k: Line2D([], [], **s) for k, s in _MARKS.items() if any(r.marked(k) for r in runs)}
    columns = len(entries) if len(entries) <= 5 else ceil(len(entries) / 2)
    figure.legend(entries.values(), entries, loc="center", bbox_to_anchor=(0.5, y), ncols=columns)


def _floor(strip: _Strip, lane: int) -> float:
    """The height of a lane's zero. The gate is lane 0, at the top."""
    return (strip.lanes - 1 - lane) * _PITCH


def _label(axes: Axes, strip: _Strip) -> None:
    run, stop_s = strip.run, strip.start_s + strip.length_s
    names = [textwrap.fill(printable(name), 13, max_lines=2) for name in run.class_lanes]
    floors = [_floor(strip, lane) for lane in range(strip.lanes)]
    axes.set(xlim=(strip.start_s, stop_s), ylim=(-0.08, strip.lanes * _PITCH - 0.2))
    axes.set_yticks([floor + 0.5 for floor in floors], ["Gate", *names], size=7)
    axes.tick_params(axis="y", length=0)
    axes.tick_params(axis="x", labelsize=7, length=2, pad=2)
    axes.spines["left"].set_visible(False)
    edges = [floor + level for floor in floors for level in (0, 1)]
    axes.hlines(edges, strip.start_s, stop_s, color="0.75", linewidth=0.3)
    title = printable(run.title) + (", continued" if strip.start_s else "")
    axes.set_title(title, loc="left", size=7.5, pad=1, y=1)


def _draw_truth(axes: Axes, strip: _Strip) -> None:
    run = strip.run
    for lane in range(strip.lanes):
        spans = [(start, stop - start) for start, stop, k in run.periods if lane in (0, k + 1)]
        axes.broken_barh(spans, (_floor(strip, lane), 1), **_SHADE)
    for name, style in _SPANS.items():
        if spans := [(start, stop - start) for start, stop in run.spans[name]]:
            axes.broken_barh(spans, (0, _floor(strip, 0) + 1), **style)


def _draw_output(axes: Axes, strip: _Strip) -> None:
    run = strip.run
    times, lanes = _traces(strip)
    for lane, values in enumerate(lanes.T[: strip.lanes]):
        colour = COLOURS[0] if lane else "black"
        axes.plot(times, _floor(strip, lane) + values, color=colour, linewidth=0.55)
    axes.axhline(_floor(strip, 0) + min(max(run.threshold, 0), 1), **_THRESHOLD)
    for mark, style in _MARKS.items():
        if marked := run.marked(mark):
            heights = [_floor(strip, min(k + 1, strip.lanes - 1)) + 1.1 for _, k in marked]
            axes.plot([time for time, _ in marked], heights, **style)


def _traces(strip: _Strip) -> tuple[NDArray[np.floating], NDArray[np.floating]]:
    """The strip's times and its (times, lanes) values, with a break where windows are missing."""
    run = strip.run
    inside = (run.times >= strip.start_s - 1) & (run.times <= strip.start_s + strip.length_s + 1)
    times = run.times[inside].astype(float)
    values = np.column_stack([run.gate[inside], run.probabilities[inside]]).clip(0, 1)
    steps = np.diff(times)
    gaps = 1 + np.flatnonzero(steps > 3 * steps.min(initial=np.inf))
    return np.insert(times, gaps, np.nan), np.insert(values, gaps, np.nan, axis=0)
