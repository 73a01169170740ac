"""Self-supervised refinement of a supervised network. Only the extractor changes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import torch

from swpc_core.errors import log
from swpc_core.signals.streams import Stream
from swpc_core.signals.windows import WindowScorer, score_stream, usable_windows
from swpc_core.training.examples import MI, Examples, batches, join_signals, make_examples
from swpc_core.training.model import Model
from swpc_core.training.network import Adam, Build, Network
from swpc_core.training.objectives.base import BaseObjective, Context, Encoder
from swpc_core.training.task import Task, require_finite

PSEUDO_LABEL_THRESHOLD = 0.5


def refine(task: Task, objective: type[BaseObjective], build: Build) -> list[Model]:
    """Refine on the training trials."""
    examples = make_examples(task)
    return _refine(task, objective, build, dict.fromkeys(task.seeds, examples), len(examples))


def refine_offline(
    task: Task,
    objective: type[BaseObjective],
    build: Build,
    streams: Sequence[Stream],
    gates: Sequence[WindowScorer],
) -> list[Model]:
    """Refine on the unlabelled test `streams`, as many windows per epoch as online.

    The prescreener takes all their windows, as rest or MI by its own prediction. The classifier
    takes those that the refined prescreener passes. `gates` has that prescreener for each seed.
    """
    online = make_examples(task)
    signal, offsets = join_signals(streams)
    window, step = task.window, task.settings.step
    usable = [usable_windows(stream.usable, window, step) for stream in streams]
    starts = np.concatenate(
        [np.flatnonzero(u) * step + at for u, at in zip(usable, offsets, strict=True)]
    )
    spans, unknown = np.stack([starts, starts + window], axis=1), np.zeros_like(starts)
    pools = {}
    for seed, gate in zip(task.seeds, gates, strict=True):
        scores = [score_stream(gate, s, window, step) for s in streams]
        imagery = np.concatenate(scores)[np.concatenate(usable), MI]
        targets = (imagery >= PSEUDO_LABEL_THRESHOLD).astype(np.int64)
        windows = Examples(
            signal, window, spans, targets, unknown, unknown, unknown, 2, online.device
        )
        if task.module == "classifier":
            windows = windows.select(imagery >= task.settings.threshold)
            enough = len(windows) >= 2
        else:
            enough = len(np.unique(targets)) == 2
        if enough:
            pools[seed] = windows
        else:
            log.warning("%s, seed %d: the gate is stuck; not refined", task.data.name, seed)
    return _refine(task, objective, build, pools, len(online))


def _refine(
    task: Task,
    objective: type[BaseObjective],
    build: Build,
    pools: Mapping[int, Examples],
    epoch_size: int,
) -> list[Model]:
    """Refine the seeds that have a pool of examples. The others stay as they are."""
    models = dict(zip(task.seeds, task.start or (), strict=True))
    together = pools and getattr(objective, "stacks", False)
    for seeds in [tuple(pools)] if together else [(seed,) for seed in pools]:
        part = replace(task, seeds=seeds, start=[models[seed] for seed in seeds])
        net = _train(part, objective, build, [pools[seed] for seed in seeds], epoch_size)
        models |= {seed: net.to_model(member) for member, seed in enumerate(seeds)}
    return [models[seed] for seed in task.seeds]


def _train(
    task: Task,
    objective_type: type[BaseObjective],
    build: Build,
    pools: Sequence[Examples],
    epoch_size: int,
) -> Network:
    settings, rngs = task.settings, [task.rng(seed, "refine") for seed in task.seeds]
    ssl, examples = getattr(settings, f"{task.module}_ssl"), pools[0]
    cuts = batches(epoch_size, settings.training.batch_size)
    encoder = Encoder(build(task, examples.n_classes, rngs).copy(device=examples.device), rngs)
    torch.manual_seed(task.rng(task.seeds[0], "torch").integers(2**63))  # for a user's layers
    context = Context(encoder, settings, rngs, pools, epoch_size, ssl.epochs * len(cuts))
    objective = objective_type(context).to(examples.device)
    optimiser = Adam([p for p in objective.parameters() if p.requires_grad], ssl.learning_rate)
    for epoch in range(1, ssl.epochs + 1):
        starts = np.array([_epoch(*own, epoch_size) for own in zip(pools, rngs, strict=True)])
        totals = np.zeros(len(rngs))
        for cut in cuts:
            x = examples.windows(starts[:, cut])
            losses = objective.loss(x if objective.stacks else x[0].contiguous())
            optimiser.step(losses.sum())
            encoder.net.limit_norms(settings.network.spatial_max_norm, None)
            with torch.no_grad():
                objective.after_step(optimiser.steps - 1)
            totals += losses.numpy(force=True)
        for seed, total, theta in zip(task.seeds, totals, encoder.theta.detach(), strict=True):
            require_finite(task, seed, epoch, total + theta.sum().item())
            task.progress("ssl", seed, epoch, float(total) / len(cuts), None)
    return encoder.net


def _epoch(pool: Examples, rng: np.random.Generator, size: int) -> np.ndarray:
    """Where its windows start."""
    return pool.starts(rng.choice(len(pool), size, replace=size > len(pool)), rng.random(size))
