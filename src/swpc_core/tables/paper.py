"""The paper's tables: the datasets, ACC, what SSL changes, and this run beside the published."""

from collections.abc import Sequence
from importlib.resources import files
from os import PathLike

import pandas as pd

from swpc_core.settings.metrics import METRICS
from swpc_core.tables.item import SCENARIO_LABELS, Item, mark_notes
from swpc_core.tables.scores import (
    CASE,
    METHOD,
    Scores,
    compare,
    difference,
    interval_column,
    mean_column,
    method_row,
    read_tidy,
    shown,
)
from swpc_core.tables.table import Column, Row, Table, text_column

_DATASET = text_column("Dataset", "dataset")
_PER_SUBJECT = {
    "channels": ("Channels", ""),
    "rate_hz": ("Rate (Hz)", ""),
    "classes": ("Classes", ""),
    "runs": ("Runs", ""),
    "train_trials": ("Train", "Trials"),
    "test_trials": ("Test", "Trials"),
}
_TOTALS = {
    "flagged_trials": ("Flagged", "Trials"),
    "dropped_trials": ("Dropped", "Trials"),
    "unusable_s": ("Unusable (s)", ""),
}
_ROOM_FOR_TWO_DECIMALS = 10  # subjects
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
_AVERAGE = "The average is the mean of the datasets' means."
_CAUTIONS = (
    "The published figures may be out of reach of a run that never looks at test data. The "
    "paper picks τ and the window length from test curves, the authors' code reports the best "
    "test epoch, and SWPC's five-run means on MI1 and MI4 are whole trial counts, as a single "
    "run's would be. The paper also leaves out the subjects that scored near chance, as this "
    "table does.",
    "Three published means disagree with the paper's own per-subject figures, by up to 0.2 "
    "points: Song2022 on MI4 within-subject, and JTS and SWPC on MI3 cross-subject. They are "
    "quoted as printed.",
)
UNVERIFIED = (
    "Warning: download.verify is off, so the files may not be the real recordings, and this "
    "comparison may mean nothing."
)
_NOT_PUBLISHED = "A dash under Published marks a method that is not in the paper."


def datasets(item: Item, path: str | PathLike[str]) -> Table:
    frame = read_tidy(path, ["dataset", "class_names", "split"], [*_PER_SUBJECT, *_TOTALS])
    columns = [_DATASET, Column("Subjects", ("subjects",), 0)]
    for key, (label, group) in _PER_SUBJECT.items():
        columns.append(Column(label, (f"{key}_min", f"{key}_max"), group=group, text=key))
    columns += [Column(label, (key,), 0, group) for key, (label, group) in _TOTALS.items()]
    note = (
        "The rate is the one after resampling. Flagged trials carry an artefact mark in the "
        "recording and are kept; dropped trials were cut off by the start or end of a run."
    )
    table, labels = Table(columns, [], [note]), {each.name: each.label for each in item.datasets}
    if "sessions" in item.scenarios:
        table.notes.append("The scenario “sessions” splits the trials by session, not as here.")
    for name, subjects in frame[frame["dataset"].isin(labels)].groupby("dataset", sort=False):
        row = {"dataset": labels[name], "subjects": len(subjects), **subjects[[*_TOTALS]].sum()}
        for key, (low, high) in subjects[[*_PER_SUBJECT]].agg(["min", "max"]).items():
            span = f"{low:g}" if low == high else f"{low:g}–{high:g}"
            row |= {key: span, f"{key}_min": low, f"{key}_max": high}
        table.rows.append(row)
        classes = subjects["class_names"].iloc[0].replace(" | ", ", ")
        turns = " Its runs take turns as the test run, so each trial counts on both sides."
        rotating = any(subjects["split"] == "rotating") and item.scenarios != ("sessions",)
        table.notes.append(f"Imagery in {name}: {classes}.{turns * rotating}")
    return table


