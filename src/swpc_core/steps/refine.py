"""Refine one module's supervised models by self-supervised learning."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

from swpc_core.data.store import Signals, StoredFold
from swpc_core.models.model import Model
from swpc_core.models.store import read_fold
from swpc_core.steps.train import for_each_fold
from swpc_core.training.refine import refine, refine_offline
from swpc_core.training.task import Task


def refine_module(
    values: dict[str, Any], inputs: Mapping[str, Any], outputs: Mapping[str, str]
) -> None:
    """With a `gate` among the inputs, refine offline: on the unlabelled test runs."""
    objective = import_module(values["recipe"]).Objective
    signals = Signals(dict(zip(values["subjects"], inputs["signals"], strict=True)))

    def fit(task: Task, number: int, fold: StoredFold) -> list[Model]:
        if not inputs.get("gate"):
            return refine(task, objective)
        gates, channels = read_fold(inputs["gate"], number, task.seeds)
        streams = [signals.stream(*run, channels) for run in fold.test]
        return refine_offline(task, objective, streams, gates)

    for_each_fold(fit, values, inputs, outputs)
