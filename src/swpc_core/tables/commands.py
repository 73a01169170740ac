"""The tables of self-paced scores: over the subjects, for each subject, and for each class."""

from collections.abc import Collection
from dataclasses import replace

from swpc_core.scoring.commands import of_class
from swpc_core.settings.metrics import METRICS
from swpc_core.tables.item import Item, in_words, mark_notes
from swpc_core.tables.scores import (
    CASE,
    METHOD,
    POOLED,
    Result,
    Scores,
    mean_column,
    method_row,
    overall_columns,
    shown,
)
from swpc_core.tables.table import Column, Row, Table, text_column

_OF_COMMANDS = {
    "hit_rate": "Hits: trials whose first command is right.",
    "class_blind_rate": "Class-blind: the hits that the same gate would get by guessing the class.",
    "wrong_rate": "Wrong: trials whose first command has a wrong class.",
    "precision": "Precision: the share of all commands that are right.",
    "sham_rate": "Sham: the share of cues that ask for no imagery, yet draw a command.",
    "ignored_rate": "Ignored: the share of trials of other imagery that draw a command.",
}
_IF_ANY = ("sham_rate", "ignored_rate")
AREA = (
    "Net-hit area: the mean of the net hits over thresholds that give 0.5 to 4 false commands a "
    "minute, on a log scale. Those are set on the test runs, so it ranks the methods, and is not "
    "what a user would get."
)
_OTHERS = ("net_hit_area", "repeats", "rest_open", "blocked", "delay_s", "gate_auc", "nmcc")
_OF_OTHERS = (
    "Repeats: further commands per trial. Rest open: rest time with the gate open. Blocked: time "
    "without a usable signal; it is not counted as rest. Delay: a subject's median from cue to "
    "hit. Gate AUC and nMCC (the normalised Matthews correlation) are per window. Chance: the same "
    "output shifted in time"
)
_LEFT_OUT = {
    "precision": "Subjects without a command have no precision, and are left out of its mean.",
    "delay_s": "Subjects without a hit have no delay, and are left out of its mean.",
}
_PER_CLASS = ("hit_rate", "precision", "triggered_acc")


def net_hits_note(item: Item) -> str:
    of_classes = (
        "Net hits: hits minus wrong classes, the latter divided by the number of other classes. "
        "Guessing the class scores zero."
    )
    of_switch = "A switch's net hits: hits minus those that its false commands would bring by luck."
    notes = (of_switch if len(each.classes) == 1 else of_classes for each in item.datasets)
    return " ".join(dict.fromkeys(notes))


def _leading(item: Item, results: Collection[Result], *more: str) -> tuple[list[str], list[str]]:
    """The metrics of commands, then `more`; and their notes."""
    metrics = [
        metric
        for metric in shown(item, ("net_hit_rate", "false_per_min", *_OF_COMMANDS, *more))
        if metric not in _IF_ANY or any(result.has(metric) for result in results)
    ]
    notes = [" ".join([net_hits_note(item), *filter(None, map(_OF_COMMANDS.get, metrics))])]
    for metric, note in _LEFT_OUT.items():
        if metric in metrics and any(len(r[metric]) < len(r["hit_rate"]) for r in results):
            notes.append(note)
    return metrics, notes


def self_paced(item: Item, scores: Scores) -> Table:
    (dataset,), (scenario,) = item.datasets, item.scenarios
    results = {method: scores.of(dataset, scenario, method.name) for method in item.methods}
    metrics, notes = _leading(item, results.values(), *_OTHERS)
    columns = [
        replace(column, chance=f"{metric}_chance")
        for metric, column in zip(metrics, overall_columns(*metrics), strict=True)
    ]
    rows = [
        method_row(method, dataset, scenario, "")
        | result.overall(*metrics)
        | {f"{metric}_chance": _chance(result, metric) for metric in metrics}
        for method, result in results.items()
    ]
    notes.append(_OF_OTHERS + ("." if item.switch else ", with the class labels permuted."))
    return Table([METHOD, *columns], rows, [*notes, AREA, POOLED, *mark_notes(item.methods)], CASE)


def _chance(result: Result, metric: str) -> float | None:
    """For false commands, each subject weighs by its minutes of rest, as in the pooled score."""
    levels = result[f"chance_{metric}"]
    if metric != "false_per_min":
        return levels.mean()
    minutes = result["rest_minutes"].reindex(levels.index)
    return (levels * minutes).sum() / minutes.sum() if minutes.sum() else None