def acc(item: Item, scores: Scores) -> Table:
    (dataset,), (scenario,) = item.datasets, item.scenarios
    decimals = 2 if len(dataset.subjects) <= _ROOM_FOR_TWO_DECIMALS else 1
    keys = {who: f"subject {who}" for who in dataset.subjects}
    columns = [
        METHOD,
        *(Column(who, (key,), decimals, "Subject", best=True) for who, key in keys.items()),
        Column("Mean", ("mean", "sd"), decimals, best=True),
        Column("Chance", ("chance",), decimals),
    ]
    rows = []
    for method in item.methods:
        result = scores.of(dataset, scenario, method.name)
        each = scores.finished(dataset, scenario, method.name)["acc"]
        rows.append(
            method_row(method, dataset, scenario, "")
            | {key: each.get(who) for who, key in keys.items()}
            | {"mean": result["acc"].mean(), "sd": result["acc"].std()}
            | {"chance": result["chance_acc"].mean()}
        )
    chance = "Chance is the mean ACC of the same output shifted in time" + (
        "."
        if item.switch
        else ", with the class labels permuted. It falls below one over the class count if the "
        "gate is often closed."
    )
    return Table(columns, rows, [chance, *_about_methods(item)], CASE)


def modules(item: Item, scores: Scores) -> Table:
    metrics = ("identification_acc", "mi_recall", "rest_specificity", "triggered_acc", "acc")
    columns = [mean_column(METRICS[m].label.removesuffix(" (%)"), m) for m in shown(item, metrics)]
    if not item.switch:
        columns.insert(-1, Column("Its chance", ("triggered_acc_chance",)))
    rows = []
    for dataset in item.datasets:
        for scenario in item.scenarios:
            for method in item.methods:
                result = scores.of(dataset, scenario, method.name)
                rows.append(
                    method_row(method, dataset, scenario, dataset.heading(scenario))
                    | result.overall(*metrics)
                    | {"triggered_acc_chance": result["chance_triggered_acc"].mean()}
                )
    return Table([METHOD, *columns], rows, _about_methods(item), CASE)


def _about_methods(item: Item) -> list[str]:
    labels = [method.label for method in item.methods if method.own_threshold]
    note = (
        f"At a threshold of their own, not τ: {', '.join(labels)}. A stricter gate lowers ACC, "
        "which gives no credit for fewer false commands."
    )
    return [note] * bool(labels) + mark_notes(item.methods)


def identification(item: Item, scores: Scores) -> Table:
    labels = {
        "identification_acc": "Accuracy",
        "mi_recall": "MI recall",
        "rest_specificity": "Rest specificity",
    }
    columns = [
        mean_column(label, metric + suffix, group=side)
        for side, suffix in _SIDES.values()
        for metric, label in labels.items()
    ]
    return _without_and_with(item, scores, list(labels), columns, "Accuracy difference")


def triggered(item: Item, scores: Scores) -> Table:
    columns = [mean_column(side, f"triggered_acc{suffix}") for side, suffix in _SIDES.values()]
    return _without_and_with(item, scores, ["triggered_acc"], columns, "Difference")


def _without_and_with(
    item: Item, scores: Scores, metrics: Sequence[str], columns: list[Column], last: str
) -> Table:
    """A row per dataset: the metrics on both sides, then the difference in the first."""
    columns = [*columns, interval_column(last, "difference", signed=True)]
    note = "The difference is paired across subjects, with its 95% confidence interval."
    table = Table([_DATASET, *columns], [], [note], ("scenario",))
    for scenario in item.scenarios:
        rows: list[Row] = []
        case = {"scenario": scenario, "heading": SCENARIO_LABELS[scenario].capitalize()}
        for dataset in item.datasets:
            plain, refined = sides = [scores.of(dataset, scenario, "swpc", side) for side in _SIDES]
            row = difference(compare(refined[metrics[0]], plain[metrics[0]]))
            for result, (_, suffix) in zip(sides, _SIDES.values(), strict=True):
                for metric in metrics:
                    row |= result.mean(metric, metric + suffix)
            rows.append(case | {"dataset": dataset.label} | row)
        if len(rows) > 1:
            means = {c.fields[0]: _average([row[c.fields[0]] for row in rows]) for c in columns}
            rows.append(case | {"dataset": "Average"} | means)
            table.notes.append(_AVERAGE)
        table.rows.extend(rows)
    return table


