"""BYOL (Grill et al. 2020): predict a moving-average target's projection of the other view."""

from math import cos, pi
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn.functional import cosine_similarity

from swpc_core.training.objectives.base import BaseObjective, Context
from swpc_core.training.objectives.parts import follow, follower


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


class Objective(BaseObjective):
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
