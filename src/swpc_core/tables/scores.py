"""Tidy score files, reduced to one value per subject, and the columns that tables make of them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from math import inf, nan
from os import PathLike
from typing import Any

import pandas as pd

from swpc_core.errors import SwpcError
from swpc_core.scoring.statistics import PairedTest, paired_test, poisson_interval
from swpc_core.settings.metrics import METRICS, OF_CLASSES
from swpc_core.tables.item import Dataset, Item, MethodLabel, subjects_in_words
from swpc_core.tables.table import Column, Row

METHOD = Column("Method", ("method", "origin"), text="marked", align="l")
CASE = ("dataset", "scenario")
POOLED = (
    "False commands are per minute of rest, pooled over the subjects, with a 95% Poisson "
    "interval that ignores the differences between subjects."
)
_KEYS = ["dataset", "scenario", "method", "variant", "subject"]


def read_tidy(path: str | PathLike[str], texts: list[str], numbers: list[str]) -> pd.DataFrame:
    """Read a CSV that must have these columns. Names such as `007` and `NA` stay as they are."""
    types = dict.fromkeys([*texts, "variant"], "str") | dict.fromkeys(numbers, "float64")
    missing_values = {column: ["", "nan"] for column in numbers}
    try:
        frame = pd.read_csv(path, dtype=types, keep_default_na=False, na_values=missing_values)
    except (OSError, ValueError) as error:
        raise SwpcError(f"{path}: cannot read it: {error}") from error
    if missing := [column for column in (*texts, *numbers) if column not in frame]:
        raise SwpcError(f"{path}: it has no column '{missing[0]}'")
    return frame


def read_scores(path: str | PathLike[str]) -> pd.DataFrame:
    """Each subject's mean over the seeds, with a column for each metric."""
    frame = read_tidy(path, [*CASE, "method", "metric", "subject"], ["value"])
    frame["variant"] = frame.get("variant", "")
    frame["value"] = frame["value"].where(frame["value"].abs() < inf)
    return frame.groupby([*_KEYS, "metric"])["value"].mean().unstack("metric")


@dataclass(frozen=True)
class Result:
    """One method, or one variant of it, on one dataset in one scenario: subjects by metrics."""

    frame: pd.DataFrame

    def __getitem__(self, metric: str) -> pd.Series:
        """In the printed unit, for the subjects where it is defined."""
        if metric not in self.frame:
            return pd.Series(dtype=float)
        known = METRICS.get(metric.removeprefix("chance_").partition("[")[0])
        return self.frame[metric].dropna() * (known.scale if known else 1)

    def has(self, metric: str) -> bool:
        return not self[metric].empty

    def mean(self, metric: str, key: str = "") -> Row:
        """The fields of `mean_column`: the mean across subjects, and their standard deviation."""
        values, key = self[metric], key or metric
        return {f"{key}_mean": values.mean(), f"{key}_sd": values.std()}

    def false_rate(self) -> float:
        """The subjects' false commands over their minutes of rest, both summed."""
        minutes = self["rest_minutes"].sum()
        return self["false_commands"].sum() / minutes if minutes else nan

    def overall(self, *metrics: str) -> Row:
        """The fields of `overall_columns`: means, but for false commands, which are pooled."""
        row: Row = {}
        for metric in metrics:
            row |= self._pooled() if metric == "false_per_min" else self.mean(metric)
        return row

    def _pooled(self) -> Row:
        interval = poisson_interval(self["false_commands"].sum(), self["rest_minutes"].sum())
        return estimate("false_per_min", self.false_rate(), interval)