def _average(means: Sequence[float | None]) -> float:
    """The mean of the datasets' means. It is undefined if one of them is."""
    return pd.Series(means, dtype=float).mean(skipna=False)


def ablation(item: Item, scores: Scores) -> Table:
    (scenario,), several = item.scenarios, len(item.datasets) > 1
    columns = [
        *(Column(label, (part,), text=label, align="c") for part, label in _PARTS.items()),
        *(mean_column(each.label, each.label, 2, best=True) for each in item.datasets),
        *[Column("Average", ("average",), 2, best=True)] * several,
    ]
    rows = []
    for variant in _VARIANTS:
        row: Row = {"scenario": scenario}
        for part, label in _PARTS.items():
            on = variant == "all" or part in variant.split("+")
            row |= {part: "on" if on else "off", label: "•" * on}
        for dataset in item.datasets:
            row |= scores.of(dataset, scenario, "swpc", variant).mean("acc", dataset.label)
        rows.append(row | {"average": _average([row[f"{d.label}_mean"] for d in item.datasets])})
    return Table(columns, rows, [_AVERAGE] * several, ("scenario",), stub=len(_PARTS))


def offline(item: Item, scores: Scores) -> Table:
    (scenario,), several = item.scenarios, len(item.datasets) > 1
    groups = [*(dataset.label for dataset in item.datasets), *["Average"] * several]
    sides = {"online": "", "offline": "offline"}
    columns = [
        METHOD,
        *(Column(s.capitalize(), (f"{g} {s}",), 2, g, best=True) for g in groups for s in sides),
        Column("Offline − online", ("difference",), 2, signed=True),
    ]
    rows = []
    for method in item.methods:
        row = method_row(method, None, scenario, "")
        for side, variant in sides.items():
            results = {d.label: scores.of(d, scenario, method.name, variant) for d in item.datasets}
            means = {f"{label} {side}": each["acc"].mean() for label, each in results.items()}
            row |= means | {f"Average {side}": _average([*means.values()])}
        rows.append(row | {"difference": row["Average offline"] - row["Average online"]})
    return Table(columns, rows, [_AVERAGE] * several + mark_notes(item.methods), ("scenario",))


def published(item: Item, scores: Scores) -> Table:
    (scenario,), verified = item.scenarios, item.options["verified"]
    with files(__package__).joinpath("published_acc.csv").open(encoding="utf-8") as file:
        paper = pd.read_csv(file, comment="#", index_col=[*CASE, "method"])
    columns = [
        METHOD,
        mean_column("This run", "this_run"),
        mean_column("Published", "published", dash=_NOT_PUBLISHED),
        Column("This run − published", ("difference",), signed=True),
    ]
    rows = []
    for dataset in item.datasets:
        heading = dataset.label + " (unverified files)" * (not verified)
        decimals = 1 if dataset.name == "MI3" else 2  # as the paper prints them
        for method in item.methods:
            result = scores.of(dataset, scenario, method.name)
            ours, whole = result.mean("acc", "this_run"), len(result.frame) == len(dataset.subjects)
            theirs = paper.reindex([(dataset.name, scenario, method.label)]).iloc[0]
            rows.append(
                method_row(method, dataset, scenario, heading)
                | {"files": "verified" if verified else "unverified"}
                | {"decimals": {column.fields[0]: decimals for column in columns}}
                | {**ours, **theirs.add_prefix("published_")}
                | {"difference": ours["this_run_mean"] - theirs["mean"] if whole else None}
            )
    notes = [] if verified else [UNVERIFIED]
    window_s, threshold = item.options["window_s"], item.options["threshold"]
    if (window_s, threshold) != (1, 0.2):
        notes.append(
            f"This run used windows of {window_s:g} s and τ = {threshold:g}; the paper used 1 s "
            "and 0.2."
        )
    return Table(columns, rows, [*notes, *_CAUTIONS, *mark_notes(item.methods)], (*CASE, "files"))
