"""What an objective is given, and what it must do."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from torch import Tensor, nn

from swpc_core.settings.settings import Settings
from swpc_core.swpc.augment import two_views
from swpc_core.training.examples import Examples
from swpc_core.training.network import Generators, Network


class Encoder(nn.Module):
    """The extractor f: (batch, channels, samples) → (batch, width). A stack has the seeds first.

    Its batch-norm statistics are frozen: augmented inputs would shift them under the frozen
    head. Dropout is on in training mode only.
    """

    def __init__(self, net: Network, rngs: Generators) -> None:
        super().__init__()
        self.theta = nn.Parameter(net.theta)
        self.net = net.with_weights(self.theta, net.statistics)
        self.rngs = rngs
        self.width = net.width

    def forward(self, x: Tensor) -> Tensor:
        if x.ndim == 3:
            # The gradient reads the windows again, and by then an objective may have changed them.
            return self.forward(x.clone()[None])[0]
        return self.net.features(x, self.rngs if self.training else ())


@dataclass(frozen=True)
class Context:
    encoder: Encoder
    settings: Settings
    rngs: Generators
    pools: Sequence[Examples]
    """For each seed, what its windows are drawn from. All lie in one signal."""
    epoch_size: int
    """Windows per epoch."""
    steps: int
    """Optimiser steps in all."""

    @property
    def rng(self) -> np.random.Generator:
        """For an objective that has one seed, like `examples`."""
        (rng,) = self.rngs
        return rng

    @property
    def examples(self) -> Examples:
        (examples,) = self.pools
        return examples


class BaseObjective(nn.Module):
    """Subclasses define `loss`. Every parameter that requires a gradient is trained."""

    stacks: ClassVar[bool] = False
    """It refines all seeds at once. Otherwise each seed gets an objective of its own."""

    def __init__(self, context: Context) -> None:
        super().__init__()
        self.context, self.encoder = context, context.encoder

    def loss(self, x: Tensor) -> Tensor:
        """A scalar for a batch of windows, (batch, channels, samples)."""
        raise NotImplementedError

    def after_step(self, step: int) -> None:
        """Called without gradients after optimiser step number `step`, counted from 0."""

    def views(self, x: Tensor) -> tuple[Tensor, Tensor]:
        first, second = self.both_views(x[None])[0].chunk(2)
        return first.contiguous(), second.contiguous()

    def both_views(self, x: Tensor) -> Tensor:
        """The two `views` of each seed's windows, as one batch."""
        return two_views(x, self.context.settings.augmentation, self.context.rngs)


class StackedObjective(BaseObjective):
    """Windows, features and weights have the seeds first, and `loss` gives a value for each.

    No value may pass from one seed to another, and each draws only from its own generator.
    """

    stacks = True

    def views(self, x: Tensor) -> tuple[Tensor, Tensor]:
        first, second = self.both_views(x).chunk(2, dim=1)
        return first, second