class Scores:
    """The content of an item's tidy files. An experiment's rows differ by their variant."""

    def __init__(self, frames: Sequence[pd.DataFrame], *, partial: bool = False) -> None:
        """With `partial`, methods may lack subjects, and results hold only those that all have."""
        self._frame = pd.concat(frames).sort_index()
        finished: dict[Any, list[set[str]]] = {}
        for frame in frames if partial else ():
            for key, rows in frame.groupby([*CASE, "method"]):
                finished.setdefault(key[:2], []).append(set(rows.index.unique("subject")))
        self._shared = {case: _shared(sets) for case, sets in finished.items()}

    def finished(self, dataset: Dataset, scenario: str, method: str, variant: str = "") -> Result:
        """Every subject that is there. Use it only to show subjects one by one."""
        key = (dataset.name, scenario, method, variant)
        frame = self._frame.loc[key] if key in self._frame.index else pd.DataFrame()
        if len(dataset.classes) == 1:
            frame = frame.drop(columns=frame.filter(regex="|".join(OF_CLASSES)).columns)
        return Result(frame.loc[[who for who in dataset.subjects if who in frame.index]])

    def of(self, dataset: Dataset, scenario: str, method: str, variant: str = "") -> Result:
        """The subjects for a mean or a test: the same for every method."""
        frame = self.finished(dataset, scenario, method, variant).frame
        shared = self._shared.get((dataset.name, scenario), set(dataset.subjects))
        if len(shared) < len(dataset.subjects):
            frame = frame[frame.index.isin(shared) & (shared <= set(frame.index))]
        return Result(frame)

    def variants(self) -> list[str]:
        return [variant for variant in self._frame.index.unique("variant") if variant]

    def by_threshold(
        self, item: Item, dataset: Dataset, scenario: str
    ) -> Iterator[tuple[str, str, dict[MethodLabel, Result]]]:
        """The methods' results at the matched budget, if any, then at their own thresholds.

        Each comes with its variant and with words for a heading.
        """
        for variant, words in (("budget", "the same budget"), ("", "each method's own threshold")):
            results = {
                method: self.of(dataset, scenario, method.name, variant)
                for method in item.methods
                if not variant
                or (dataset.name, scenario, method.name, variant) in self._frame.index
            }
            if results:
                yield variant, f"at {words}", results

    def partial_notes(self, item: Item) -> Iterator[str]:
        for dataset in item.datasets:
            for scenario in item.scenarios:
                shared = self._shared.get((dataset.name, scenario), dataset.subjects)
                if len(shared) < len(dataset.subjects):
                    used = subjects_in_words([who for who in dataset.subjects if who in shared])
                    yield (
                        f"Partial: means and tests on {dataset.heading(scenario)} are over "
                        f"{len(shared)} of {len(dataset.subjects)} subjects ({used}). A method "
                        "that lacks one of these has none."
                    )


def _shared(finished: list[set[str]]) -> set[str]:
    """The subjects that the methods share. One that has barely begun doesn't hold the rest back."""
    shared, *others = sorted(finished, key=len, reverse=True)
    most = len(shared)
    for subjects in others:
        if 2 * len(shared & subjects) >= most:
            shared = shared & subjects
    return shared


def paired(first: pd.Series, second: pd.Series) -> tuple[list[float], list[float]]:
    """The scores of the subjects that have both."""
    first, second = first.align(second, join="inner")
    return first.tolist(), second.tolist()


def compare(first: pd.Series, second: pd.Series) -> PairedTest:
    """Test first − second."""
    return paired_test(*paired(first, second))


def shown(item: Item, metrics: Iterable[str]) -> list[str]:
    return [metric for metric in metrics if not (item.switch and metric in OF_CLASSES)]


def method_row(method: MethodLabel, dataset: Dataset | None, scenario: str, heading: str) -> Row:
    """The fields of `CASE` and `METHOD`."""
    named = {"method": method.label, "origin": method.origin, "marked": method.marked}
    return {"dataset": dataset and dataset.label, "scenario": scenario, "heading": heading} | named


def mean_column(label: str, key: str, decimals: int = 1, **more: Any) -> Column:
    return Column(label, (f"{key}_mean", f"{key}_sd"), decimals, **more)


def interval_column(label: str, key: str, decimals: int = 1, **more: Any) -> Column:
    return Column(label, (key, f"{key}_low", f"{key}_high"), decimals, **more)


def overall_columns(*metrics: str) -> list[Column]:
    return [
        (interval_column if name == "false_per_min" else mean_column)(
            METRICS[name].label, name, METRICS[name].decimals
        )
        for name in metrics
    ]


def estimate(key: str, value: float | None, interval: tuple[float, float] | None) -> Row:
    """The fields of `interval_column`."""
    low, high = interval or (None, None)
    return {key: value, f"{key}_low": low, f"{key}_high": high}


def difference(test: PairedTest, key: str = "difference") -> Row:
    row = estimate(key, test.difference, test.interval)
    if test.n and test.interval is None:
        reason = "there is one subject" if test.n == 1 else "it is the same for every subject"
        row["note"] = f"A difference has no interval and no t-test if {reason}."
    return row
