"""Hit rate against false commands per minute, as the threshold moves."""

from statistics import fmean
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from swpc_core.methods import METHODS
from swpc_core.report.drawing import COLOURS, DASHES, MARKERS, printable
from swpc_core.report.figures.panels import add_legend, mark, scenario_panels
from swpc_core.report.item import Item, method_label
from swpc_core.report.scores import Result, Scores

METRICS = ("hit_rate", "false_commands", "rest_minutes")
_TICKS = (0, 1, 2, 5, 10, 20, 30, 60, 120, 240, 480)
_EMPHASISED = {"swpc": ("#000000", "o"), "swpc_plus": ("#D55E00", "s")}
_BASELINE_COLOURS = [colour for colour in COLOURS if colour not in ("#000000", "#D55E00")]

Point = tuple[float, float]


def point(result: Result) -> Point | None:
    """The pooled false commands a minute, and the mean hit rate in percent."""
    count, minutes = result.false_commands()
    if minutes == 0 or not result["hit_rate"]:
        return None
    return count / minutes, 100 * fmean(result["hit_rate"].values())


def curve(sweep: Scores, dataset: str, scenario: str, method: str) -> list[Point]:
    """The points of the variants `q<share>`, from the most open gate to the strictest."""
    quantiles = [variant for variant in sweep.variants() if variant.startswith("q")]
    quantiles.sort(key=lambda variant: float(variant[1:]))
    points = (point(sweep.of(dataset, scenario, method, variant)) for variant in quantiles)
    return [each for each in points if each is not None]


def draw(item: Item, scores: Scores, sweep: Scores) -> Figure:
    (dataset,) = item.datasets
    figure, panels = scenario_panels(
        item.scenarios, "False commands per minute of rest", "Hit rate (%)", 3.3
    )
    figure.suptitle(printable(dataset.label))
    for scenario, axes in panels.items():
        mark(axes, item.options["budget"])
        for method in item.methods:
            style = _style(method)
            if points := curve(sweep, dataset.name, scenario, method):
                axes.plot(*zip(*points, strict=True), **{**style, "marker": ""})
            if own := point(scores.of(dataset.name, scenario, method)):
                axes.plot(*own, **{**style, "zorder": style["zorder"] + 2}, clip_on=False)
    _scale(list(panels.values()))
    handles = [Line2D([], [], **_style(method)) for method in item.methods]
    add_legend(figure, handles, [method_label(method) for method in item.methods])
    return figure


def _scale(panels: list[Axes]) -> None:
    """A square-root axis keeps zero, and gives room to the low rates that matter in use."""
    right = 1.05 * max(1, *(axes.dataLim.x1 for axes in panels))
    top = 1.08 * max(10, *(axes.dataLim.y1 for axes in panels))
    shared = panels[0]
    shared.set_xscale("function", functions=(lambda x: np.sqrt(np.maximum(x, 0)), np.square))
    ticks = [tick for tick in _TICKS if tick <= right]
    shared.set_xticks(ticks, [str(tick) for tick in ticks])
    shared.set(xlim=(0, right), ylim=(0, min(top, 102)))


def _style(method: str) -> dict[str, Any]:
    """A method looks the same whichever others are selected."""
    edge = {"markeredgecolor": "white", "markeredgewidth": 0.5}
    if method in _EMPHASISED:
        colour, marker = _EMPHASISED[method]
        return {"color": colour, "marker": marker, "lw": 1.9, "ms": 7, "zorder": 3, **edge}
    index = [name for name in METHODS if name not in _EMPHASISED].index(method)
    return {
        "color": _BASELINE_COLOURS[index % len(_BASELINE_COLOURS)],
        "marker": MARKERS[2 + index % (len(MARKERS) - 2)],
        "linestyle": DASHES[index % len(DASHES)],
        "lw": 0.9,
        "ms": 7,
        "zorder": 2,
        **edge,
    }
