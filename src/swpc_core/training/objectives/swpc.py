"""SWPC's two objectives: they give the losses of `swpc/losses.py` their features."""

import numpy as np
import torch
from torch import Tensor

from swpc_core.swpc.augment import mixture
from swpc_core.swpc.losses import classifier_loss, prescreener_loss
from swpc_core.training.examples import MI, REST
from swpc_core.training.objectives.base import BaseObjective, Context
from swpc_core.training.objectives.parts import follow, follower


class Prescreener(BaseObjective):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.settings = context.settings.prescreener_ssl
        self.target = follower(self.encoder)
        self.pools = [np.flatnonzero(context.examples.targets == kind) for kind in (REST, MI)]

    def mixtures(self, count: int) -> Tensor:
        """Each of a random rest window and a random MI window."""
        rng = self.context.rng
        rows = np.stack([rng.choice(pool, count) for pool in self.pools])
        rest, imagery = self.context.examples.draw_windows(rows, [rng, rng])
        return mixture(rest, imagery)

    def loss(self, x: Tensor) -> Tensor:
        positive, negative = self.target(torch.cat([x, self.mixtures(len(x))])).chunk(2)
        return prescreener_loss(self.encoder(x), positive, negative, self.settings)

    def after_step(self, step: int) -> None:
        follow(self.target, self.encoder, self.settings.momentum)


class Classifier(BaseObjective):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.settings = context.settings.classifier_ssl
        self.target = follower(self.encoder)

    def loss(self, x: Tensor) -> Tensor:
        first, second = self.views(x)
        return classifier_loss(self.encoder(first), self.target(second), self.settings)

    def after_step(self, step: int) -> None:
        follow(self.target, self.encoder, self.settings.momentum)
