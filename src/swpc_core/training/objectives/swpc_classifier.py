"""SWPC's classifier loss: two views of a window should have the same features."""

from torch import Tensor

from swpc_core.settings.learning import ClassifierSsl
from swpc_core.training.objectives.base import BaseObjective, Context
from swpc_core.training.objectives.parts import follow, follower, similarity


def classifier_loss(online: Tensor, target: Tensor, settings: ClassifierSsl) -> Tensor:
    """−k(f_θ(x₁), f_φ(x₂))."""
    return -similarity(online, target, settings.sigma, settings.kernel)


class Objective(BaseObjective):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.settings = context.settings.classifier_ssl
        self.target = follower(self.encoder)

    def loss(self, x: Tensor) -> Tensor:
        first, second = self.views(x)
        return classifier_loss(self.encoder(first), self.target(second), self.settings)

    def after_step(self, step: int) -> None:
        follow(self.target, self.encoder, self.settings.momentum)
