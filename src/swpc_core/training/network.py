"""What the training loops need of a network."""

from collections.abc import Callable, Sequence
from typing import Protocol, Self

import numpy as np
from torch import Tensor

from swpc_core.training.model import Model
from swpc_core.training.task import Task

Generators = Sequence[np.random.Generator]


class Network(Protocol):
    """A stack of independent networks, its members. Inputs are (members, batch, channels,
    samples). Dropout is on if each member has a generator in `rngs`."""

    @property
    def theta(self) -> Tensor:
        """All weights, (members, parameters)."""

    @property
    def statistics(self) -> Tensor:
        """Running batch-norm statistics, (members, values). `learn_norms` updates them."""

    @property
    def width(self) -> int:
        """The number of features."""

    def features(self, x: Tensor, rngs: Generators = (), *, learn_norms: bool = False) -> Tensor:
        """The input of the head, (members, batch, width)."""

    def logits(self, x: Tensor, rngs: Generators = (), *, learn_norms: bool = False) -> Tensor:
        """(members, batch, classes)."""

    def limit_norms(self, spatial: float | None, head: float | None) -> None:
        """Apply the max-norm limits, if the network has any."""

    def with_weights(self, theta: Tensor, statistics: Tensor) -> Self:
        """The same kind of network on these very tensors."""

    def copy(self, members: Sequence[int] | None = None, device: str | None = None) -> Self: ...

    def to_model(self, member: int) -> Model: ...


Build = Callable[[Task, int, Generators], Network]
"""Takes the number of classes. It gives `task.start`'s networks, or a new one per generator."""
