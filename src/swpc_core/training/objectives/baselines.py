"""The six self-supervised baselines, each after the functions that it uses."""

from math import cos, pi
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import cosine_similarity, cross_entropy, normalize

from swpc_core.settings import baselines
from swpc_core.swpc.augment import one_view
from swpc_core.swpc.losses import gaussian
from swpc_core.training.objectives.base import BaseObjective, Context
from swpc_core.training.objectives.parts import follow, follower, nt_xent


def byol_loss(predictions: list[Tensor], targets: list[Tensor]) -> Tensor:
    """2 − 2·cosine, summed over both orders of the views and averaged over the batch."""
    one_way = cosine_similarity(predictions[0], targets[1])
    other_way = cosine_similarity(predictions[1], targets[0])
    return (4 - 2 * one_way - 2 * other_way).mean()


def momentum_at(step: int, steps: int, start: float) -> float:
    return 1 - (1 - start) * (cos(pi * step / steps) + 1) / 2


def _head(inputs: int, hidden: int, outputs: int) -> nn.Module:
    return nn.Sequential(
        nn.Linear(inputs, hidden), nn.BatchNorm1d(hidden), nn.ReLU(), nn.Linear(hidden, outputs)
    )


def _project(network: Any, views: Tensor) -> list[Tensor]:
    """Both views pass the encoder at once. The projector's batch norm sees them one by one."""
    encoder, projector = network
    return [projector(features) for features in encoder(views).chunk(2)]


class Byol(BaseObjective):
    """Grill et al. 2020: predict a moving-average target's projection of the other view."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.settings = byol = context.settings.byol
        projector = _head(self.encoder.width, byol.hidden, byol.width)
        self.online = nn.Sequential(self.encoder, projector)
        self.predictor = _head(byol.width, byol.hidden, byol.width)
        self.target = follower(self.online)

    def loss(self, x: Tensor) -> Tensor:
        views = torch.cat(self.views(x))
        predictions = [self.predictor(view) for view in _project(self.online, views)]
        return byol_loss(predictions, _project(self.target, views))

    def after_step(self, step: int) -> None:
        momentum = momentum_at(step, self.context.steps, self.settings.momentum)
        follow(self.target, self.online, momentum)


class Simclr(BaseObjective):
    """Chen et al. 2020: NT-Xent between the projections of two views."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.settings = context.settings.simclr
        width = self.settings.width
        self.projector = nn.Sequential(
            nn.Linear(self.encoder.width, width), nn.ReLU(), nn.Linear(width, width)
        )

    def loss(self, x: Tensor) -> Tensor:
        first, second = self.projector(self.encoder(torch.cat(self.views(x)))).chunk(2)
        return nt_xent(first, second, self.settings.temperature)


def moco_loss(queries: Tensor, keys: Tensor, queue: Tensor, temperature: float) -> Tensor:
    """All rows have unit length."""
    logits = torch.cat([(queries * keys).sum(1, keepdim=True), queries @ queue.T], dim=1)
    return -(logits / temperature).log_softmax(1)[:, 0].mean()


class Moco(BaseObjective):
    """He et al. 2020: a query must pick its own key over a queue of earlier ones."""

    queue: Tensor

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.settings = moco = context.settings.moco
        self.online = nn.Sequential(self.encoder, nn.Linear(self.encoder.width, moco.width))
        self.target = follower(self.online)
        length = min(max(context.epoch_size // 2, 1), moco.queue)
        self.register_buffer("queue", normalize(torch.randn(length, moco.width)))

    def loss(self, x: Tensor) -> Tensor:
        first, second = self.views(x)
        queries, keys = normalize(self.online(first)), normalize(self.target(second))
        loss = moco_loss(queries, keys, self.queue, self.settings.temperature)
        self.queue = torch.cat([self.queue, keys])[len(keys) :]  # only after the scoring
        return loss

    def after_step(self, step: int) -> None:
        follow(self.target, self.online, self.settings.momentum)


def contrawr_loss(anchors: Tensor, positives: Tensor, settings: baselines.Contrawr) -> Tensor:
    a, p = normalize(anchors), normalize(positives)
    world = (a @ p.T / settings.temperature).softmax(1) @ p  # left at its own length
    gap = gaussian(a, world, settings.sigma) - gaussian(a, p, settings.sigma)
    return (gap + settings.margin).clamp(min=0).mean()


class Contrawr(BaseObjective):
    """Yang et al. 2023: be nearer to the positive than to the batch's weighted mean."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.settings = context.settings.contrawr
        self.target = follower(self.encoder)

    def loss(self, x: Tensor) -> Tensor:
        first, second = self.views(x)
        return contrawr_loss(self.encoder(first), self.target(second), self.settings)

    def after_step(self, step: int) -> None:
        follow(self.target, self.encoder, self.settings.momentum)


class Sscl(BaseObjective):
    """A stand-in for SSCL, whose paper we could not find; it is no evidence about that method.

    NT-Xent between a clean window and one augmented copy, directly on the features.
    """

    def loss(self, x: Tensor) -> Tensor:
        settings = self.context.settings
        view = one_view(x, settings.augmentation, self.context.rng)
        clean, augmented = self.encoder(torch.cat([x, view])).chunk(2)
        return nt_xent(clean, augmented, settings.sscl.temperature)


def rearrange(x: Tensor, order: np.ndarray) -> Tensor:
    """Put equal blocks of the last axis in `order`. Leftover samples stay at the end."""
    length = x.shape[-1] // len(order)
    blocks = [x[..., block * length : (block + 1) * length] for block in order]
    return torch.cat([*blocks, x[..., length * len(order) :]], dim=-1)


def draw_order(blocks: int, rng: np.random.Generator) -> np.ndarray:
    """Any order but the original one."""
    order = np.arange(blocks)
    while (np.diff(order) > 0).all():
        order = rng.permutation(blocks)
    return order


class Ou2022(BaseObjective):
    """After Ou et al. 2022: tell windows whose time blocks were rearranged from the originals."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.settings = context.settings.ou2022
        self.head = nn.Linear(self.encoder.width, 2)

    def loss(self, x: Tensor) -> Tensor:
        count = round(self.settings.permuted_share * len(x))  # the batch is already shuffled
        orders = [draw_order(self.settings.blocks, self.context.rng) for _ in range(count)]
        mixed = torch.stack([*map(rearrange, x[:count], orders), *x[count:]])
        rearranged = (torch.arange(len(x), device=x.device) < count).long()
        return cross_entropy(self.head(self.encoder(mixed)), rearranged)
