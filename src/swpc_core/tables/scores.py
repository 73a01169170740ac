"""Tidy score files, reduced to one value per subject."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from math import inf
from os import PathLike

import pandas as pd

from swpc_core.errors import SwpcError

BySubject = dict[str, float]
_KEYS = ["dataset", "scenario", "method", "variant", "metric", "subject"]


@dataclass(frozen=True)
class Result:
    """The scores of one method, or one variant of it, on one dataset in one scenario."""

    metrics: dict[str, BySubject]

    def __getitem__(self, metric: str) -> BySubject:
        """Each subject's mean over the seeds, for the subjects where the metric is defined."""
        return self.metrics.get(metric, {})

    def false_commands(self) -> tuple[float, float]:
        """The count of false commands and the minutes of rest, summed over the subjects."""
        return sum(self["false_commands"].values()), sum(self["rest_minutes"].values())


class Scores:
    """The content of `scores.csv`, or of an experiment's file."""

    def __init__(self, path: str | PathLike[str], metrics: Collection[str] | None = None) -> None:
        frame = read_tidy(path, [key for key in _KEYS if key != "variant"], ["value"])
        if "variant" not in frame:
            frame["variant"] = ""
        keep = frame["value"].abs() < inf
        if metrics is not None:
            keep &= frame["metric"].isin(metrics)
        means = frame[keep].groupby(_KEYS, observed=True, sort=False)["value"].mean()
        self._results: dict[tuple[str, ...], dict[str, BySubject]] = defaultdict(dict)
        for (*key, metric, subject), value in means.items():
            self._results[tuple(key)].setdefault(metric, {})[subject] = float(value)

    def of(self, dataset: str, scenario: str, method: str, variant: str = "") -> Result:
        return Result(self._results.get((dataset, scenario, method, variant), {}))

    def variants(self) -> set[str]:
        return {key[-1] for key in self._results}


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
