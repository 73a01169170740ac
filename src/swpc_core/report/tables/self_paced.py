"""Tables of the decoders' commands."""

from dataclasses import replace

from swpc_core.report.item import Item, mark_notes
from swpc_core.report.scores import Result, Scores
from swpc_core.report.tables import cells, inference
from swpc_core.report.tables.cells import ACC, GATE_AUC, HIT_RATE, TRIGGERED, Metric
from swpc_core.report.tables.model import Cell, Column, Row, Table

_WRONG = Metric("wrong_rate", "Wrong (%)")
_FALSE_RATE = Metric("false_per_min", inference.FALSE_RATE.label, 1)
_DELAY = Metric("delay_s", "Delay (s)", 1, 2)
_SELF_PACED = (
    HIT_RATE,
    _WRONG,
    Metric("repeats", "Repeats", 1, 2),
    _FALSE_RATE,
    Metric("rest_open", "Rest open (%)"),
    _DELAY,
    GATE_AUC,
    Metric("nmcc", "nMCC", 1, 2),
)
_DEFINITIONS = (
    "Hits and Wrong: imagery periods whose first command has the right or a wrong class. "
    "Repeats: further commands per period. Rest open: rest time with the gate open. Delay: a "
    "subject's median from cue to hit. Gate AUC and nMCC (the normalised Matthews correlation "
    "over rest and all classes) are per window. Chance: the same output shifted in time, with "
    "the class labels permuted."
)
_NO_HIT = "Subjects without a hit have no delay, and are left out of its mean."


def scores_and_chance(item: Item, scores: Scores) -> Table:
    (dataset,), (scenario,) = item.datasets, item.scenarios
    columns = [cells.METHOD]
    for metric in _SELF_PACED:
        column = inference.FALSE_RATE if metric is _FALSE_RATE else metric.column()
        columns.append(replace(column, fields=(*column.fields, f"{metric.name}_chance")))
    results = {method: scores.of(dataset.name, scenario, method) for method in item.methods}
    rows = [
        [cells.method(method), *(_with_chance(metric, result) for metric in _SELF_PACED)]
        for method, result in results.items()
    ]
    notes = [_DEFINITIONS, inference.POOLED, *mark_notes(item.methods)]
    if any(len(result["delay_s"]) < len(result["hit_rate"]) for result in results.values()):
        notes.append(_NO_HIT)
    return Table(columns, [cells.panel(rows, dataset, scenario)], notes)


def _with_chance(metric: Metric, result: Result) -> Cell:
    if metric is _FALSE_RATE:
        cell, chance = inference.false_rate(result), _pooled_chance(result)
    else:
        cell, chance = metric.summary(result), cells.mean(metric.of(result, "chance_").values())
    below = "" if chance is None else cells.digits(chance, metric.decimals)
    return replace(cell, values=(*cell.values, chance), below=below)


def _pooled_chance(result: Result) -> float | None:
    """Weight each subject by its minutes of rest, as the pooled score does."""
    rates, minutes = result["chance_false_per_min"], result["rest_minutes"]
    total = sum(minutes.get(subject, 0) for subject in rates)
    count = sum(rate * minutes.get(subject, 0) for subject, rate in rates.items())
    return count / total if total else None


def budget(item: Item, scores: Scores) -> Table:
    (scenario,), calibrated = item.scenarios, "At the calibrated threshold"
    columns = [
        cells.METHOD,
        TRIGGERED.column(),
        ACC.column(f"ACC at τ = {item.options['tau']:g} (%)", suffix="_at_tau"),
        *(metric.column(group=calibrated) for metric in (ACC, HIT_RATE, _WRONG)),
        replace(inference.FALSE_RATE, group=calibrated),
    ]
    panels = []
    for dataset in item.datasets:
        rows = [
            _budget_row(
                method,
                scores.of(dataset.name, scenario, method, "fixed"),
                scores.of(dataset.name, scenario, method, "budget"),
            )
            for method in item.methods
        ]
        panels.append(cells.panel(rows, dataset, scenario, dataset.label))
    return Table(columns, panels, [inference.POOLED, *mark_notes(item.methods)])


def _budget_row(method: str, fixed: Result, calibrated: Result) -> Row:
    return [
        cells.method(method),
        TRIGGERED.summary(calibrated),
        ACC.summary(fixed),
        *(metric.summary(calibrated) for metric in (ACC, HIT_RATE, _WRONG)),
        inference.false_rate(calibrated),
    ]


def plus_ablation(item: Item, scores: Scores) -> Table:
    (scenario,), (method,) = item.scenarios, item.methods
    metrics = (TRIGGERED, GATE_AUC, HIT_RATE)
    columns = [
        Column("Variant", ("variant",), align="l"),
        *(metric.column() for metric in metrics),
        inference.interval_column("Change in hits", "hit_rate_change"),
        inference.FALSE_RATE,
    ]
    panels = []
    for dataset in item.datasets:
        full, rows = HIT_RATE.of(scores.of(dataset.name, scenario, method, "full")), []
        for variant, label in item.options["rows"]:
            result = scores.of(dataset.name, scenario, method, variant)
            change = inference.difference(inference.compare(HIT_RATE.of(result), full), 1)
            if variant == "full":
                change = Cell("", (None, None, None))
            means = [metric.summary(result) for metric in metrics]
            rows.append([cells.text(label), *means, change, inference.false_rate(result)])
        panels.append(cells.panel(rows, dataset, scenario, dataset.label))
    note = (
        "The change in hits is from the first row, in percentage points, paired across subjects "
        "and with its 95% confidence interval."
    )
    return Table(columns, panels, [note, inference.POOLED])
