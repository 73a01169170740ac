"""Each method beside its controls, and what it may mean if one comes close."""

from collections.abc import Collection
from statistics import fmean

from swpc_core.config.controls import CONTROLS, MUSCLE_METHOD
from swpc_core.evaluation.controls import Verdict, verdict
from swpc_core.report.item import Dataset, Item, mark_notes, method_label
from swpc_core.report.scores import Result, Scores
from swpc_core.report.tables import cells, inference
from swpc_core.report.tables.cells import FALSE_RATE, GATE_AUC, NET_HITS, TRIGGERED
from swpc_core.report.tables.model import Cell, Column, Row, Table

_METRICS = (TRIGGERED, GATE_AUC, NET_HITS, FALSE_RATE)
_WORDS = {"close": "comes close", "apart": "stays under", "unclear": "unclear"}
_NOTE = (
    "A verdict rests on triggered ACC and gate AUC, which need no threshold; at chance they are "
    "one over the number of classes, and 0.5. It is unclear if either score could be luck. The "
    "last column lists the subjects for whom the control comes close."
)
_SKIPPED = "skipped["


def controls(item: Item, scores: Scores, refitted: Scores) -> Table:
    (scenario,) = item.scenarios
    columns = [
        cells.METHOD,
        Column("Signal", ("signal",), align="l"),
        *map(inference.column, _METRICS),
        Column("Verdict", ("verdict",), align="l"),
        Column("Close for", ("close_for",), align="l"),
    ]
    table = Table(columns, [], [_NOTE, inference.POOLED, *mark_notes(item.methods)], stub=2)
    for dataset in item.datasets:
        rows = []
        for method in item.methods:
            real, blank = scores.of(dataset.name, scenario, method), Cell("", (None,))
            rows.append(
                [cells.method(method), Cell("Real", ("real",)), *_means(real), blank, blank]
            )
            for control, label in CONTROLS.items():
                fitted = MUSCLE_METHOD if control == "muscle" else method
                result = refitted.of(dataset.name, scenario, fitted, control)
                where = cells.case_heading(dataset, scenario)
                judged, warning = _judge(control, real, result, dataset)
                names = [Cell("", cells.method(method).values), Cell(label, (control,))]
                rows.append([*names, *_means(result), *judged])
                table.notes.extend(_skipped(label, result, dataset))
                if warning:
                    table.warnings.append(f"{method_label(method)} on {where}{warning}")
        table.panels.append(cells.panel(rows, dataset, scenario, dataset.label))
    return table


def _means(result: Result) -> Row:
    return [inference.overall(metric, result) for metric in _METRICS]


def _judge(control: str, real: Result, result: Result, dataset: Dataset) -> tuple[Row, str]:
    """The last two cells, and the end of a warning. A group's mean can hide one subject."""
    subjects = [who for who in dataset.subjects if who in result["n_trials"]]
    if not subjects:
        return [cells.text("not possible"), Cell("", (None,))], ""

    def of(group: Collection[str]) -> Verdict:
        return verdict(control, _pooled(real, group), _pooled(result, group), len(dataset.classes))

    overall, close = of(subjects), [who for who in subjects if of([who]).kind == "close"]
    warning = ""
    if overall.kind == "close":
        warning = f": {overall.sentence}"
    elif close:
        warning = f", {cells.subjects(close)} only: {of(close).sentence}"
    words = Cell(_WORDS[overall.kind], (overall.kind,), bold=overall.kind == "close")
    return [words, Cell(cells.listed(close), (", ".join(close),))], warning


def _pooled(result: Result, subjects: Collection[str]) -> dict[str, float]:
    def values(metric: str) -> list[float]:
        return [value for who, value in result[metric].items() if who in subjects]

    means = {m.name: fmean(values(m.name)) for m in (TRIGGERED, GATE_AUC) if values(m.name)}
    return means | {"n_trials": sum(values("n_trials"))}


def _skipped(label: str, result: Result, dataset: Dataset) -> list[str]:
    notes = []
    for metric, lacking in result.metrics.items():
        if metric.startswith(_SKIPPED):
            some = f", {cells.subjects(list(lacking))}" * (len(lacking) < len(dataset.subjects))
            reason = metric[len(_SKIPPED) : -1]
            notes.append(f"“{label}” is not possible for {dataset.label}{some}: {reason}.")
    return notes
