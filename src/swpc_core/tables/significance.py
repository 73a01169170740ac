"""Tables of paired t-tests."""

from dataclasses import replace

from swpc_core.scoring.statistics import adjust
from swpc_core.settings.metrics import THRESHOLD_FREE
from swpc_core.tables import cells, inference
from swpc_core.tables.cells import ACC
from swpc_core.tables.item import Item, mark_notes
from swpc_core.tables.model import Column, Table
from swpc_core.tables.scores import Scores

_CORRECTIONS = {"benjamini_hochberg": "Benjamini–Hochberg", "holm": "Holm"}
_SSL_METRICS = (
    ACC,
    cells.TRIGGERED,
    cells.IDENTIFICATION,
    replace(cells.GATE_AUC, decimals=3),
    cells.HIT_RATE,
    cells.FALSE_RATE,
    cells.NET_HITS,
)
_UNMATCHED = (
    "At their own thresholds the methods give different numbers of false commands, so a "
    "difference may only reflect a stricter gate."
)


def against_reference(item: Item, scores: Scores, budget: Scores | None = None) -> Table:
    (scenario,), metric = item.scenarios, cells.metric(item.options["metric"])
    reference, correction = item.options["reference"], item.options["correction"]
    panels, tests = [], []
    for dataset in item.datasets:
        for threshold, words, results in cells.by_threshold(
            item, dataset, scenario, scores, budget
        ):
            if reference not in results or len(results) < 2:
                continue
            first, rows = metric.of(results.pop(reference)), []
            for method, result in results.items():
                tests.append(inference.compare(first, metric.of(result)))
                numbers = inference.paired_cells(tests[-1], metric.decimals + 1)
                rows.append([cells.method(method), *numbers])
            heading = f"{dataset.label}, {words}" if budget else dataset.label
            panels.append(cells.panel(rows, dataset, scenario, heading))
            panels[-1].keys.update({"threshold": threshold} if budget else {})
    columns = [
        replace(cells.METHOD, label="Against"),
        *inference.TEST_COLUMNS,
        Column("Adjusted p", ("adjusted_p",)),
    ]
    notes = [
        "Differences are in percentage points. " * (metric.scale == 100) + inference.EFFECT,
        f"The {_CORRECTIONS[correction]} adjustment is over the whole table; * marks an adjusted "
        "p below 0.05. The intervals are not adjusted.",
        *[_UNMATCHED] * bool(item.own_thresholds and metric.name not in THRESHOLD_FREE),
        *mark_notes(item.methods),
    ]
    table = Table(columns, panels, notes)
    for row, p in zip(table.rows(), adjust([test.p for test in tests], correction), strict=True):
        row.append(inference.p_value(p, starred=True))
    return table


def ssl_effect(item: Item, ablation: Scores) -> Table:
    panels = []
    for dataset in item.datasets:
        for scenario in item.scenarios:
            refined = ablation.of(dataset.name, scenario, "swpc", "all")
            plain = ablation.of(dataset.name, scenario, "swpc", "averaging")
            rows = []
            for metric in _SSL_METRICS:
                test = inference.compare(metric.of(refined), metric.of(plain))
                numbers = inference.paired_cells(test, max(metric.decimals, 2))
                rows.append([cells.text(metric.label), *numbers])
            heading = cells.case_heading(dataset, scenario)
            panels.append(cells.panel(rows, dataset, scenario, heading))
    columns = [Column("Score", ("score",), align="l"), *inference.TEST_COLUMNS]
    note = f"{inference.EFFECT} Nothing is adjusted for the number of tests."
    return Table(columns, panels, [note])
