"""MoCo (He et al. 2020): a query must pick its own key over a queue of earlier ones."""

import torch
from torch import Tensor, nn
from torch.nn.functional import normalize

from swpc_core.training.objectives.base import BaseObjective, Context
from swpc_core.training.objectives.parts import follow, follower


def moco_loss(queries: Tensor, keys: Tensor, queue: Tensor, temperature: float) -> Tensor:
    """All rows have unit length."""
    logits = torch.cat([(queries * keys).sum(1, keepdim=True), queries @ queue.T], dim=1)
    return -(logits / temperature).log_softmax(1)[:, 0].mean()


class Objective(BaseObjective):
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
