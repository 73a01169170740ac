"""EEGNet's extractor and its gradient, on the compiled loops: the same layers as `layers.py`.

Arrays are (members, batch, time, maps). A pass is one step for torch, not hundreds.
"""

from collections.abc import Sequence

import numpy as np
import torch

from swpc_core.fast import loops
from swpc_core.fast.layout import named, places
from swpc_core.fast.shape import BATCH_NORM_MOMENTUM, Shape, convolved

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
        self._depthwise, self._pointwise = _by_map(w["depthwise"]), w["pointwise"][:, None].copy()
        self._mixed = _mix(_by_map(w["spatial"]), x.mT)
        self._pooled = self._activate(w, _convolve(self._temporal, self._mixed), shape.first_pool)
        self._separated = _convolve(self._depthwise, self._pooled)
        joined = _mix(_by_map(w["pointwise"]), self._separated)
        output = self._activate(w, joined, shape.second_pool)
        self.features = output.mT.reshape(*x.shape[:2], shape.features)

    def back(self, gradient: np.ndarray) -> np.ndarray:
        """From the gradient of the features, that of `theta`."""
        shape, by_theta = self._shape, np.zeros(self._size, gradient.dtype)
        by = named(by_theta, places(shape)[0])
        gradient = gradient.reshape(*gradient.shape[:2], -1, shape.steps).mT.copy()
        gradient = self._activate_back(1, gradient, by)
        by["pointwise"][:] = _mix(gradient, self._separated.mT, summed=True)[:, 0].mT
        gradient = _mix(self._pointwise, gradient)
        gradient, by["depthwise"][:] = _convolve_back(self._depthwise, self._pooled, gradient)
        gradient = self._activate_back(0, gradient, by)
        gradient, by_map = _convolve_back(self._temporal, self._mixed, gradient)
        by["temporal"][:] = sum(by_map[:, first :: shape.depth] for first in range(shape.depth))
        by["spatial"][:] = _mix(gradient, self._x, summed=True)[:, 0].mT
        return by_theta

    def _activate(self, w: Arrays, x: np.ndarray, width: int) -> np.ndarray:
        block = len(self._norms)
        rows = [w[f"{name}{block + 1}"] for name in ("mean", "variance", "scale", "shift")]
        norm = np.concatenate(rows, axis=1).reshape(len(x), len(rows), -1)
        if self._learn:
            loops.moments(x, norm)
            count = x.shape[1] * x.shape[2]
            rows[0] += BATCH_NORM_MOMENTUM * (norm[:, 0] - rows[0])
            rows[1] += BATCH_NORM_MOMENTUM * (norm[:, 1] * (count / max(count - 1, 1)) - rows[1])
        norm[:, loops.INVERSE_SD] = 1 / np.sqrt(norm[:, 1] + self._eps)
        self._norms.append((x, norm, width))
        out = _empty(x, *x.shape[:2], x.shape[2] // width, x.shape[3])
        loops.activate(x, norm, out, width)
        if self._masks:
            out *= self._masks[block]
        return out

    def _activate_back(self, block: int, gradient: np.ndarray, by: Arrays) -> np.ndarray:
        x, norm, width = self._norms[block]
        if self._masks:
            gradient *= self._masks[block]
        by_x, by_norm = _empty(x, *x.shape), np.empty_like(norm)
        loops.activate_back(x, norm, gradient, width, self._learn, by_x, by_norm)
        by[f"scale{block + 1}"][:] = by_norm[:, loops.SCALE]
        by[f"shift{block + 1}"][:] = by_norm[:, loops.SHIFT]
        return by_x


def _empty(like: np.ndarray, *size: int) -> np.ndarray:
    """torch starts an array on a cache line, and NumPy doesn't."""
    dtype = torch.complex64 if like.dtype == np.complex64 else torch.float32
    return torch.empty(size, dtype=dtype, device="cpu").numpy()


def _by_map(weights: np.ndarray) -> np.ndarray:
    return weights.mT[:, None].copy()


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
