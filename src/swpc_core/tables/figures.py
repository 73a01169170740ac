"""The figures of scores: hits against false commands, subjects in pairs, and sensitivity."""

from math import ceil
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from swpc_core.methods import METHODS
from swpc_core.tables.drawing import (
    COLOURS,
    DASHES,
    MARKERS,
    WIDTH,
    add_legend,
    mark,
    printable,
    scenario_panels,
)
from swpc_core.tables.item import Item
from swpc_core.tables.scores import Result, Scores

Style = dict[str, Any]
_POINTS = 120
_TICKS = (0, 1, 2, 5, 10, 20, 30, 60, 120, 240, 480)
_EMPHASISED = {"swpc": ("#000000", "o"), "swpc_plus": ("#D55E00", "s")}
_BASELINE_COLOURS = [colour for colour in COLOURS if colour not in ("#000000", "#D55E00")]
_CHANCE: Style = {"color": "0.5", "linestyle": (0, (5, 2)), "lw": 1.4, "zorder": 1.5}
_MOST_NAMED = 20  # points in a panel
_DODGE = 0.008
"""The shift between lines as a share of the axis, so that error bars don't hide each other."""


def hit_rate(item: Item, scores: Scores) -> Figure:
    """Net hits and hits against false commands per minute, as the threshold moves."""
    (dataset,), metrics = (
        item.datasets,
        {"net_hit_rate": "Net hits (%)", "hit_rate": "Hit rate (%)"},
    )
    figure, rows = scenario_panels(
        item.scenarios, "False commands per minute of rest", list(metrics.values()), 4.8
    )
    figure.suptitle(printable(dataset.label))
    styles = method_styles(item)
    quantiles = [variant for variant in scores.variants() if variant.startswith("q")]
    quantiles.sort(key=lambda variant: -float(variant[1:]))  # from the strictest gate
    for scenario in item.scenarios:
        steps = {m: [scores.of(dataset, scenario, m, q) for q in quantiles] for m in styles}
        for metric, panels in zip(metrics, rows, strict=True):
            mark(axes := panels[scenario], item.options["budget"])
            _draw_curves(axes, steps, metric, styles)
            for method, style in styles.items():
                own, above = scores.of(dataset, scenario, method), {"zorder": style["zorder"] + 2}
                if own.has(metric):
                    axes.plot(own.false_rate(), own[metric].mean(), **style | above, clip_on=False)
    for panels in rows:
        _scale(list(panels.values()))
    handles = [Line2D([], [], **style) for style in (*styles.values(), _CHANCE)]
    add_legend(figure, handles, [*(method.marked for method in item.methods), "Chance"])
    return figure


def _curves(steps: list[Result], metric: str, rates: np.ndarray, prefix: str = "") -> np.ndarray:
    """Each subject's metric at these rates of false commands, (subjects, rates).

    Under the refractory time, a lower threshold can give fewer false commands. Such steps are
    passed over, so that a curve never doubles back.
    """
    lines: dict[str, dict[float, float]] = {}
    for step in steps:
        values = step[prefix + metric].to_dict()
        for subject, rate in step[f"{prefix}false_per_min"].items():
            if subject in values:
                line = lines.setdefault(subject, {0.0: 0.0})  # a gate that never opens
                if rate >= max(line):
                    line[rate] = values[subject]
    found = [np.interp(rates, list(line), list(line.values())) for line in lines.values()]
    return np.reshape(found, (len(found), len(rates)))


def _draw_curves(
    axes: Axes, steps: dict[str, list[Result]], metric: str, styles: dict[str, Style]
) -> None:
    seen = [rate for each in steps.values() for step in each for rate in step["false_per_min"]]
    rates = np.linspace(0, 1, _POINTS) ** 2 * max([1, *seen])
    for method, style in styles.items():
        if len(values := _curves(steps[method], metric, rates)):
            mean = values.mean(axis=0)
            axes.plot(rates, mean, **{**style, "marker": ""})
            if len(values) > 1:
                error = values.std(axis=0, ddof=1) / len(values) ** 0.5
                shade = {"color": style["color"], "alpha": min(0.15, 0.6 / len(styles)), "lw": 0}
                axes.fill_between(rates, mean - error, mean + error, **shade)
    chance = np.vstack([_curves(each, metric, rates, "chance_") for each in steps.values()])
    if len(chance):
        axes.plot(rates, chance.mean(axis=0), label="chance", **_CHANCE)


def _scale(panels: list[Axes]) -> None:
    """A square-root axis keeps zero, and gives room to the low rates that matter in use."""
    right = 1.05 * max(1, *(axes.dataLim.x1 for axes in panels[0].figure.axes))
    top = 1.08 * max(10, *(axes.dataLim.y1 for axes in panels))
    bottom = min(0, *(axes.dataLim.y0 for axes in panels)) - 0.03 * top
    shared = panels[0]
    shared.set_xscale("function", functions=(lambda x: np.sqrt(np.maximum(x, 0)), np.square))
    ticks = [tick for tick in _TICKS if tick <= right]
    shared.set_xticks(ticks, [str(tick) for tick in ticks])
    shared.set(xlim=(0, right), ylim=(bottom, min(top, 102)))


