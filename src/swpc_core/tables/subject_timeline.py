"""The timeline of a test subject, from the JSON file that the workflow writes."""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from typing import Any

import numpy as np

from swpc_core import storage
from swpc_core.tables.item import SCENARIO_LABELS, Dataset, method_label
from swpc_core.tables.timeline import Timeline, plot_timeline

_SHORTEST_UNKNOWN_S = 1.0
"""Shorter gaps, such as the margin after a trial, would only clutter the figure."""


def write_timeline(source: str | PathLike[str], paths: Iterable[str | PathLike[str]]) -> None:
    content = storage.read_json(source)
    dataset = Dataset(content["dataset"], content["simulated"], (content["subject"],))
    title = (
        f"{method_label(content['method'])} on {dataset.label}, subject {content['subject']}, "
        f"{SCENARIO_LABELS[content['scenario']]}"
    )
    plot_timeline([_timeline(run, content["class_names"]) for run in content["runs"]], title, paths)


def _timeline(run: Mapping[str, Any], class_names: Sequence[str]) -> Timeline:
    known = [(start, stop) for start, stop, *_ in (*run["periods"], *run["rest"])]
    return Timeline(
        title=f"Run {run['name']}",
        times=np.array(run["times"], float),
        gate=np.array(run["gate"], float),
        probabilities=np.array(run["probabilities"], float).reshape(-1, len(class_names)),
        class_names=class_names,
        threshold=run["threshold"],
        commands=[(time, int(k)) for time, k in run["commands"]],
        periods=[(start, stop, int(k)) for start, stop, k in run["periods"]],
        unknown=uncovered(known, max(run["times"], default=0)),
    )


def uncovered(spans: Iterable[tuple[float, float]], end: float) -> list[tuple[float, float]]:
    """The stretches between 0 and `end` that lie in none of the spans."""
    gaps, reached = [], 0.0
    for start, stop in sorted([*spans, (end, end)]):
        if start - reached >= _SHORTEST_UNKNOWN_S:
            gaps.append((reached, start))
        reached = max(reached, stop)
    return gaps
