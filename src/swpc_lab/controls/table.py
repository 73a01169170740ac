"""The table of each method beside its controls, and what it may mean if one comes close."""

from collections.abc import Iterator
from dataclasses import dataclass

from swpc_core.settings.controls import CONTROLS, MUSCLE_METHOD
from swpc_core.tables.item import Dataset, Item, MethodLabel, mark_notes, subjects_in_words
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
from swpc_core.tables.table import Column, Row, Table
from swpc_lab.controls.checks import Finding, compare

_METRICS = ("triggered_acc", "gate_auc", "net_hit_rate", "false_per_min")
_WORDS = {"close": "comes close", "apart": "stays under", "unclear": "unclear"}
_NOTE = (
    "A verdict rests on {}. It is unclear if either score could be luck, or if the control is not "
    "far behind. The last column counts the subjects for whom the control comes close; the CSV "
    "file names them."
)
_GATE = "the gate AUC, which needs no threshold and is 0.5 at chance"
_CLASSES = "triggered ACC, whose chance level is one over the number of classes, and on "
_FEWER = (
    "A control that only some subjects allow is averaged over those, and the “Real” row over all. "
    "Read the verdict, which compares the same subjects, and not the gap between the rows."
)
_SKIPPED = "skipped["


@dataclass(frozen=True)
class _Judged:
    """One control against one method. The group's mean can hide a subject, so each is judged."""

    method: MethodLabel
    subjects: list[str]
    """Those that have the control."""
    close: list[str]
    kind: str = ""
    sentence: str = ""
    """For the group if the control comes close there, or else for the subjects where it does."""


def controls(item: Item, scores: Scores) -> Table:
    (scenario,), metrics = item.scenarios, shown(item, _METRICS)
    columns = [
        METHOD,
        Column("Signal", ("signal",), text="Signal", align="l"),
        *overall_columns(*metrics),
        Column("Verdict", ("verdict",), text="Verdict", align="l"),
        Column("Close", ("close_for",), text="Close"),
    ]
    notes = [_NOTE.format(_CLASSES * (not item.switch) + _GATE), POOLED, *mark_notes(item.methods)]
    table = Table(columns, [], notes, CASE, stub=2)
    for dataset in item.datasets:
        skipped: list[str] = []
        judged: dict[str, list[_Judged]] = {control: [] for control in CONTROLS}
        for method in item.methods:
            real = scores.of(dataset, scenario, method.name)
            case = method_row(method, dataset, scenario, dataset.label)
            table.rows.append(case | {"signal": "real", "Signal": "Real"} | real.overall(*metrics))
            for control, label in CONTROLS.items():
                fitted = MUSCLE_METHOD if control == "muscle" else method.name
                result = scores.of(dataset, scenario, fitted, control)
                judged[control].append(_judge(control, method, real, result, dataset))
                row = {"marked": "", "signal": control, "Signal": label} | result.overall(*metrics)
                table.rows.append(case | row | _verdict(judged[control][-1], result))
                skipped += _skipped(label, result, dataset)
        for each in judged.values():
            table.warnings.extend(_warning(dataset.heading(scenario), each))
            if any(0 < len(one.subjects) < len(dataset.subjects) for one in each):
                table.notes.insert(0, _FEWER)
        table.warnings.extend(dict.fromkeys(skipped))  # silence would read as a control passed
    return table


def _judge(
    control: str, method: MethodLabel, real: Result, result: Result, dataset: Dataset
) -> _Judged:
    subjects = [who for who in result["n_trials"].index if who in real.frame.index]
    if not subjects:
        return _Judged(method, [], [])

    def of(group: list[str]) -> Finding:
        return compare(control, _pooled(real, group), _pooled(result, group), len(dataset.classes))

    overall, close = of(subjects), [who for who in subjects if of([who]).kind == "close"]
    sentence = overall.sentence if overall.kind == "close" else ""
    if close and not sentence:
        sentence = of(close[:1]).sentence
    return _Judged(method, subjects, close, overall.kind, sentence)


def _pooled(result: Result, subjects: list[str]) -> dict[str, float]:
    frame = result.frame.loc[subjects]
    means = frame.filter(["triggered_acc", "gate_auc"]).mean().dropna()
    return means.to_dict() | {"n_trials": frame["n_trials"].sum()}


def _verdict(judged: _Judged, result: Result) -> Row:
    if not judged.subjects:
        refused = result.frame.filter(like=_SKIPPED).notna().any(axis=None)
        return dict.fromkeys(("verdict", "Verdict"), "not possible" if refused else "not finished")
    return {
        "verdict": judged.kind,
        "Verdict": _WORDS[judged.kind],
        "bold": "verdict" if judged.kind == "close" else "",
        "close_for": ", ".join(judged.close),
        "Close": f"{len(judged.close)} of {len(judged.subjects)}",
    }


def _warning(where: str, judged: list[_Judged]) -> Iterator[str]:
    """One for each control. It quotes the last method, which is ours or the user's if any is."""
    flagged = [each for each in reversed(judged) if each.sentence]
    if flagged:
        first, *others = sorted(flagged, key=lambda each: each.kind != "close")
        who, more = "", []
        if first.kind != "close":
            who = f", subject {first.close[0]}"
            more += [subjects_in_words(first.close[1:])] * (len(first.close) > 1)
        for each in others:
            some = f" ({subjects_in_words(each.close)})" * (each.kind != "close")
            more.append(each.method.marked + some)
        also = f" This control also comes close for {'; '.join(more)}." * bool(more)
        yield f"{first.method.marked} on {where}{who}: {first.sentence}{also}"


def _skipped(label: str, result: Result, dataset: Dataset) -> Iterator[str]:
    for metric in result.frame.filter(like=_SKIPPED):
        if lacking := list(result[metric].index):
            some = f", {subjects_in_words(lacking)}" * (len(lacking) < len(dataset.subjects))
            reason = metric[len(_SKIPPED) : -1]
            yield f"The control “{label}” is not possible for {dataset.label}{some}: {reason}."
