"""What a mean can hide: the commands of each subject, and of each class."""

from swpc_core.scoring.commands import of_class
from swpc_core.tables import cells, inference
from swpc_core.tables.cells import FALSE_RATE, HIT_RATE, NET_HITS, SHAM, TRIGGERED, Metric
from swpc_core.tables.item import Item, mark_notes, method_label
from swpc_core.tables.model import Cell, Column, Row, Table
from swpc_core.tables.scores import Result, Scores
from swpc_core.tables.self_paced import NET

_PER_CLASS = (HIT_RATE, cells.metric("precision"), TRIGGERED)
_ALL = "All: the mean across subjects, but for false commands their sum over the summed rest."


def by_subject(item: Item, scores: Scores, budget: Scores | None = None) -> Table:
    (dataset,), (scenario,) = item.datasets, item.scenarios
    columns = [
        cells.METHOD,
        Column("All", ("all",)),
        Column("Worst", ("worst",)),
        *(Column(subject, (f"subject {subject}",), "Subject") for subject in dataset.subjects),
    ]
    panels = []
    for threshold, words, results in cells.by_threshold(item, dataset, scenario, scores, budget):
        more = (HIT_RATE, cells.metric("wrong_rate")) if threshold == "own" else ()
        for metric in (NET_HITS, FALSE_RATE, *more, SHAM):
            if metric == SHAM and not any(result[SHAM.name] for result in results.values()):
                continue
            rows = [
                [cells.method(method), *_subject_cells(metric, result, dataset.subjects)]
                for method, result in results.items()
            ]
            panels.append(cells.panel(rows, dataset, scenario, f"{metric.label}, {words}"))
            panels[-1].keys.update(threshold=threshold, score=metric.name)
    return Table(columns, panels, [NET, _ALL, *mark_notes(item.methods)])


def _subject_cells(metric: Metric, result: Result, subjects: tuple[str, ...]) -> Row:
    values, overall = metric.of(result), inference.overall(metric, result).values[0]
    worst = (min if metric in (NET_HITS, HIT_RATE) else max)(values.values(), default=None)
    shown = [overall if isinstance(overall, float) else None, worst, *map(values.get, subjects)]
    return [cells.number(value, metric.decimals) for value in shown]


def by_class(item: Item, scores: Scores) -> Table:
    (dataset,), (scenario,) = item.datasets, item.scenarios
    columns = [
        Column("Asked for", ("asked_for",), align="l"),
        *(Column(name, (f"command {name}",), "First command") for name in dataset.classes),
        Column("None", ("no_command",), "First command"),
        *(metric.column() for metric in _PER_CLASS),
    ]
    panels = []
    for method in item.methods:
        result = scores.of(dataset.name, scenario, method)
        rows = [_class_row(result, name, dataset.classes) for name in dataset.classes]
        false = [_total(result, of_class("false_commands", name)) for name in dataset.classes]
        empty = [Cell("", (None,) * len(column.fields)) for column in columns[len(false) + 1 :]]
        rows.append([cells.text("(rest)"), *(cells.number(n, 0) for n in false), *empty])
        panels.append(cells.panel(rows, dataset, scenario, method_label(method)))
        panels[-1].keys["method"] = str(cells.method(method).values[0])
    return Table(columns, panels, mark_notes(item.methods))


def _class_row(result: Result, name: str, classes: tuple[str, ...]) -> Row:
    counts = [_total(result, of_class("confusion", name, other)) for other in classes]
    trials = _total(result, of_class("n_trials", name))
    missed = None if trials is None else trials - sum(filter(None, counts))
    shares = [Metric(of_class(m.name, name), m.label).summary(result) for m in _PER_CLASS]
    return [cells.text(name), *(cells.number(count, 0) for count in (*counts, missed)), *shares]


def _total(result: Result, metric: str) -> float | None:
    return sum(result[metric].values()) if result[metric] else None
