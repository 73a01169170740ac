"""SWPC's prescreener loss: hold each window near itself and away from rest–MI mixtures."""

import numpy as np
import torch
from torch import Tensor

from swpc_core.settings.learning import PrescreenerSsl
from swpc_core.training.examples import MI, REST
from swpc_core.training.objectives.base import BaseObjective, Context
from swpc_core.training.objectives.parts import follow, follower, similarity


def prescreener_loss(
    online: Tensor, positive: Tensor, negative: Tensor, settings: PrescreenerSsl
) -> Tensor:
    """δ·k(f_θ(x), f_φ(x̂)) − k(f_θ(x), f_φ(x))."""
    kernel = (settings.sigma, settings.kernel)
    pushed, pulled = similarity(online, negative, *kernel), similarity(online, positive, *kernel)
    return settings.delta * pushed - pulled


class Objective(BaseObjective):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.settings = context.settings.prescreener_ssl
        self.target = follower(self.encoder)
        self.pools = [np.flatnonzero(context.examples.targets == kind) for kind in (REST, MI)]

    def mixtures(self, count: int) -> Tensor:
        """x̂ = ½(a random rest window + a random MI window)."""
        rng = self.context.rng
        rows = np.stack([rng.choice(pool, count) for pool in self.pools])
        rest, imagery = self.context.examples.draw_windows(rows, [rng, rng])
        return (rest + imagery) / 2

    def loss(self, x: Tensor) -> Tensor:
        positive, negative = self.target(torch.cat([x, self.mixtures(len(x))])).chunk(2)
        return prescreener_loss(self.encoder(x), positive, negative, self.settings)

    def after_step(self, step: int) -> None:
        follow(self.target, self.encoder, self.settings.momentum)
