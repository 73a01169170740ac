"""The six self-supervised baselines, each after the functions that it uses.

A loss takes embeddings of shape (…, batch, width), and gives one value for each batch.
"""

from math import cos, pi

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import layer_norm, normalize

from swpc_core.settings import baselines
from swpc_core.swpc.augment import one_view
from swpc_core.swpc.losses import gaussian
from swpc_core.training.network import Generators
from swpc_core.training.objectives.base import Context, StackedObjective
from swpc_core.training.objectives.parts import Linears, follow, follower, nt_xent


def byol_loss(predictions: Tensor, targets: Tensor) -> Tensor:
    """2 − 2·cosine with the other view, summed over both orders. A batch holds both views."""
    others = normalize(targets, dim=-1).roll(targets.shape[-2] // 2, -2)
    return 4 - 4 * (normalize(predictions, dim=-1) * others).sum(-1).mean(-1)


def momentum_at(step: int, steps: int, start: float) -> float:
    return 1 - (1 - start) * (cos(pi * step / steps) + 1) / 2


class ViewNorms(nn.Module):
    """A batch norm for each seed, which sees the two views one by one and keeps no statistics."""

    def __init__(self, seeds: int, width: int) -> None:
        super().__init__()
        self.scale = nn.Parameter(torch.ones(seeds, 1, width))
        self.shift = nn.Parameter(torch.zeros(seeds, 1, width))

    def forward(self, x: Tensor) -> Tensor:
        by_view = x.mT.unflatten(-1, (2, -1))
        normal = layer_norm(by_view, by_view.shape[-1:]).flatten(-2).mT.contiguous()
        return normal * self.scale + self.shift


def _head(rngs: Generators, inputs: int, hidden: int, outputs: int) -> nn.Module:
    first, norm = Linears(rngs, inputs, hidden), ViewNorms(len(rngs), hidden)
    return nn.Sequential(first, norm, nn.ReLU(), Linears(rngs, hidden, outputs))


class Byol(StackedObjective):
    """Grill et al. 2020: predict a moving-average target's projection of the other view."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.settings = byol = context.settings.byol
        projector = _head(context.rngs, self.encoder.width, byol.hidden, byol.width)
        self.online = nn.Sequential(self.encoder, projector)
        self.predictor = _head(context.rngs, byol.width, byol.hidden, byol.width)
        self.target = follower(self.online)

    def loss(self, x: Tensor) -> Tensor:
        views = self.both_views(x)
        return byol_loss(self.predictor(self.online(views)), self.target(views))

    def after_step(self, step: int) -> None:
        momentum = momentum_at(step, self.context.steps, self.settings.momentum)
        follow(self.target, self.online, momentum)


class Simclr(StackedObjective):
    """Chen et al. 2020: NT-Xent between the projections of two views."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.settings = context.settings.simclr
        width, rngs = self.settings.width, context.rngs
        self.projector = nn.Sequential(
            Linears(rngs, self.encoder.width, width), nn.ReLU(), Linears(rngs, width, width)
        )

    def loss(self, x: Tensor) -> Tensor:
        first, second = self.projector(self.encoder(self.both_views(x))).chunk(2, dim=1)
        return nt_xent(first, second, self.settings.temperature)


def moco_loss(queries: Tensor, keys: Tensor, queue: Tensor, temperature: float) -> Tensor:
    """All rows have unit length."""
    logits = torch.cat([(queries * keys).sum(-1, keepdim=True), queries @ queue.mT], dim=-1)
    return -(logits / temperature).log_softmax(-1)[..., 0].mean(-1)


class Moco(StackedObjective):
    """He et al. 2020: a query must pick its own key over a queue of earlier ones."""

    queue: Tensor

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.settings = moco = context.settings.moco
        head = Linears(context.rngs, self.encoder.width, moco.width)
        self.online = nn.Sequential(self.encoder, head)
        self.target = follower(self.online)
        size = (min(max(context.epoch_size // 2, 1), moco.queue), moco.width)
        queue = np.array([rng.standard_normal(size, np.float32) for rng in context.rngs])
        self.register_buffer("queue", normalize(torch.from_numpy(queue), dim=-1))

    def loss(self, x: Tensor) -> Tensor:
        first, second = self.views(x)
        queries, keys = (normalize(z, dim=-1) for z in (self.online(first), self.target(second)))
        loss = moco_loss(queries, keys, self.queue, self.settings.temperature)
        self.queue = torch.cat([self.queue, keys], dim=1)[:, x.shape[1] :]  # only after the scoring
        return loss

    def after_step(self, step: int) -> None:
        follow(self.target, self.online, self.settings.momentum)


def contrawr_loss(anchors: Tensor, positives: Tensor, settings: baselines.Contrawr) -> Tensor:
    a, p = normalize(anchors, dim=-1), normalize(positives, dim=-1)
    world = (a @ p.mT / settings.temperature).softmax(-1) @ p  # left at its own length
    gap = gaussian(a, world, settings.sigma) - gaussian(a, p, settings.sigma)
    return (gap + settings.margin).clamp(min=0).mean(-1)


class Contrawr(StackedObjective):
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


class Sscl(StackedObjective):
    """A stand-in for SSCL, whose paper we could not find; it is no evidence about that method.

    NT-Xent between a clean window and one augmented copy, directly on the features.
    """

    def loss(self, x: Tensor) -> Tensor:
        settings = self.context.settings
        view = one_view(x, settings.augmentation, self.context.rngs)
        return nt_xent(self.encoder(x), self.encoder(view), settings.sscl.temperature)


def rearrange(x: Tensor, orders: np.ndarray) -> Tensor:
    """Put each window's equal blocks of time in its order. Leftover samples stay at the end."""
    source, blocks = x.cpu().numpy().mT, orders.shape[-1]
    mixed, used = source.copy(), x.shape[-1] // blocks * blocks
    cut = source[:, :, :used].reshape(*orders.shape, used // blocks, x.shape[2])
    seed, row = np.indices(orders.shape[:2])[..., None]
    mixed[:, :, :used] = cut[seed, row, orders].reshape(*x.shape[:2], used, x.shape[2])
    return torch.from_numpy(mixed.mT).to(x.device)


def draw_orders(batch: int, count: int, blocks: int, rng: np.random.Generator) -> np.ndarray:
    """(batch, blocks). The first `count` have any order but the original one."""
    orders = np.tile(np.arange(blocks), (batch, 1))
    while len(same := np.flatnonzero((orders[:count] == np.arange(blocks)).all(axis=1))):
        orders[same] = rng.permuted(orders[same], axis=1)
    return orders


class Ou2022(StackedObjective):
    """After Ou et al. 2022: tell windows whose time blocks were rearranged from the originals."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.settings = context.settings.ou2022
        self.head = Linears(context.rngs, self.encoder.width, 2)

    def loss(self, x: Tensor) -> Tensor:
        batch, blocks = x.shape[1], self.settings.blocks
        count = round(self.settings.permuted_share * batch)  # the batch is already shuffled
        orders = np.array([draw_orders(batch, count, blocks, rng) for rng in self.context.rngs])
        logs = self.head(self.encoder(rearrange(x, orders))).log_softmax(-1)
        return -torch.cat([logs[:, :count, 1], logs[:, count:, 0]], dim=1).mean(-1)
