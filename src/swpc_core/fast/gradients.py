"""Three operations whose gradients are written out, because torch's own take twice as long.

Each gradient can be differentiated in turn, as MAML needs.
"""

from math import e, log2
from typing import Any

import torch
from torch import Tensor
from torch.autograd import Function
from torch.nn.functional import pad


class Product(Function):
    """`bmm` of small weights and long signals."""

    @staticmethod
    def forward(ctx: Any, weights: Tensor, signals: Tensor) -> Tensor:
        ctx.save_for_backward(weights, signals)
        return torch.bmm(weights, signals)

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, Tensor | None]:  # type: ignore[override]
        weights, signals = ctx.saved_tensors
        # BLAS is fastest with the maps, a round number, as the columns of the result.
        by_weights = torch.bmm(signals, gradient.mT).mT
        return by_weights, torch.bmm(weights.mT, gradient) if ctx.needs_input_grad[1] else None


class Spectrum(Function):
    """`rfft` of an even size. torch's own gradient takes a complex transform."""

    @staticmethod
    def forward(ctx: Any, x: Tensor, size: int) -> Tensor:
        ctx.samples = x.shape[-1]
        return torch.fft.rfft(x, size)

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, None]:  # type: ignore[override]
        weights = gradient.new_ones(gradient.shape[-1])
        weights[1:-1] = 0.5  # `irfft` counts these bins twice
        return torch.fft.irfft(gradient * weights, norm="forward")[..., : ctx.samples], None


class EluPool(Function):
    """ELU and mean pooling. ELU(x) is max(x, 0) + slope − 1, so the slope is computed once."""

    @staticmethod
    def forward(ctx: Any, x: Tensor, width: int) -> Tensor:
        groups = _groups(x, width)
        slope = groups.clamp(max=0).mul_(log2(e)).exp2_()  # twice as fast as `exp`
        ctx.save_for_backward(x, slope)
        return (groups.relu().add_(slope) @ x.new_full([width], 1 / width)).sub_(1)

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, None]:  # type: ignore[override]
        x, slope = ctx.saved_tensors
        width = slope.shape[-1]
        if torch.is_grad_enabled():  # a second derivative must see how the slope depends on x
            slope = (_groups(x, width).clamp(max=0) * log2(e)).exp2()
        spread = (slope * (gradient / width)[..., None]).flatten(-2)
        return pad(spread, (0, x.shape[-1] % width)), None


def _groups(x: Tensor, width: int) -> Tensor:
    """The samples that are pooled together. Those left over at the end are dropped."""
    return x[..., : x.shape[-1] // width * width].unflatten(-1, (-1, width))
