"""JTS, EOA and MAML: the baselines that train EEGNet under cross-entropy in their own ways."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import torch
from torch import Tensor

from swpc_core.errors import SwpcError
from swpc_core.fast.network import build
from swpc_core.training.examples import Examples, make_examples
from swpc_core.training.model import Model
from swpc_core.training.network import Network
from swpc_core.training.supervised import Trainer, search_and_train
from swpc_core.training.task import Task

FINAL_BATCH = 128
"""Training examples in each step of MAML's final adaptation."""
SETTLING_BATCHES = 30
"""Batches after it, in which the batch-norm statistics catch up with the adapted weights."""


def fit_jts(task: Task) -> list[Model]:
    """After Cheng 2018: the prescreener also learns windows across the onset, as MI."""
    examples = replace(make_examples(task, task.settings.jts.mi_shares), balanced=True)
    return search_and_train(task, examples, partial(Trainer, task, build))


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


def fit_eoa(task: Task) -> list[Model]:
    """Ensemble of averages (Arpit et al. 2022): networks that are each their own running mean."""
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
    own = replace(task, variant=f"ensemble {seed}", seeds=numbers, start=start, progress=progress)
    members = search_and_train(own, examples, partial(AveragingTrainer, own))
    arrays = {key: np.concatenate([m.arrays[key] for m in members]) for key in members[0].arrays}
    return Model(arrays, members[0].info)


def adapt(
    theta: Tensor, loss: Callable[[Tensor], Tensor], steps: int, rate: float, *, meta: bool = True
) -> Tensor:
    """Gradient descent on `loss`. With `meta`, second derivatives flow back to `theta`."""
    for _ in range(steps):
        (gradient,) = torch.autograd.grad(loss(theta).sum(), theta, create_graph=meta)
        theta = theta - rate * gradient
    return theta


def task_pools(examples: Examples) -> list[list[np.ndarray]]:
    """For each subject, the rows of each class: its own, or everyone's if it has under two."""
    classes = [np.flatnonzero(examples.targets == number) for number in range(examples.n_classes)]
    return [
        [rows[own[rows]] if own[rows].sum() >= 2 else rows for rows in classes]
        for own in np.unique(examples.subjects)[:, None] == examples.subjects
    ]


def draw_task(pools: list[list[np.ndarray]], shots: int, rng: np.random.Generator) -> np.ndarray:
    """Support and query rows of one random subject, (2, rows). No example is in both."""
    parts = []
    for rows in pools[rng.integers(len(pools))]:
        half = min(shots, len(rows) // 2)
        parts.append(rng.permutation(rows)[: 2 * half].reshape(2, half)[:, np.arange(shots) % half])
    return np.concatenate(parts, axis=1)


class MetaTrainer(Trainer):
    """An epoch draws about as many examples as there are. All tasks adapt side by side."""

    def __init__(self, task: Task, examples: Examples, phase: str) -> None:
        self.maml = task.settings.maml
        super().__init__(task, build, examples, phase)
        if np.bincount(examples.targets, minlength=examples.n_classes).min() < 2:
            raise SwpcError(f"{task.data.name}: too few trials of a class for MAML's tasks")
        drawn = self.maml.tasks * 2 * self.maml.shots * examples.n_classes
        self.pools = task_pools(examples)
        self.updates = -(-len(examples) // drawn)

    @property
    def learning_rate(self) -> float:
        return self.maml.learning_rate

    @property
    def steps_per_epoch(self) -> int:
        return self.updates * self.maml.tasks

    def epoch(self) -> np.ndarray:
        return np.mean([self._update() for _ in range(self.updates)], axis=0)

    def _update(self) -> np.ndarray:
        maml, members = self.maml, len(self.rngs)
        rngs = [rng for rng in self.rngs for _ in range(maml.tasks)]
        support, query = np.stack([draw_task(self.pools, maml.shots, rng) for rng in rngs], axis=1)
        theta, statistics = (
            tensor.repeat_interleave(maml.tasks, 0)
            for tensor in (self.net.theta, self.net.statistics)
        )
        inner = self._loss(statistics.clone(), support, rngs)
        adapted = adapt(theta, inner, maml.inner_steps, maml.inner_learning_rate)
        losses = self._loss(statistics, query, rngs)(adapted)
        self.net.statistics.copy_(statistics.view(members, maml.tasks, -1).mean(1))
        return self.step(losses.view(members, -1).mean(1))

    def finished(self, member: int) -> Network:
        """Adapt to the training data, since the test stream has no labels."""
        net, rng = self.net.copy([member]), self.rngs[member]

        def loss(theta: Tensor) -> Tensor:
            rows = rng.permutation(len(self.examples))[None, :FINAL_BATCH]
            return self._loss(net.statistics, rows, [rng])(theta)

        steps, rate = self.maml.inner_steps, self.maml.inner_learning_rate
        theta = adapt(net.theta.requires_grad_(), loss, steps, rate, meta=False).detach()
        for _ in range(SETTLING_BATCHES):
            loss(theta)
        return net.with_weights(theta, net.statistics)

    def _loss(
        self, statistics: Tensor, rows: np.ndarray, rngs: list[np.random.Generator]
    ) -> Callable[[Tensor], Tensor]:
        """The loss on one window from each of `rows`, as a function of the weights."""
        windows = self.examples.draw_windows(rows, rngs)

        def loss(theta: Tensor) -> Tensor:
            net = self.net.with_weights(theta, statistics)
            return self.examples.loss(net.logits(windows, rngs, learn_norms=True), rows)

        return loss


def fit_maml(task: Task) -> list[Model]:
    """Finn et al. 2017: learn weights that adapt well, differentiating through adaptation."""
    return search_and_train(task, make_examples(task), partial(MetaTrainer, task))
