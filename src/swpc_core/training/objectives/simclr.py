"""SimCLR (Chen et al. 2020): NT-Xent between the projections of two views."""

import torch
from torch import Tensor, nn

from swpc_core.training.objectives.base import BaseObjective, Context
from swpc_core.training.objectives.parts import nt_xent


class Objective(BaseObjective):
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
