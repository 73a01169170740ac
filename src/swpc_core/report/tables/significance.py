"""Tables of paired t-tests."""

from dataclasses import replace

from swpc_core.evaluation.statistics import adjust
from swpc_core.report.item import Item, mark_notes
from swpc_core.report.scores import Scores
from swpc_core.report.tables import cells, inference
from swpc_core.report.tables.cells import ACC, Metric
from swpc_core.report.tables.model import Column, Table

_CORRECTIONS = {"benjamini_hochberg": "Benjamini–Hochberg", "holm": "Holm"}
_SSL_METRICS = (
    ACC,
    cells.TRIGGERED,
    cells.IDENTIFICATION,
    replace(cells.GATE_AUC, decimals=3),
    cells.HIT_RATE,
    Metric("false_per_min", "False / min", 1),
)


def against_baselines(item: Item, scores: Scores) -> Table:
    (scenario,), correction = item.scenarios, item.options["correction"]
    tests = {
        (dataset, method): inference.compare(
            ACC.of(scores.of(dataset.name, scenario, "swpc")),
            ACC.of(scores.of(dataset.name, scenario, method)),
        )
        for dataset in item.datasets
        for method in item.methods
    }
    adjusted = adjust([test.p for test in tests.values()], correction)
    panels = {each: cells.panel([], each, scenario, each.label) for each in item.datasets}
    for ((dataset, method), test), p in zip(tests.items(), adjusted, strict=True):
        panels[dataset].rows.append(
            [cells.method(method), *inference.paired_cells(test, 2), inference.p_value(p, True)]
        )
    columns = [
        replace(cells.METHOD, label="Baseline"),
        *inference.TEST_COLUMNS,
        Column("Adjusted p", ("adjusted_p",)),
    ]
    notes = [
        f"Differences are in percentage points. {inference.EFFECT}",
        f"The {_CORRECTIONS[correction]} adjustment is over the whole table; * marks an adjusted "
        "p below 0.05. The intervals are not adjusted.",
        *mark_notes(item.methods),
    ]
    return Table(columns, list(panels.values()), notes)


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
