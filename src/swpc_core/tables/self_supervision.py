"""Tables of what SSL does: with and without it, the ablation, and offline SSL."""

from collections.abc import Sequence

from swpc_core.tables import cells, inference
from swpc_core.tables.cells import ACC, Metric
from swpc_core.tables.item import SCENARIO_LABELS, Item, mark_notes
from swpc_core.tables.model import Cell, Column, Panel, Row, Table
from swpc_core.tables.scores import Result, Scores

_PARTS = {
    "prescreen_ssl": "Prescreener SSL",
    "classify_ssl": "Classifier SSL",
    "averaging": "Averaging",
}
_VARIANTS = (
    "none",
    *_PARTS,
    "prescreen_ssl+classify_ssl",
    "prescreen_ssl+averaging",
    "classify_ssl+averaging",
    "all",
)
_SIDES = {"averaging": ("Without SSL", "_without_ssl"), "all": ("With SSL", "_with_ssl")}
_DIFFERENCE = "The difference is paired across subjects, with its 95% confidence interval."
_AVERAGE = "The average is the mean of the datasets' means."


def identification(item: Item, ablation: Scores) -> Table:
    labels = {
        cells.IDENTIFICATION: "Accuracy",
        cells.RECALL: "MI recall",
        cells.SPECIFICITY: "Rest specificity",
    }
    columns = [
        metric.column(label, side, suffix)
        for side, suffix in _SIDES.values()
        for metric, label in labels.items()
    ]
    return _without_and_with(item, ablation, list(labels), columns, "Accuracy difference")


def triggered(item: Item, ablation: Scores) -> Table:
    columns = [cells.TRIGGERED.column(side, "", suffix) for side, suffix in _SIDES.values()]
    return _without_and_with(item, ablation, [cells.TRIGGERED], columns, "Difference")


def _without_and_with(
    item: Item, ablation: Scores, metrics: Sequence[Metric], columns: list[Column], last: str
) -> Table:
    """A row per dataset: the metrics on both sides, then the difference in the first."""
    panels = []
    for scenario in item.scenarios:
        rows = []
        for dataset in item.datasets:
            plain, refined = (ablation.of(dataset.name, scenario, "swpc", side) for side in _SIDES)
            test = inference.compare(metrics[0].of(refined), metrics[0].of(plain))
            sides = [metric.summary(side) for side in (plain, refined) for metric in metrics]
            rows.append([cells.text(dataset.label), *sides, inference.difference(test, 1)])
        notes = [_DIFFERENCE]
        if len(rows) > 1:
            rows.append(_average_row(rows))
            notes.append(_AVERAGE)
        panels.append(Panel(rows, {"scenario": scenario}, SCENARIO_LABELS[scenario].capitalize()))
    first = Column("Dataset", ("dataset",), align="l")
    return Table([first, *columns, inference.interval_column(last, "difference")], panels, notes)


def _average_row(rows: list[Row]) -> Row:
    *scores, difference = list(zip(*rows, strict=True))[1:]
    averages = [*(_average(column, 1) for column in scores), _average(difference, 1, signed=True)]
    padded = [
        Cell(cell.text, (*cell.values, *[None] * (len(above.values) - 1)), note=cell.note)
        for cell, above in zip(averages, rows[0][1:], strict=True)
    ]
    return [cells.text("Average"), *padded]


def _average(means: Sequence[Cell], decimals: int, signed: bool = False) -> Cell:
    """The mean of the datasets' means, or a dash if one of them is missing."""
    present = [value for cell in means if isinstance(value := cell.values[0], float)]
    complete = len(present) == len(means)
    return cells.number(cells.mean(present) if complete else None, decimals, signed)


def ablation(item: Item, scores: Scores) -> Table:
    (scenario,), several = item.scenarios, len(item.datasets) > 1
    columns = [
        *(Column(label, (part,), align="c") for part, label in _PARTS.items()),
        *(cells.summary_column(dataset.label, dataset.label) for dataset in item.datasets),
        *([Column("Average", ("average",))] if several else []),
    ]
    rows = []
    for variant in _VARIANTS:
        on = [variant == "all" or part in variant.split("+") for part in _PARTS]
        switches = [Cell("•", ("on",)) if flag else Cell("", ("off",)) for flag in on]
        results = [scores.of(dataset.name, scenario, "swpc", variant) for dataset in item.datasets]
        means = [cells.summary(ACC.of(result).values(), 2) for result in results]
        rows.append([*switches, *means, *([_average(means, 2)] if several else [])])
    cells.embolden_best(rows, range(len(_PARTS), len(columns)), 2)
    notes = [_AVERAGE] if several else []
    return Table(columns, [Panel(rows, {"scenario": scenario})], notes, stub=len(_PARTS))


def offline(item: Item, online_scores: Scores, offline_scores: Scores) -> Table:
    (scenario,), several = item.scenarios, len(item.datasets) > 1
    groups = [*(dataset.label for dataset in item.datasets), *(["Average"] if several else [])]
    columns = [
        cells.METHOD,
        *(Column(m, (f"{g} {m.lower()}",), g) for g in groups for m in ("Online", "Offline")),
        Column("Offline − online", ("difference",)),
    ]
    rows = []
    for method in item.methods:
        before = _means([online_scores.of(d.name, scenario, method) for d in item.datasets])
        after = _means(
            [offline_scores.of(d.name, scenario, method, "offline") for d in item.datasets]
        )
        pairs = [cell for pair in zip(before, after, strict=True) for cell in pair]
        rows.append([cells.method(method), *pairs, cells.change(before[-1], after[-1], 2)])
    cells.embolden_best(rows, range(1, len(columns) - 1), 2)
    notes = [*([_AVERAGE] if several else []), *mark_notes(item.methods)]
    return Table(columns, [Panel(rows, {"scenario": scenario})], notes)


def _means(results: list[Result]) -> list[Cell]:
    """The mean ACC on each dataset, and their average if there are several."""
    means = [cells.number(cells.mean(ACC.of(result).values()), 2) for result in results]
    return [*means, _average(means, 2)] if len(means) > 1 else means
