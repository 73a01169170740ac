"""The compiled extractor as one of torch's operations, with its first and second derivatives."""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.autograd import Function
from torch.autograd.functional import vjp

from swpc_core.fast.extractor import Pass

NUDGE = 2**-24
"""Directions are scaled by this, so that NumPy's complex numbers act as dual ones too."""

Plain = Callable[[Tensor, Tensor], Tensor]
"""The same features by torch's own operations, from the weights and the statistics."""


class Compiled(Function):
    """`run` makes a `Pass` from the weights, the statistics and the input."""

    @staticmethod
    def forward(
        ctx: Any,
        theta: Tensor,
        statistics: Tensor,
        x: Tensor,
        run: Callable[..., Pass],
        plain: Plain,
    ) -> Tensor:
        # After the gradient, torch frees a saved tensor and what hangs on it, but not `ctx`.
        kept: Any = torch.empty(0)
        kept.statistics, kept.run, kept.plain = statistics.numpy().copy(), run, plain
        kept.done = run(theta.detach().numpy(), statistics.numpy(), x.numpy())
        ctx.save_for_backward(theta, x, kept)
        return torch.from_numpy(kept.done.features)

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:  # type: ignore[override]
        return _Gradient.apply(*ctx.saved_tensors, gradient), None, None, None, None


class _Gradient(Function):
    """The gradient of the weights, as a function of the weights and of the features' gradient."""

    @staticmethod
    def forward(ctx: Any, theta: Tensor, x: Tensor, first: Any, gradient: Tensor) -> Tensor:
        ctx.save_for_backward(theta, x, first, gradient)
        return torch.from_numpy(first.done.back(gradient.numpy(force=True)))

    @staticmethod
    def backward(ctx: Any, direction: Tensor) -> tuple[Tensor | None, ...]:  # type: ignore[override]
        """Second derivatives are symmetric, so this is the pass's own change along `direction`."""
        theta, x, first, gradient = ctx.saved_tensors
        if torch.is_grad_enabled():  # a third derivative needs torch's own record

            def plain_gradient(theta: Tensor, gradient: Tensor) -> Any:
                statistics = torch.tensor(first.statistics)
                return vjp(lambda w: first.plain(w, statistics), theta, gradient, True)[1]

            by_theta, by_gradient = vjp(plain_gradient, (theta, gradient), direction, True)[1]
        else:
            nudged = torch.complex(theta, direction * NUDGE).numpy()
            dual = first.run(nudged, _dual(first.statistics), x.numpy())
            changes = dual.back(_dual(gradient.numpy(force=True))), dual.features
            by_theta, by_gradient = (torch.from_numpy(each.imag / NUDGE) for each in changes)
        return by_theta, None, None, by_gradient


def _dual(array: np.ndarray) -> np.ndarray:
    return array.astype(np.complex64)