def budget(item: Item, scores: Scores) -> Table:
    (scenario,) = item.scenarios
    results = {
        (dataset, method): scores.of(dataset, scenario, method.name, "budget")
        for dataset in item.datasets
        for method in item.methods
    }
    metrics, notes = _leading(item, results.values(), "acc", "triggered_acc")
    at_tau = mean_column(f"ACC at τ = {item.options['tau']:g} (%)", "acc_at_tau")
    rows = [
        method_row(method, dataset, scenario, dataset.label)
        | result.overall(*metrics)
        | scores.of(dataset, scenario, method.name, "fixed").mean("acc", "acc_at_tau")
        for (dataset, method), result in results.items()
    ]
    warnings = []
    for dataset in item.datasets:
        if over := [
            f"{row['marked']} ({row['false_per_min']:.1f} a minute)"
            for row in rows
            if row["dataset"] == dataset.label
            and (row["false_per_min_low"] or 0) > item.options["budget"]
        ]:
            warnings.append(
                f"Clearly over the budget of false commands on {dataset.heading(scenario)}: "
                f"{in_words(over)}. Net hits bought that way are not matched with the others'."
            )
    columns = [METHOD, *overall_columns(*metrics), at_tau]
    notes += [POOLED, *mark_notes(item.methods)]
    return Table(columns, rows, notes, CASE, warnings=warnings)


def by_subject(item: Item, scores: Scores) -> Table:
    (dataset,), (scenario,) = item.datasets, item.scenarios
    keys = {who: f"subject {who}" for who in dataset.subjects}
    columns = [METHOD, Column("All", ("all",)), Column("Worst", ("worst",))]
    columns += [Column(who, (key,), group="Subject") for who, key in keys.items()]
    rows = []
    for variant, words, results in scores.by_threshold(item, dataset, scenario):
        more = () if variant else ("net_hit_area", "hit_rate", "wrong_rate")
        present = [name for name in _IF_ANY if any(r.has(name) for r in results.values())]
        for metric in shown(item, ("net_hit_rate", "false_per_min", *more, *present)):
            for method, result in results.items():
                values, each = (
                    result[metric],
                    scores.finished(dataset, scenario, method.name, variant),
                )
                rows.append(
                    method_row(method, dataset, scenario, f"{METRICS[metric].label}, {words}")
                    | {"threshold": variant or "own", "score": metric}
                    | {"all": result.false_rate() if metric == "false_per_min" else values.mean()}
                    | {"worst": values.min() if "hit_" in metric else values.max()}
                    | each[metric].reindex(list(keys)).rename(keys).to_dict()
                )
    note = "All: the mean across subjects, but for false commands their sum over the summed rest."
    notes = [net_hits_note(item), AREA, note, *mark_notes(item.methods)]
    return Table(columns, rows, notes, (*CASE, "threshold", "score"))


def by_class(item: Item, scores: Scores) -> Table:
    (dataset,), (scenario,) = item.datasets, item.scenarios
    keys = {name: f"command {name}" for name in dataset.classes}
    columns = [
        text_column("Asked for", "asked_for"),
        *(Column(name, (key,), 0, "First command") for name, key in keys.items()),
        Column("None", ("no_command",), 0, "First command"),
        *overall_columns(*_PER_CLASS),
    ]
    rows = []
    for method in item.methods:
        result = scores.of(dataset, scenario, method.name)
        case = method_row(method, dataset, scenario, method.marked)
        for name in dataset.classes:
            row: Row = {key: _total(result, "confusion", name, c) for c, key in keys.items()}
            commanded = sum(result[of_class("confusion", name, c)].sum() for c in keys)
            row["no_command"] = _total(result, "n_trials", name) - commanded
            for metric in _PER_CLASS:
                row |= result.mean(of_class(metric, name), metric)
            rows.append(case | {"asked_for": name} | row)
        false = {key: _total(result, "false_commands", name) for name, key in keys.items()}
        rows.append(case | {"asked_for": "(rest)"} | false)
    return Table(columns, rows, mark_notes(item.methods), (*CASE, "method"))


def _total(result: Result, metric: str, *classes: str) -> float:
    return result[of_class(metric, *classes)].sum(min_count=1)
