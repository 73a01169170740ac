"""Ensemble of averages (Arpit et al. 2022): networks that are each their own running mean."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from torch import Tensor

from swpc_core.fast.network import build
from swpc_core.training.examples import Examples, make_examples
from swpc_core.training.model import Model
from swpc_core.training.network import Network
from swpc_core.training.supervised import search_and_train
from swpc_core.training.task import Task
from swpc_core.training.trainer import Trainer


def update_mean(mean: Tensor, live: Tensor, step: int, start_step: int) -> None:
    """Copy `live` before `start_step`; from then on, weigh every step equally."""
    count = max(step - max(start_step - 1, 1) + 1, 1)
    mean += (live.detach() - mean) / count


class AveragingTrainer(Trainer):
    def __init__(self, task: Task, examples: Examples, phase: str) -> None:
        super().__init__(task, build, examples, phase)
        self.mean = self.net.copy()

    def step(self, losses: Tensor) -> np.ndarray:
        values = super().step(losses)
        when = (self.optimiser.steps, self.task.settings.eoa.start_step)
        update_mean(self.mean.theta, self.net.theta, *when)
        update_mean(self.mean.statistics, self.net.statistics, *when)
        return values

    def current(self) -> Network:
        return self.mean

    def keep(self, members: Sequence[int]) -> None:
        super().keep(members)
        self.mean = self.mean.copy(members)


def fit(task: Task) -> list[Model]:
    examples = make_examples(task)
    return [_ensemble(task, examples, position) for position in range(len(task.seeds))]


def _ensemble(task: Task, examples: Examples, position: int) -> Model:
    """One seed's members, trained side by side as if each were a seed."""
    seed, numbers = task.seeds[position], tuple(range(task.settings.eoa.members))

    def progress(phase: str, member: int, epoch: int, loss: float, checked: float | None) -> None:
        task.progress(f"{phase}, member {member}", seed, epoch, loss, checked)

    start = None
    if task.start is not None:
        old = task.start[position]
        start = [Model({k: v[m : m + 1] for k, v in old.arrays.items()}, old.info) for m in numbers]
    data = replace(task.data, name=f"{task.data.name}, ensemble {seed}")
    own = replace(task, data=data, seeds=numbers, start=start, progress=progress)
    members = search_and_train(own, examples, partial(AveragingTrainer, own))
    arrays = {key: np.concatenate([m.arrays[key] for m in members]) for key in members[0].arrays}
    return Model(arrays, members[0].info)
