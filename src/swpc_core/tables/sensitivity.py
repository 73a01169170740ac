"""SWPC's ACC against one setting."""

from math import sqrt
from statistics import fmean, stdev
from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from swpc_core.tables.drawing import COLOURS, DASHES, MARKERS
from swpc_core.tables.item import Item
from swpc_core.tables.panels import add_legend, mark, scenario_panels
from swpc_core.tables.scores import Scores

METRICS = ("acc",)
_X_LABELS = {"window": "Window length (s)", "threshold": "Threshold τ"}
_DODGE = 0.008
"""The shift between datasets as a share of the axis, so that error bars don't hide each other."""


def curve(scores: Scores, dataset: str, scenario: str) -> list[tuple[float, float, float]]:
    """The setting, the mean ACC in percent and its standard error, by rising setting."""
    points = []
    for variant in scores.variants():
        acc = [100 * each for each in scores.of(dataset, scenario, "swpc", variant)["acc"].values()]
        if acc and not variant.startswith("q"):
            error = stdev(acc) / sqrt(len(acc)) if len(acc) > 1 else 0.0
            points.append((float(variant), fmean(acc), error))
    return sorted(points)


def draw(item: Item, scores: Scores) -> Figure:
    figure, (panels,) = scenario_panels(item.scenarios, _X_LABELS[item.kind], ["ACC (%)"], 2.5)
    for scenario, axes in panels.items():
        mark(axes, item.options["default"])
        for index, dataset in enumerate(item.datasets):
            if points := curve(scores, dataset.name, scenario):
                x, y, error = zip(*points, strict=True)
                shift = (index - (len(item.datasets) - 1) / 2) * _DODGE * (x[-1] - x[0])
                shifted = [value + shift for value in x]
                axes.errorbar(shifted, y, error, elinewidth=0.6, **_style(index))
                if len(x) <= 5:
                    axes.set_xticks(x)
    handles = [Line2D([], [], **_style(index)) for index in range(len(item.datasets))]
    add_legend(figure, handles, [dataset.label for dataset in item.datasets])
    return figure


def _style(index: int) -> dict[str, Any]:
    return {
        "color": COLOURS[index % len(COLOURS)],
        "marker": MARKERS[index % len(MARKERS)],
        "linestyle": DASHES[index % len(DASHES)],
    }
