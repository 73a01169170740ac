"""Adam. torch's own imports its compiler, which would cost every job seconds at start-up."""

from collections.abc import Iterable, Sequence

import torch
from torch import Tensor

BETA1, BETA2, EPS = 0.9, 0.999, 1e-8


class Adam:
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
