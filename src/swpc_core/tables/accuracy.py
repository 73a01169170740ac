"""Tables that compare the methods' accuracy."""

from swpc_core.tables import cells
from swpc_core.tables.cells import ACC
from swpc_core.tables.item import Item, described, mark_notes
from swpc_core.tables.model import Column, Table
from swpc_core.tables.scores import Scores

_ROOM_FOR_TWO_DECIMALS = 10  # subjects
_CHANCE = (
    "Chance is the mean ACC of the same output shifted in time, with the class labels permuted. "
    "It falls below one over the class count if the gate is often closed."
)


def by_subject(item: Item, scores: Scores) -> Table:
    (dataset,), (scenario,) = item.datasets, item.scenarios
    decimals = 2 if len(dataset.subjects) <= _ROOM_FOR_TWO_DECIMALS else 1
    columns = [
        cells.METHOD,
        *(Column(subject, (f"subject {subject}",), "Subject") for subject in dataset.subjects),
        Column("Mean", ("mean", "sd")),
        Column("Chance", ("chance",)),
    ]
    rows = []
    for method in item.methods:
        result = scores.of(dataset.name, scenario, method)
        acc = ACC.of(result)
        rows.append(
            [
                cells.method(method),
                *(cells.number(acc.get(subject), decimals) for subject in dataset.subjects),
                cells.summary(acc.values(), decimals),
                cells.number(cells.mean(ACC.of(result, "chance_").values()), decimals),
            ]
        )
    cells.embolden_best(rows, range(1, len(columns) - 1), decimals)
    notes = [_CHANCE, *_own_thresholds(item), *mark_notes(item.methods)]
    return Table(columns, [cells.panel(rows, dataset, scenario)], notes)


def modules(item: Item, scores: Scores) -> Table:
    metrics = (cells.IDENTIFICATION, cells.RECALL, cells.SPECIFICITY, cells.TRIGGERED, ACC)
    columns = [cells.METHOD, *(each.column(each.label.removesuffix(" (%)")) for each in metrics)]
    columns.insert(-1, Column("Its chance", ("triggered_acc_chance",)))
    panels = []
    for dataset in item.datasets:
        for scenario in item.scenarios:
            results = {name: scores.of(dataset.name, scenario, name) for name in item.methods}
            rows = []
            for name, result in results.items():
                rows.append([cells.method(name), *(metric.summary(result) for metric in metrics)])
                chance = cells.mean(cells.TRIGGERED.of(result, "chance_").values())
                rows[-1].insert(-1, cells.number(chance, 1))
            heading = cells.case_heading(dataset, scenario)
            panels.append(cells.panel(rows, dataset, scenario, heading))
    return Table(columns, panels, [*_own_thresholds(item), *mark_notes(item.methods)])


def _own_thresholds(item: Item) -> list[str]:
    labels = [described(name).label for name in item.own_thresholds]
    note = (
        f"At a threshold of their own, not τ: {', '.join(labels)}. A stricter gate lowers ACC, "
        "which gives no credit for fewer false commands."
    )
    return [note] if labels else []
