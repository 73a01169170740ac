"""EEGNet's extractor and its gradient, on the compiled loops: the layers of `swpc/eegnet.py`.

Arrays are (members, batch, time, maps). The maps are filled up with zeros to whole lanes. The
temporal and the spatial convolution commute, so the channels are mixed first, and only the few
mixtures are filtered. A pass is one step for torch, not hundreds, and has two derivatives.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.autograd import Function
from torch.autograd.functional import vjp

from swpc_core.fast import loops
from swpc_core.fast.lanes import LANES
from swpc_core.fast.shape import BATCH_NORM_MOMENTUM, Shape, convolved, named, places

NUDGE = 2**-24
"""Directions are scaled by this, so that NumPy's complex numbers act as dual ones too."""

Plain = Callable[[Tensor, Tensor], Tensor]
"""The same features by torch's own operations, from the weights and the statistics."""
Arrays = dict[str, np.ndarray]


class Pass:
    """One forward pass, which keeps what its gradient needs."""

    def __init__(
        self,
        shape: Shape,
        masks: Sequence[np.ndarray],
        eps: float,
        learn: bool,
        theta: np.ndarray,
        statistics: np.ndarray,
        x: np.ndarray,
    ) -> None:
        """`masks` has one for each block, or none. `x` is (members, batch, channels, samples)."""
        w = named(theta, places(shape)[0]) | named(statistics, places(shape)[1])
        self._size = theta.shape
        self._shape, self._x, self._masks, self._eps, self._learn = shape, x, masks, eps, learn
        self._norms: list[tuple[np.ndarray, np.ndarray, int]] = []
        self._temporal = _by_map(w["temporal"].repeat(shape.depth, axis=1))
        self._depthwise, self._pointwise = _by_map(w["depthwise"]), _by_map(w["pointwise"].mT)
        self._mixed = _mix(_by_map(w["spatial"]), x.mT)
        self._pooled = self._activate(w, _convolve(self._temporal, self._mixed), shape.first_pool)
        self._separated = _convolve(self._depthwise, self._pooled)
        joined = _mix(_by_map(w["pointwise"]), self._separated)
        output = self._activate(w, joined, shape.second_pool)
        output = output[..., : shape.separable_filters]
        self.features = output.mT.reshape(*x.shape[:2], shape.features)

    def back(self, gradient: np.ndarray) -> np.ndarray:
        """From the gradient of the features, that of `theta`."""
        shape, by_theta = self._shape, np.zeros(self._size, gradient.dtype)
        by = named(by_theta, places(shape)[0])
        gradient = _filled(gradient.reshape(*gradient.shape[:2], -1, shape.steps).mT)
        gradient = self._activate_back(1, gradient, by)
        by_pointwise = _mix(gradient, self._separated.mT, summed=True)[:, 0].mT
        by["pointwise"][:] = by_pointwise[:, : shape.separable_filters, : shape.maps]
        gradient = _mix(self._pointwise, gradient)
        gradient, by_map = _convolve_back(self._depthwise, self._pooled, gradient)
        by["depthwise"][:] = by_map[:, : shape.maps]
        gradient = self._activate_back(0, gradient, by)
        gradient, by_map = _convolve_back(self._temporal, self._mixed, gradient)
        by["temporal"][:] = sum(by_map[:, k : shape.maps : shape.depth] for k in range(shape.depth))
        by["spatial"][:] = _mix(gradient, self._x, summed=True)[:, 0, :, : shape.maps].mT
        return by_theta

    def _activate(self, w: Arrays, x: np.ndarray, width: int) -> np.ndarray:
        block = len(self._norms)
        rows = [w[f"{name}{block + 1}"] for name in ("mean", "variance", "scale", "shift")]
        norm, maps = _filled(np.stack(rows, axis=1)), rows[0].shape[1]
        if self._learn:
            loops.moments(x, norm)
            count = x.shape[1] * x.shape[2]
            unbiased = norm[:, 1, :maps] * (count / max(count - 1, 1))
            rows[0] += BATCH_NORM_MOMENTUM * (norm[:, 0, :maps] - rows[0])
            rows[1] += BATCH_NORM_MOMENTUM * (unbiased - rows[1])
        norm[:, loops.INVERSE_SD] = 1 / np.sqrt(norm[:, 1] + self._eps)
        self._norms.append((x, norm, width))
        out = _empty(x, *x.shape[:2], x.shape[2] // width, x.shape[3])
        loops.activate(x, norm, out, width)
        if self._masks:
            out[..., :maps] *= self._masks[block]
        return out

    def _activate_back(self, block: int, gradient: np.ndarray, by: Arrays) -> np.ndarray:
        x, norm, width = self._norms[block]
        maps = by[f"scale{block + 1}"].shape[1]
        if self._masks:
            gradient[..., :maps] *= self._masks[block]
        by_x, by_norm = _empty(x, *x.shape), np.empty_like(norm)
        loops.activate_back(x, norm, gradient, width, self._learn, by_x, by_norm)
        by[f"scale{block + 1}"][:] = by_norm[:, loops.SCALE, :maps]
        by[f"shift{block + 1}"][:] = by_norm[:, loops.SHIFT, :maps]
        return by_x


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


def _empty(like: np.ndarray, *size: int) -> np.ndarray:
    """torch starts an array on a cache line, and NumPy doesn't."""
    dtype = torch.complex64 if like.dtype == np.complex64 else torch.float32
    return torch.empty(size, dtype=dtype, device="cpu").numpy()


def _filled(array: np.ndarray) -> np.ndarray:
    """A copy whose last axis is whole lanes."""
    out = np.zeros((*array.shape[:-1], -(-array.shape[-1] // LANES) * LANES), array.dtype)
    out[..., : array.shape[-1]] = array
    return out


def _by_map(weights: np.ndarray) -> np.ndarray:
    return _filled(weights.mT[:, None])


def _mix(weights: np.ndarray, x: np.ndarray, *, summed: bool = False) -> np.ndarray:
    out = _empty(weights, len(x), 1 if summed else x.shape[1], x.shape[2], weights.shape[3])
    loops.mix(weights, x, out)
    return out


def _convolve(kernels: np.ndarray, x: np.ndarray) -> np.ndarray:
    taps = kernels.shape[2]
    out = _empty(x, *x.shape[:2], convolved(x.shape[2], taps), x.shape[3])
    loops.slide(kernels, x, out, taps // 2)
    return out


def _convolve_back(
    kernels: np.ndarray, x: np.ndarray, gradient: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The gradients of the input, and of the kernels as (members, maps, taps)."""
    taps, by_x, by_kernels = kernels.shape[2], _empty(x, *x.shape), _empty(x, *kernels.shape)
    loops.slide(kernels[:, :, ::-1].copy(), gradient, by_x, (taps - 1) // 2)
    loops.slide(gradient, x, by_kernels, taps // 2)
    return by_x, by_kernels[:, 0].mT
