"""ContraWR (Yang et al. 2023): be nearer to the positive than to the batch's weighted mean."""

from torch import Tensor
from torch.nn.functional import normalize

from swpc_core.settings.baselines import Contrawr
from swpc_core.training.objectives.base import BaseObjective, Context
from swpc_core.training.objectives.parts import follow, follower, gaussian


def contrawr_loss(anchors: Tensor, positives: Tensor, settings: Contrawr) -> Tensor:
    a, p = normalize(anchors), normalize(positives)
    world = (a @ p.T / settings.temperature).softmax(1) @ p  # left at its own length
    gap = gaussian(a, world, settings.sigma) - gaussian(a, p, settings.sigma)
    return (gap + settings.margin).clamp(min=0).mean()


class Objective(BaseObjective):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.settings = context.settings.contrawr
        self.target = follower(self.encoder)

    def loss(self, x: Tensor) -> Tensor:
        first, second = self.views(x)
        return contrawr_loss(self.encoder(first), self.target(second), self.settings)

    def after_step(self, step: int) -> None:
        follow(self.target, self.encoder, self.settings.momentum)
