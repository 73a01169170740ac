"""The tables and figures of scores by session, and by the number of training trials."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from swpc_core.settings.metrics import METRICS
from swpc_core.steps.plan import SESSIONS
from swpc_core.tables.commands import AREA, net_hits_note
from swpc_core.tables.drawing import WIDTH, add_legend, printable
from swpc_core.tables.figures import draw_means, method_styles
from swpc_core.tables.item import Item, mark_notes
from swpc_core.tables.scores import (
    CASE,
    METHOD,
    POOLED,
    Result,
    Scores,
    method_row,
    overall_columns,
    shown,
)
from swpc_core.tables.table import Column, Table

_DRAWN = ("net_hit_area", "net_hit_rate", "false_per_min")
_METRICS = (*_DRAWN, "hit_rate", "triggered_acc", "gate_auc")
_MOST_UPRIGHT = 24  # characters under a panel


def _steps(item: Item, scores: Scores, method: str) -> dict[str, Result]:
    """A method's results in their order, by session or by the number of trials.

    Where no two subjects share a session's name, as with dates, sessions go by their number.
    """
    (dataset,), (scenario,), order = item.datasets, item.scenarios, item.options["order"]
    found = {name: scores.of(dataset, scenario, method, name).frame for name in scores.variants()}
    if not (found := {name: frame for name, frame in found.items() if len(frame)}):
        return {}
    rows = pd.concat(found.values())
    if item.options["kind"] == SESSIONS and len(found) == len(rows) and rows.index.nunique() > 1:
        found = {f"no. {number:g}": frame for number, frame in rows.groupby(order)}
    names = sorted(found, key=lambda name: (name == "all", found[name][order].mean()))
    return {name: Result(found[name]) for name in names}


def table(item: Item, scores: Scores) -> Table:
    (dataset,), (scenario,), metrics = item.datasets, item.scenarios, shown(item, _METRICS)
    key, order = "session" if item.options["kind"] == SESSIONS else "step", item.options["order"]
    columns = [METHOD, Column(item.options["axis"], (key,), text="printed", align="l")]
    columns += [Column("Subjects", ("subjects",), 0), Column("Test trials", ("test_trials",), 0)]
    rows = [
        method_row(method, dataset, scenario, "")
        | {key: name, order: result[order].mean()}
        | {"printed": f"all ({result[order].mean():.0f})" if name == "all" else name}
        | {"subjects": len(result.frame), "test_trials": result["n_trials"].sum()}
        | result.overall(*metrics)
        for method in item.methods
        for name, result in _steps(item, scores, method.name).items()
    ]
    notes = [net_hits_note(item), AREA, POOLED, *mark_notes(item.methods)]
    return Table([*columns, *overall_columns(*metrics)], rows, notes, (*CASE, order), stub=2)


def figure(item: Item, scores: Scores) -> Figure:
    styles = method_styles(item)
    steps = [_steps(item, scores, method) for method in styles]
    names = list(dict.fromkeys(name for each in steps for name in each))
    counts = [max(len(each[name].frame) for each in steps if name in each) for name in names]
    # A step that only some subjects reach would otherwise pass for a change in the score.
    ticks = names
    if len(set(counts)) > 1:
        ticks = [f"{name} (n = {count})" for name, count in zip(names, counts, strict=True)]
    drawn = Figure(figsize=(WIDTH, 2.4), layout="constrained")
    for axes, metric in zip(drawn.subplots(1, len(_DRAWN)), _DRAWN, strict=True):
        lines = [
            {float(names.index(k)): result[metric] for k, result in each.items()} for each in steps
        ]
        draw_means(axes, lines, list(styles.values()))
        turned = 90 * (len(" ".join(ticks)) > _MOST_UPRIGHT)
        axes.set_xticks(range(len(names)), map(printable, ticks), rotation=turned)
        axes.set(xlabel=item.options["axis"], ylabel=METRICS[metric].label)
        axes.set(xlim=(-0.4, len(names) - 0.6))
        axes.set_ylim(bottom=min(0, axes.get_ylim()[0]))
        axes.grid(axis="y")
    handles = [Line2D([], [], **style) for style in styles.values()]
    add_legend(drawn, handles, [method.marked for method in item.methods])
    return drawn
