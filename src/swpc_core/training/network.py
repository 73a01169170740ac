"""What the training loops need of a network, and the optimiser that they share."""

from collections.abc import Callable, Iterable, Sequence
from typing import Protocol, Self

import torch
from torch import Tensor

from swpc_core.swpc.augment import Generators
from swpc_core.training.model import Model
from swpc_core.training.task import Task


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

BETA1, BETA2, EPS = 0.9, 0.999, 1e-8


class Adam:
    """Unlike torch's, it can drop members, and costs nothing to start."""

    def __init__(self, weights: Iterable[Tensor], learning_rate: float) -> None:
        self.weights = [tensor.requires_grad_() for tensor in weights]
        self.steps = 0
        self._learning_rate = learning_rate
        self._means = [torch.zeros_like(tensor) for tensor in self.weights]
        self._squares = [torch.zeros_like(tensor) for tensor in self.weights]

    def step(self, loss: Tensor) -> None:
        """Take one step down `loss`. A weight that it has never depended on stays as it is."""
        gradients = torch.autograd.grad(loss, self.weights, materialize_grads=True)
        self.steps += 1
        size = self._learning_rate / (1 - BETA1**self.steps)
        with torch.no_grad():
            for weight, gradient, mean, square in zip(
                self.weights, gradients, self._means, self._squares, strict=True
            ):
                mean.lerp_(gradient, 1 - BETA1)
                square.lerp_(gradient.square(), 1 - BETA2)
                spread = (square / (1 - BETA2**self.steps)).sqrt_().add_(EPS)
                weight.sub_(mean.div(spread).mul_(size))

    def keep(self, weights: Iterable[Tensor], members: Sequence[int]) -> None:
        """Go on with `weights`, which are these rows of the old ones."""
        self.weights = [tensor.requires_grad_() for tensor in weights]
        self._means = [mean[list(members)] for mean in self._means]
        self._squares = [square[list(members)] for square in self._squares]
