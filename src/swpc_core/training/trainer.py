"""Cross-entropy training of a stack of networks, one epoch at a time."""

from collections.abc import Sequence

import numpy as np
from torch import Tensor

from swpc_core.training.adam import Adam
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
