"""Self-supervised refinement of a supervised network. Only the extractor changes."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import torch

from swpc_core.signals.streams import Stream
from swpc_core.signals.windows import WindowScorer, score_stream, usable_windows
from swpc_core.training.examples import MI, Examples, batches, join_signals, make_examples
from swpc_core.training.model import Model
from swpc_core.training.network import Adam, Build
from swpc_core.training.objectives.base import BaseObjective, Context, Encoder
from swpc_core.training.task import Task, require_finite

logger = logging.getLogger(__name__)

PSEUDO_LABEL_THRESHOLD = 0.5


def refine(task: Task, objective: type[BaseObjective], build: Build) -> list[Model]:
    """Refine on the training trials."""
    examples = make_examples(task)
    return [
        _refine_one(task, objective, build, seed, model, examples, len(examples))
        for seed, model in zip(task.seeds, task.start or (), strict=True)
    ]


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
    models = []
    for seed, model, gate in zip(task.seeds, task.start or (), gates, strict=True):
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
            model = _refine_one(task, objective, build, seed, model, windows, len(online))
        else:
            logger.warning("%s, seed %d: the gate is stuck; not refined", task.data.name, seed)
        models.append(model)
    return models


def _refine_one(
    task: Task,
    objective_type: type[BaseObjective],
    build: Build,
    seed: int,
    model: Model,
    examples: Examples,
    epoch_size: int,
) -> Model:
    if task.module == "classifier" and len(task.data.classes) == 1:
        return model
    settings, rng = task.settings, task.rng(seed, "refine")
    ssl = getattr(settings, f"{task.module}_ssl")
    cuts = batches(epoch_size, settings.training.batch_size)
    net = build(replace(task, start=[model]), examples.n_classes, [rng])
    encoder = Encoder(net.copy(device=examples.device), rng)
    torch.manual_seed(rng.integers(2**63))  # for the objective's own layers
    context = Context(encoder, settings, rng, examples, epoch_size, ssl.epochs * len(cuts))
    objective = objective_type(context).to(examples.device)
    optimiser = Adam([p for p in objective.parameters() if p.requires_grad], ssl.learning_rate)
    for epoch in range(1, ssl.epochs + 1):
        rows = rng.choice(len(examples), epoch_size, replace=epoch_size > len(examples))
        total = 0.0
        for cut in cuts:
            loss = objective.loss(examples.draw_windows(rows[None, cut], [rng])[0])
            optimiser.step(loss)
            encoder.net.limit_norms(settings.network.spatial_max_norm, None)
            with torch.no_grad():
                objective.after_step(optimiser.steps - 1)
            total += loss.item()
        require_finite(task, seed, epoch, total + encoder.theta.sum().item())
        task.progress("ssl", seed, epoch, total / len(cuts), None)
    return encoder.net.to_model(0)
