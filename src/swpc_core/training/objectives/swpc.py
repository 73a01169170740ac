"""SWPC's two objectives: they give the losses of `swpc/losses.py` their features."""

from torch import Tensor

from swpc_core.swpc.augment import mixture
from swpc_core.swpc.losses import classifier_loss, prescreener_loss
from swpc_core.training.examples import MI, REST, any_windows
from swpc_core.training.objectives.base import Context, StackedObjective
from swpc_core.training.objectives.parts import follow, follower


class Prescreener(StackedObjective):
    """f_θ keeps its dropout, without which the term that pulls would start with no gradient."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.settings = context.settings.prescreener_ssl
        self.target = follower(self.encoder)
        self.kinds = [[p.select(p.targets == kind) for p in context.pools] for kind in (REST, MI)]

    def mixtures(self, count: int) -> Tensor:
        return mixture(*(any_windows(pools, count, self.context.rngs) for pools in self.kinds))

    def loss(self, x: Tensor) -> Tensor:
        positive, negative = self.target(x), self.target(self.mixtures(x.shape[1]))
        return prescreener_loss(self.encoder(x), positive, negative, self.settings)

    def after_step(self, step: int) -> None:
        follow(self.target, self.encoder, self.settings.momentum)


class Classifier(StackedObjective):
    """f_θ has no dropout, as in the authors' code."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.settings = context.settings.classifier_ssl
        self.encoder.eval()
        self.target = follower(self.encoder)

    def loss(self, x: Tensor) -> Tensor:
        first, second = self.views(x)
        return classifier_loss(self.encoder(first), self.target(second), self.settings)

    def after_step(self, step: int) -> None:
        follow(self.target, self.encoder, self.settings.momentum)
