"""Each method beside its controls, and what it may mean if one comes close."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from statistics import fmean

from swpc_core.settings.controls import CONTROLS, MUSCLE_METHOD
from swpc_core.tables import cells, inference
from swpc_core.tables.cells import FALSE_RATE, GATE_AUC, NET_HITS, TRIGGERED
from swpc_core.tables.item import Dataset, Item, mark_notes, method_label
from swpc_core.tables.model import Cell, Column, Row, Table
from swpc_core.tables.scores import Result, Scores
from swpc_lab.controls.checks import Verdict, verdict

_METRICS = (TRIGGERED, GATE_AUC, NET_HITS, FALSE_RATE)
_WORDS = {"close": "comes close", "apart": "stays under", "unclear": "unclear"}
_NOTE = (
    "A verdict rests on triggered ACC and gate AUC, which need no threshold; at chance they are "
    "one over the number of classes, and 0.5. It is unclear if either score could be luck, or "
    "if the control is not far behind. The last column counts the subjects for whom the control "
    "comes close; the CSV file names them."
)
_FEWER = (
    "A control that only some subjects allow is averaged over those, and the “Real” row over all. "
    "Read the verdict, which compares the same subjects, and not the gap between the rows."
)
_SKIPPED = "skipped["


@dataclass(frozen=True)
class _Judged:
    """One control against one method. The group's mean can hide a subject, so each is judged."""

    method: str
    subjects: list[str]
    """Those that have the control."""
    close: list[str]
    kind: str = ""
    sentence: str = ""
    """For the group if the control comes close there, or else for the subjects where it does."""


def controls(item: Item, scores: Scores, refitted: Scores) -> Table:
    (scenario,), blank = item.scenarios, [Cell("", (None,))] * 2
    columns = [
        cells.METHOD,
        Column("Signal", ("signal",), align="l"),
        TRIGGERED.column("Triggered (%)"),
        *map(inference.column, _METRICS[1:]),
        Column("Verdict", ("verdict",), align="l"),
        Column("Close", ("close_for",)),
    ]
    table = Table(columns, [], [_NOTE, inference.POOLED, *mark_notes(item.methods)], stub=2)
    for dataset in item.datasets:
        rows: list[Row] = []
        skipped: list[str] = []
        judged: dict[str, list[_Judged]] = {control: [] for control in CONTROLS}
        for method in item.methods:
            real, name = scores.of(dataset.name, scenario, method), cells.method(method)
            rows.append([name, Cell("Real", ("real",)), *_means(real), *blank])
            for control, label in CONTROLS.items():
                fitted = MUSCLE_METHOD if control == "muscle" else method
                result = refitted.of(dataset.name, scenario, fitted, control)
                judged[control].append(_judge(control, method, real, result, dataset))
                names = [Cell("", name.values), Cell(label, (control,))]
                rows.append([*names, *_means(result), *_verdict(judged[control][-1])])
                skipped += _skipped(label, result, dataset)
        for each in judged.values():
            table.warnings.extend(_warning(cells.case_heading(dataset, scenario), each))
            if any(0 < len(one.subjects) < len(dataset.subjects) for one in each):
                table.notes.insert(0, _FEWER)
        table.warnings.extend(dict.fromkeys(skipped))  # silence would read as a control passed
        table.panels.append(cells.panel(rows, dataset, scenario, dataset.label))
    return table


def _means(result: Result) -> Row:
    return [inference.overall(metric, result) for metric in _METRICS]


def _judge(control: str, method: str, real: Result, result: Result, dataset: Dataset) -> _Judged:
    subjects = [who for who in dataset.subjects if who in result["n_trials"]]
    if not subjects:
        return _Judged(method, [], [])

    def of(group: Collection[str]) -> Verdict:
        return verdict(control, _pooled(real, group), _pooled(result, group), len(dataset.classes))

    overall, close = of(subjects), [who for who in subjects if of([who]).kind == "close"]
    sentence = overall.sentence if overall.kind == "close" else ""
    if close and not sentence:
        sentence = of(close[:1]).sentence
    return _Judged(method, subjects, close, overall.kind, sentence)


def _verdict(judged: _Judged) -> Row:
    if not judged.subjects:
        return [cells.text("not possible"), Cell("", (None,))]
    return [
        Cell(_WORDS[judged.kind], (judged.kind,), bold=judged.kind == "close"),
        Cell(f"{len(judged.close)} of {len(judged.subjects)}", (", ".join(judged.close),)),
    ]


def _warning(where: str, judged: list[_Judged]) -> Iterator[str]:
    """One for each control. It quotes the last method, which is ours or the user's if any is."""
    flagged = [each for each in reversed(judged) if each.sentence]
    if flagged:
        first, *others = sorted(flagged, key=lambda each: each.kind != "close")
        who, more = "", []
        if first.kind != "close":
            who = f", subject {first.close[0]}"
            more += [cells.subjects(first.close[1:])] * (len(first.close) > 1)
        for each in others:
            some = f" ({cells.subjects(each.close)})" * (each.kind != "close")
            more.append(method_label(each.method) + some)
        also = f" This control also comes close for {'; '.join(more)}." * bool(more)
        yield f"{method_label(first.method)} on {where}{who}: {first.sentence}{also}"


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
            notes.append(
                f"The control “{label}” is not possible for {dataset.label}{some}: {reason}."
            )
    return notes
