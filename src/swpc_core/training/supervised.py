"""Supervised training: find the best epoch count on held-out trials, then train on all."""

from collections.abc import Callable, Sequence

import numpy as np
import torch
from torch import Tensor

from swpc_core.errors import SwpcError
from swpc_core.training.examples import Examples, batches, hold_out
from swpc_core.training.model import Model
from swpc_core.training.network import Adam, Build, Network
from swpc_core.training.task import Task, require_finite

VALIDATION_WINDOWS = (0.25, 0.75)
"""Where in each held-out trial its fixed windows lie, from first possible to last."""
CURVE_EVERY = 25
"""Under the floor, validation only feeds the learning curve, once in this many epochs."""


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


MakeTrainer = Callable[[Examples, str], Trainer]


def search_and_train(task: Task, examples: Examples, make_trainer: MakeTrainer) -> list[Model]:
    final = make_trainer(examples, "final")
    floor, ceiling = epoch_floor(final), task.settings.training.max_epochs
    if floor == ceiling:  # a search could not change the count
        return train(final, dict.fromkeys(task.seeds, floor))
    # All seeds share the split, so that they take equal steps and can train side by side.
    held = hold_out(examples, task.settings.training.validation_share, task.rng("validation"))
    if not held.any():
        raise SwpcError(f"{task.data.name}: too few trials to hold any out for validation")
    search = make_trainer(examples.select(~held), "search")
    if epoch_floor(search) == ceiling:
        return train(final, dict.fromkeys(task.seeds, ceiling))
    best = best_epochs(search, examples.select(held))
    return train(final, {seed: max(epoch, floor) for seed, epoch in best.items()})


def epoch_floor(trainer: Trainer) -> int:
    training = trainer.task.settings.training
    for_steps = -(-training.min_steps // trainer.steps_per_epoch)
    return min(max(training.min_epochs, for_steps), training.max_epochs)


def best_epochs(trainer: Trainer, validation: Examples) -> dict[int, int]:
    """For each seed, the epoch from the floor on with the lowest validation loss."""
    task, floor = trainer.task, epoch_floor(trainer)
    training = task.settings.training
    best = dict.fromkeys(trainer.seeds, floor)
    lowest = dict.fromkeys(trainer.seeds, np.inf)
    for epoch in range(1, training.max_epochs + 1):
        losses = trainer.epoch()
        validate = epoch >= floor or epoch % CURVE_EVERY == 0
        checked = validation_loss(trainer.current(), validation) if validate else None
        for member, seed in enumerate(trainer.seeds):
            value = None if checked is None else float(checked[member])
            require_finite(task, seed, epoch, losses[member] + (value or 0))
            task.progress("search", seed, epoch, float(losses[member]), value)
            if epoch >= floor and value is not None and value < lowest[seed]:
                best[seed], lowest[seed] = epoch, value
        if not _go_on(trainer, [epoch - best[seed] < training.patience for seed in trainer.seeds]):
            break
    return best


def train(trainer: Trainer, epochs: dict[int, int]) -> list[Model]:
    """Train each seed for its own number of epochs."""
    task, models = trainer.task, {}
    for epoch in range(1, max(epochs.values()) + 1):
        losses = trainer.epoch()
        for member, seed in enumerate(trainer.seeds):
            require_finite(task, seed, epoch, losses[member])
            task.progress("final", seed, epoch, float(losses[member]), None)
            if epoch == epochs[seed]:
                net = trainer.finished(member)
                require_finite(task, seed, epoch, float(net.theta.sum() + net.statistics.sum()))
                models[seed] = net.to_model(0)
        _go_on(trainer, [epoch < epochs[seed] for seed in trainer.seeds])
    return [models[seed] for seed in task.seeds]


@torch.no_grad()
def validation_loss(net: Network, examples: Examples) -> np.ndarray:
    members = len(net.theta)
    slack = examples.spans[:, 1] - examples.spans[:, 0] - examples.window
    rows = np.tile(np.arange(len(examples)), len(VALIDATION_WINDOWS))
    starts = np.concatenate(
        [examples.spans[:, 0] + (slack * place).astype(int) for place in VALIDATION_WINDOWS]
    )
    total = np.zeros(members)
    for batch in batches(len(rows), 64):
        logits = net.logits(examples.windows(starts[batch]).expand(members, -1, -1, -1))
        losses = examples.loss(logits, np.tile(rows[batch], (members, 1)))
        total += losses.cpu().numpy() * len(rows[batch])
    return total / len(rows)


def _go_on(trainer: Trainer, unfinished: list[bool]) -> bool:
    if not all(unfinished):
        trainer.keep(np.flatnonzero(unfinished).tolist())
    return any(unfinished)
