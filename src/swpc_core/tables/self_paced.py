"""Tables of the decoders' commands, averaged over the subjects."""

from swpc_core.tables import cells, inference
from swpc_core.tables.cells import (
    ACC,
    FALSE_RATE,
    GATE_AUC,
    HIT_RATE,
    NET_HITS,
    SHAM,
    TRIGGERED,
    Metric,
)
from swpc_core.tables.item import Item, in_words, mark_notes, method_label
from swpc_core.tables.model import Cell, Column, Table
from swpc_core.tables.scores import Result, Scores

_COMMANDS = (
    NET_HITS,
    FALSE_RATE,
    HIT_RATE,
    *map(cells.metric, ("class_blind_rate", "wrong_rate", "precision")),
    SHAM,
)
_OTHERS = ("repeats", "rest_open", "blocked", "delay_s", "gate_auc", "nmcc")
NET = (
    "Net hits: hits minus wrong classes, the latter divided by the number of other classes. "
    "Guessing the class scores zero."
)
_OF_COMMANDS = (
    f"{NET} Hits and Wrong: trials whose first command has the right or a wrong class. "
    "Class-blind: the hits that the same gate would get by guessing the class. Precision: the "
    "share of all commands that are right."
)
_OF_OTHERS = (
    "Repeats: further commands per trial. Rest open: rest time with the gate open. Blocked: time "
    "without a usable signal; it is not counted as rest. Delay: a subject's median from cue to "
    "hit. Gate AUC and nMCC (the normalised Matthews correlation over rest and all classes) are "
    "per window. Chance: the same output shifted in time, with the class labels permuted."
)
_OF_SHAM = "Sham: the share of cues that ask for no imagery, yet draw a command."
_NO_HIT = "Subjects without a hit have no delay, and are left out of its mean."
_NO_COMMAND = "Subjects without a command have no precision, and are left out of its mean."


def scores_and_chance(item: Item, scores: Scores) -> Table:
    (dataset,), (scenario,) = item.datasets, item.scenarios
    results = {method: scores.of(dataset.name, scenario, method) for method in item.methods}
    metrics, notes = _of_commands(list(results.values()))
    metrics += map(cells.metric, _OTHERS)
    columns = [cells.METHOD, *(cells.chance_column(inference.column(m), m) for m in metrics)]
    rows = [
        [cells.method(method), *(_with_chance(metric, result) for metric in metrics)]
        for method, result in results.items()
    ]
    notes += [_OF_OTHERS, inference.POOLED, *mark_notes(item.methods)]
    if any(len(result["delay_s"]) < len(result["hit_rate"]) for result in results.values()):
        notes.append(_NO_HIT)
    return Table(columns, [cells.panel(rows, dataset, scenario)], notes)


def _of_commands(results: list[Result]) -> tuple[list[Metric], list[str]]:
    """The metrics that lead a table, and their notes."""
    sham = any(result[SHAM.name] for result in results)
    silent = any(len(result["precision"]) < len(result["hit_rate"]) for result in results)
    notes = [_OF_COMMANDS, *[_OF_SHAM] * sham, *[_NO_COMMAND] * silent]
    return [metric for metric in _COMMANDS if sham or metric != SHAM], notes


def _with_chance(metric: Metric, result: Result) -> Cell:
    if metric != FALSE_RATE:
        return metric.with_chance(result)
    return cells.over_chance(inference.false_rate(result), _pooled_chance(result), metric.decimals)


def _pooled_chance(result: Result) -> float | None:
    """Weight each subject by its minutes of rest, as the pooled score does."""
    rates, minutes = result["chance_false_per_min"], result["rest_minutes"]
    total = sum(minutes.get(subject, 0) for subject in rates)
    count = sum(rate * minutes.get(subject, 0) for subject, rate in rates.items())
    return count / total if total else None


def budget(item: Item, scores: Scores) -> Table:
    (scenario,) = item.scenarios
    metrics, notes = _of_commands(
        [scores.of(d.name, scenario, m, "budget") for d in item.datasets for m in item.methods]
    )
    metrics += [ACC, TRIGGERED]
    columns = [
        cells.METHOD,
        *map(inference.column, metrics),
        ACC.column(f"ACC at τ = {item.options['tau']:g} (%)", suffix="_at_tau"),
    ]
    table = Table(columns, [], [*notes, inference.POOLED, *mark_notes(item.methods)])
    for dataset in item.datasets:
        rows, over = [], []
        for method in item.methods:
            calibrated, fixed = (
                scores.of(dataset.name, scenario, method, v) for v in ("budget", "fixed")
            )
            means = [inference.overall(metric, calibrated) for metric in metrics]
            rows.append([cells.method(method), *means, ACC.summary(fixed)])
            rate, low, _ = inference.false_rate(calibrated).values
            if isinstance(low, float) and low > item.options["budget"]:
                over.append(f"{method_label(method)} ({rate:.1f} a minute)")
        table.panels.append(cells.panel(rows, dataset, scenario, dataset.label))
        if over:
            table.warnings.append(
                f"Clearly over the budget of false commands on "
                f"{cells.case_heading(dataset, scenario)}: {in_words(over)}. "
                "Net hits bought that way are not matched with the others'."
            )
    return table


def plus_ablation(item: Item, scores: Scores) -> Table:
    (scenario,), (method,) = item.scenarios, item.methods
    columns = [
        Column("Variant", ("variant",), align="l"),
        NET_HITS.column(),
        inference.interval_column("Change in net hits", "net_hit_rate_change"),
        inference.column(FALSE_RATE),
        HIT_RATE.column(),
        inference.interval_column("Change in hits", "hit_rate_change"),
        TRIGGERED.column(),
        GATE_AUC.column(),
    ]
    panels = []
    for dataset in item.datasets:
        full, rows = scores.of(dataset.name, scenario, method, "full"), []
        for variant, label in item.options["rows"]:
            result = scores.of(dataset.name, scenario, method, variant)
            against = None if variant == "full" else full
            rows.append(
                [
                    cells.text(label),
                    *_with_change(NET_HITS, result, against),
                    inference.false_rate(result),
                    *_with_change(HIT_RATE, result, against),
                    *(metric.summary(result) for metric in (TRIGGERED, GATE_AUC)),
                ]
            )
        panels.append(cells.panel(rows, dataset, scenario, dataset.label))
    note = (
        "A change is from the first row, in percentage points, paired across subjects and with "
        "its 95% confidence interval."
    )
    return Table(columns, panels, [NET, note, inference.POOLED])


def _with_change(metric: Metric, result: Result, full: Result | None) -> tuple[Cell, Cell]:
    if full is None:
        return metric.summary(result), Cell("", (None, None, None))
    test = inference.compare(metric.of(result), metric.of(full))
    return metric.summary(result), inference.difference(test, 1)
