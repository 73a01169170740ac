"""What an objective is given, and what it must do."""

from dataclasses import dataclass

import numpy as np
from torch import Tensor, nn

from swpc_core.settings.settings import Settings
from swpc_core.swpc.augment import two_views
from swpc_core.training.examples import Examples
from swpc_core.training.network import Network


class Encoder(nn.Module):
    """The extractor f: (batch, channels, samples) → (batch, width).

    Its batch-norm statistics are frozen: augmented inputs would shift them under the frozen
    head. Dropout is on in training mode only.
    """

    def __init__(self, net: Network, rng: np.random.Generator) -> None:
        super().__init__()
        self.theta = nn.Parameter(net.theta)
        self.net = net.with_weights(self.theta, net.statistics)
        self.rng = rng
        self.width = net.width

    def forward(self, x: Tensor) -> Tensor:
        # The gradient reads the windows again, and by then an objective may have changed them.
        x = x.clone()
        return self.net.features(x[None], [self.rng] if self.training else [])[0]


@dataclass(frozen=True)
class Context:
    encoder: Encoder
    settings: Settings
    rng: np.random.Generator
    examples: Examples
    """What the windows are drawn from."""
    epoch_size: int
    """Windows per epoch."""
    steps: int
    """Optimiser steps in all."""


class BaseObjective(nn.Module):
    """Subclasses define `loss`. Every parameter that requires a gradient is trained."""

    def __init__(self, context: Context) -> None:
        super().__init__()
        self.context, self.encoder = context, context.encoder

    def loss(self, x: Tensor) -> Tensor:
        """A scalar for a batch of windows, (batch, channels, samples)."""
        raise NotImplementedError

    def after_step(self, step: int) -> None:
        """Called without gradients after optimiser step number `step`, counted from 0."""

    def views(self, x: Tensor) -> tuple[Tensor, Tensor]:
        return two_views(x, self.context.settings.augmentation, self.context.rng)
