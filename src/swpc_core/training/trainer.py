"""Cross-entropy training of a stack of networks, one epoch at a time."""

from collections.abc import Iterable, Sequence

import numpy as np
import torch
from torch import Tensor

from swpc_core.training.examples import Examples, batches
from swpc_core.training.network import Build, Network
from swpc_core.training.task import Task


class Trainer:
    """Trains one member per seed. Each draws all its randomness from its own generator."""

    def __init__(self, task: Task, build: Build, examples: Examples, phase: str) -> None:
        self.task, self.examples = task, examples
        self.seeds = list(task.seeds)
        self.rngs = [task.rng(seed, phase) for seed in task.seeds]
        self.net = build(task, examples.n_classes, self.rngs).copy(device=task.settings.device)
        self.optimiser = Adam([self.net.theta], self.learning_rate)

    @property
    def learning_rate(self) -> float:
        return self.task.settings.training.learning_rate

    @property
    def steps_per_epoch(self) -> int:
        return len(batches(len(self.examples), self.task.settings.training.batch_size))

    def epoch(self) -> np.ndarray:
        """Show each example once, as one random window. Returns each member's mean loss."""
        examples = self.examples
        rows = np.stack([rng.permutation(len(examples)) for rng in self.rngs])
        losses = []
        for batch in batches(len(examples), self.task.settings.training.batch_size):
            windows = examples.draw_windows(rows[:, batch], self.rngs)
            logits = self.net.logits(windows, self.rngs, learn_norms=True)
            losses.append(self.step(examples.loss(logits, rows[:, batch])))
        return np.mean(losses, axis=0)

    def step(self, losses: Tensor) -> np.ndarray:
        network = self.task.settings.network
        self.optimiser.step(losses.sum())
        self.net.limit_norms(network.spatial_max_norm, network.head_max_norm)
        return losses.detach().cpu().numpy()

    def current(self) -> Network:
        """The networks that are validated."""
        return self.net

    def finished(self, member: int) -> Network:
        """One member's network as it is stored."""
        return self.current().copy([member])

    def keep(self, members: Sequence[int]) -> None:
        """Drop the other members, whose training is over."""
        self.seeds = [self.seeds[member] for member in members]
        self.rngs = [self.rngs[member] for member in members]
        self.net = self.net.copy(members)
        self.optimiser.keep([self.net.theta], members)


BETA1, BETA2, EPS = 0.9, 0.999, 1e-8


class Adam:
    def __init__(self, weights: Iterable[Tensor], learning_rate: float) -> None:
        self.weights = [tensor.requires_grad_() for tensor in weights]
        self.steps = 0
        self._learning_rate = learning_rate
        self._means = [torch.zeros_like(tensor) for tensor in self.weights]
        self._squares = [torch.zeros_like(tensor) for tensor in self.weights]

    def step(self, loss: Tensor) -> None:
        """Take one step down `loss`. A weight that it has never depended on stays as it is."""
        gradients = torch.autograd.grad(loss, self.weights, materialize_grads=True)
        self.steps += 1
        size = self._learning_rate / (1 - BETA1**self.steps)
        with torch.no_grad():
            for weight, gradient, mean, square in zip(
                self.weights, gradients, self._means, self._squares, strict=True
            ):
                mean.lerp_(gradient, 1 - BETA1)
                square.lerp_(gradient.square(), 1 - BETA2)
                spread = (square / (1 - BETA2**self.steps)).sqrt_().add_(EPS)
                weight.sub_(mean.div(spread).mul_(size))

    def keep(self, weights: Iterable[Tensor], members: Sequence[int]) -> None:
        """Go on with `weights`, which are these rows of the old ones."""
        self.weights = [tensor.requires_grad_() for tensor in weights]
        self._means = [mean[list(members)] for mean in self._means]
        self._squares = [square[list(members)] for square in self._squares]
