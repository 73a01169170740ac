"""Net hits and hits against false commands per minute, as the threshold moves."""

from statistics import fmean
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from swpc_core.methods import METHODS
from swpc_core.tables.drawing import COLOURS, DASHES, MARKERS, printable
from swpc_core.tables.item import Item, method_label
from swpc_core.tables.panels import add_legend, mark, scenario_panels
from swpc_core.tables.scores import Result, Scores

_ROWS = {"net_hit_rate": "Net hits (%)", "hit_rate": "Hit rate (%)"}
METRICS = (
    *(prefix + name for name in (*_ROWS, "false_per_min") for prefix in ("", "chance_")),
    *("false_commands", "rest_minutes"),
)
_POINTS = 120
_TICKS = (0, 1, 2, 5, 10, 20, 30, 60, 120, 240, 480)
_EMPHASISED = {"swpc": ("#000000", "o"), "swpc_plus": ("#D55E00", "s")}
_BASELINE_COLOURS = [colour for colour in COLOURS if colour not in ("#000000", "#D55E00")]
_CHANCE: dict[str, Any] = {"color": "0.5", "linestyle": (0, (5, 2)), "lw": 1.4, "zorder": 1.5}


def point(result: Result, metric: str) -> tuple[float, float] | None:
    """The pooled false commands a minute, and the metric's mean in percent."""
    count, minutes = result.false_commands()
    if minutes == 0 or not result[metric]:
        return None
    return count / minutes, 100 * fmean(result[metric].values())


def sweep_of(sweep: Scores, dataset: str, scenario: str, method: str) -> list[Result]:
    """The variants `q<share>`, from the strictest gate to the most open."""
    quantiles = [variant for variant in sweep.variants() if variant.startswith("q")]
    quantiles.sort(key=lambda variant: -float(variant[1:]))
    return [sweep.of(dataset, scenario, method, variant) for variant in quantiles]


def curves(steps: list[Result], metric: str, rates: np.ndarray, prefix: str = "") -> np.ndarray:
    """Each subject's metric in percent at these rates of false commands, (subjects, rates).

    Under the refractory time, a lower threshold can give fewer false commands. Such steps are
    passed over, so that a curve never doubles back.
    """
    lines: dict[str, dict[float, float]] = {}
    for step in steps:
        for subject, rate in step[f"{prefix}false_per_min"].items():
            if subject in step[prefix + metric]:
                line = lines.setdefault(subject, {0.0: 0.0})  # a gate that never opens
                if rate >= max(line):
                    line[rate] = 100 * step[prefix + metric][subject]
    found = [np.interp(rates, list(line), list(line.values())) for line in lines.values()]
    return np.reshape(found, (len(found), len(rates)))


def draw(item: Item, scores: Scores, sweep: Scores) -> Figure:
    (dataset,) = item.datasets
    figure, rows = scenario_panels(
        item.scenarios, "False commands per minute of rest", list(_ROWS.values()), 4.8
    )
    figure.suptitle(printable(dataset.label))
    styles = {method: _style(method, item.methods) for method in item.methods}
    for metric, panels in zip(_ROWS, rows, strict=True):
        for scenario, axes in panels.items():
            mark(axes, item.options["budget"])
            steps = {name: sweep_of(sweep, dataset.name, scenario, name) for name in item.methods}
            _draw_curves(axes, steps, metric, styles)
            for method, style in styles.items():
                if own := point(scores.of(dataset.name, scenario, method), metric):
                    axes.plot(*own, **{**style, "zorder": style["zorder"] + 2}, clip_on=False)
        _scale(list(panels.values()))
    handles = [Line2D([], [], **style) for style in (*styles.values(), _CHANCE)]
    add_legend(figure, handles, [*map(method_label, item.methods), "Chance"])
    return figure


def _draw_curves(
    axes: Axes, steps: dict[str, list[Result]], metric: str, styles: dict[str, dict[str, Any]]
) -> None:
    seen = [r for each in steps.values() for step in each for r in step["false_per_min"].values()]
    rates = np.linspace(0, 1, _POINTS) ** 2 * max([1, *seen])
    for method, style in styles.items():
        if len(values := curves(steps[method], metric, rates)):
            mean = values.mean(axis=0)
            axes.plot(rates, mean, **{**style, "marker": ""})
            if len(values) > 1:
                error = values.std(axis=0, ddof=1) / len(values) ** 0.5
                shade = {"color": style["color"], "alpha": min(0.15, 0.6 / len(styles)), "lw": 0}
                axes.fill_between(rates, mean - error, mean + error, **shade)
    chance = np.vstack([curves(each, metric, rates, "chance_") for each in steps.values()])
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


def _style(method: str, selected: tuple[str, ...]) -> dict[str, Any]:
    """One of our methods looks the same whichever others are selected."""
    edge = {"markeredgecolor": "white", "markeredgewidth": 0.5}
    if method in _EMPHASISED:
        colour, marker = _EMPHASISED[method]
        return {"color": colour, "marker": marker, "lw": 1.9, "ms": 7, "zorder": 3, **edge}
    names = dict.fromkeys([*METHODS, *selected])
    index = [name for name in names if name not in _EMPHASISED].index(method)
    return {
        "color": _BASELINE_COLOURS[index % len(_BASELINE_COLOURS)],
        "marker": MARKERS[2 + index % (len(MARKERS) - 2)],
        "linestyle": DASHES[index % len(DASHES)],
        "lw": 0.9,
        "ms": 7,
        "zorder": 2,
        **edge,
    }
