"""The dataset summary."""

from os import PathLike

import pandas as pd

from swpc_core.errors import SwpcError
from swpc_core.tables import cells
from swpc_core.tables.item import Dataset, Item
from swpc_core.tables.model import Cell, Column, Panel, Row, Table
from swpc_core.tables.scores import read_tidy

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
_NOTE = (
    "The rate is the one after resampling. Flagged trials carry an artefact mark in the "
    "recording and are kept; dropped trials were cut off by the start or end of a run."
)


def summary(item: Item, path: str | PathLike[str]) -> Table:
    frame = read_tidy(path, ["dataset", "class_names", "split"], [*_PER_SUBJECT, *_TOTALS])
    columns = [
        Column("Dataset", ("dataset",), align="l"),
        Column("Subjects", ("subjects",)),
        *(Column(a, (f"{key}_min", f"{key}_max"), b) for key, (a, b) in _PER_SUBJECT.items()),
        *(Column(label, (key,), group) for key, (label, group) in _TOTALS.items()),
    ]
    rows, notes = [], [_NOTE]
    for dataset in item.datasets:
        subjects = frame[frame["dataset"] == dataset.name]
        if subjects.empty:
            raise SwpcError(f"{path}: it has no row for the dataset '{dataset.name}'")
        rows.append(_row(dataset, subjects))
        notes.append(_describe(dataset, subjects))
    return Table(columns, [Panel(rows)], notes)


def _row(dataset: Dataset, subjects: pd.DataFrame) -> Row:
    return [
        cells.text(dataset.label),
        cells.number(len(subjects), 0),
        *(_range(float(subjects[key].min()), float(subjects[key].max())) for key in _PER_SUBJECT),
        *(cells.number(float(subjects[key].sum()), 0) for key in _TOTALS),
    ]


def _range(low: float, high: float) -> Cell:
    return Cell(f"{low:g}" if low == high else f"{low:g}–{high:g}", (low, high))


def _describe(dataset: Dataset, subjects: pd.DataFrame) -> str:
    classes = subjects["class_names"].iloc[0].replace(" | ", ", ")
    note = f"Classes of {dataset.name}: {classes}."
    if (subjects["split"] == "rotating").any():
        note += " Its runs take turns as the test run, so each trial counts on both sides."
    return note
