"""A figure with a panel for each scenario and one legend."""

from collections.abc import Sequence
from math import ceil

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from swpc_core.tables.drawing import WIDTH, printable
from swpc_core.tables.item import SCENARIO_LABELS

_LEGEND_WIDTH = 105  # characters
_LEGEND_ROW = 0.18  # inches


def scenario_panels(
    scenarios: Sequence[str], x_label: str, y_labels: Sequence[str], height: float
) -> tuple[Figure, list[dict[str, Axes]]]:
    """A row of panels for each of `y_labels`."""
    figure = Figure(figsize=(WIDTH, height), layout="constrained")
    grid = figure.subplots(len(y_labels), len(scenarios), sharex=True, sharey="row", squeeze=False)
    for scenario, column in zip(scenarios, grid.T, strict=True):
        column[0].set_title(SCENARIO_LABELS[scenario].capitalize())
        column[-1].set_xlabel(x_label)
    for axes in grid.flat:
        axes.set_axisbelow(True)
        axes.grid(axis="y")
    for row, label in zip(grid, y_labels, strict=True):
        row[0].set_ylabel(label)
    return figure, [dict(zip(scenarios, row, strict=True)) for row in grid]


def add_legend(figure: Figure, handles: Sequence[Artist], names: Sequence[str]) -> None:
    """Put it under the panels, and make the figure taller to hold it."""
    labels = [printable(name) for name in names]
    fitting = max(1, _LEGEND_WIDTH // (max(map(len, labels)) + 10))
    rows = ceil(len(labels) / fitting)
    figure.set_figheight(figure.get_figheight() + rows * _LEGEND_ROW)
    columns = ceil(len(labels) / rows)
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, handlelength=3.2)


def mark(axes: Axes, x: float) -> None:
    axes.axvline(x, color="0.45", linestyle=":", linewidth=0.9, zorder=1)