def paired(item: Item, scores: Scores) -> Figure:
    """A panel for each method against the first, and in it a point for each subject."""
    (scenario,), (reference, *others) = item.scenarios, item.methods
    columns = min(len(others), 3 if len(others) < 7 else 4)
    rows, side = ceil(len(others) / columns), WIDTH / max(columns, 2)
    figure = Figure(figsize=(WIDTH, rows * side), layout="constrained")
    styles: list[Style] = [_dataset_style(n) | {"linestyle": ""} for n in range(len(item.datasets))]
    named = sum(len(dataset.subjects) for dataset in item.datasets) <= _MOST_NAMED
    for place, method in enumerate(others, 1):
        axes = figure.add_subplot(rows, columns, place, aspect="equal")
        for dataset, style in zip(item.datasets, styles, strict=True):
            x, y = (scores.finished(dataset, scenario, m.name) for m in (method, reference))
            xs, ys = x[item.options["metric"]].align(y[item.options["metric"]], join="inner")
            axes.plot(xs.to_numpy(), ys.to_numpy(), **style)
            for who in xs.index if named else ():
                beside: Style = {
                    "xytext": (3, 3),
                    "textcoords": "offset points",
                    "in_layout": False,
                }
                axes.annotate(printable(who), (xs[who], ys[who]), size=6, color="0.35", **beside)
        axes.set(xlabel=printable(method.marked), ylabel=printable(reference.marked))
    seen = [value for axes in figure.axes for value in axes.dataLim.extents]
    limits = min([0, *filter(np.isfinite, seen)]) - 5, max([10, *filter(np.isfinite, seen)]) + 8
    for axes in figure.axes:
        axes.plot(limits, limits, color="0.6", linewidth=0.7, zorder=1)
        axes.set(xlim=limits, ylim=limits)
    handles = [Line2D([], [], **style) for style in styles]
    add_legend(figure, handles, [dataset.label for dataset in item.datasets])
    return figure


def _dataset_style(index: int) -> Style:
    return {
        "color": COLOURS[index % len(COLOURS)],
        "marker": MARKERS[index % len(MARKERS)],
        "linestyle": DASHES[index % len(DASHES)],
    }


def sensitivity(item: Item, scores: Scores) -> Figure:
    """SWPC's ACC against one setting, with a line for each dataset."""
    figure, (panels,) = scenario_panels(item.scenarios, item.options["axis"], ["ACC (%)"], 2.5)
    settings = [variant for variant in scores.variants() if not variant.startswith("q")]
    styles = [_dataset_style(index) for index in range(len(item.datasets))]
    for scenario, axes in panels.items():
        mark(axes, item.options["default"])
        lines = [
            {float(x): scores.of(dataset, scenario, "swpc", x)["acc"] for x in settings}
            for dataset in item.datasets
        ]
        draw_means(axes, lines, styles)
    handles = [Line2D([], [], **style) for style in styles]
    add_legend(figure, handles, [dataset.label for dataset in item.datasets])
    return figure


def draw_means(axes: Axes, lines: list[dict[float, pd.Series]], styles: list[Style]) -> None:
    """Each line has the subjects' scores at each x. Bars are one standard error."""
    for index, (line, style) in enumerate(zip(lines, styles, strict=True)):
        values = pd.DataFrame(line).dropna(axis="columns", how="all").sort_index(axis="columns")
        if len(x := values.columns.to_numpy()):
            shift = (index - (len(lines) - 1) / 2) * _DODGE * (x[-1] - x[0])
            axes.errorbar(x + shift, values.mean(), values.sem().fillna(0), elinewidth=0.6, **style)
            if len(x) <= 5:
                axes.set_xticks(x)


def method_styles(item: Item) -> dict[str, Style]:
    """By method. One of ours looks the same whichever others are selected."""
    names = [method.name for method in item.methods]
    others = [name for name in dict.fromkeys([*METHODS, *names]) if name not in _EMPHASISED]
    styles: dict[str, Style] = {
        name: {"color": colour, "marker": marker, "lw": 1.9, "zorder": 3}
        for name, (colour, marker) in _EMPHASISED.items()
    }
    for index, name in enumerate(others):
        styles[name] = {
            "color": _BASELINE_COLOURS[index % len(_BASELINE_COLOURS)],
            "marker": MARKERS[2 + index % (len(MARKERS) - 2)],
            "linestyle": DASHES[index % len(DASHES)],
            "lw": 0.9,
            "zorder": 2,
        }
    marker = {"ms": 7, "markeredgecolor": "white", "markeredgewidth": 0.5}
    return {name: styles[name] | marker for name in names}
