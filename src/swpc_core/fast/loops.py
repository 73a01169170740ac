"""The compiled loops of training on a CPU.

Arrays are (members, batch, time, maps), and each operation takes sixteen maps at once. Weights
have a batch of one, which all windows share; an output with a batch of one gets their sum.
Nothing here checks its bounds: the caller must.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import njit

from swpc_core.fast.lanes import (
    LANES,
    add_products,
    at_least,
    at_most,
    compiled,
    load,
    several,
    store,
    zeros,
)

_ARRAY, _STRIDED, _NORM = "float32[:, :, :, ::1]", "float32[:, :, :, :]", "float32[:, :, ::1]"
_DUAL = "complex64[:, :, :, ::1]"
MEAN, INVERSE_SD, SCALE, SHIFT = range(4)
"""The rows of a batch norm, (members, 4, maps)."""
_inline = njit(forceinline=True, _nrt=False)  # type: ignore[call-overload]
"""Without counting references, which would cost more than the arithmetic."""


def _real_and_dual(
    signature: str, *more: str
) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    return compiled(signature, signature.replace("float32", "complex64"), *more)


@_inline
def _row(x: np.ndarray, m: int, b: int, t: int, lane: int) -> Any:
    """Zeros beyond the ends."""
    return load(x, (m, b, t, lane)) if 0 <= t < x.shape[2] else zeros(x)


@_inline
def _pushed(values: Any, new: Any) -> Any:
    return values[1:] + (new,)  # noqa: RUF005 (Numba fails on a star)


@_inline
def _put(out: np.ndarray, m: int, b: int, first: int, lane: int, sums: Any) -> None:
    for k in range(len(sums)):
        if first + k < out.shape[2]:
            index = (m, min(b, out.shape[1] - 1), first + k, lane)
            store(out, index, sums[k] + load(out, index) if b >= out.shape[1] else sums[k])


@_real_and_dual(f"void({_ARRAY}, {_ARRAY}, {_ARRAY}, int64)")
def slide(weights: np.ndarray, x: np.ndarray, out: np.ndarray, padding: int) -> None:
    """out[i] = Σⱼ weights[j] · x[i + j − padding]: a convolution, or its kernel's gradient."""
    nothing = several(zeros(out), out)
    n = len(nothing)
    for m, b, group in np.ndindex(len(x), x.shape[1], out.shape[3] // LANES):
        own, lane = min(b, weights.shape[1] - 1), group * LANES
        for i in range(0, out.shape[2], n):
            sums, rows, at = nothing, nothing, i - padding
            first, stop = max(-at - n + 1, 0), min(weights.shape[2], x.shape[2] - at)
            for k in range(n - 1):
                rows = _pushed(rows, _row(x, m, b, at + first + k, lane))
            for j in range(first, stop, n):
                for k in range(n):  # unrolled, so that the rows stay in their registers
                    if j + k >= stop:
                        break
                    rows = _pushed(rows, _row(x, m, b, at + j + k + n - 1, lane))
                    sums = add_products(sums, load(weights, (m, own, j + k, lane)), rows)
            _put(out, m, b, i, lane, sums)


@_real_and_dual(f"void({_ARRAY}, {_STRIDED}, {_ARRAY})", f"void({_DUAL}, {_STRIDED}, {_DUAL})")
def mix(weights: np.ndarray, x: np.ndarray, out: np.ndarray) -> None:
    """out[i] = Σⱼ weights[j] · the number x[i, j]: a 1×1 convolution, or its weights' gradient."""
    nothing, last = several(zeros(out), out), out.shape[2] - 1
    for m, b, group in np.ndindex(len(x), x.shape[1], out.shape[3] // LANES):
        own, lane = min(b, weights.shape[1] - 1), group * LANES
        for i in range(0, last + 1, len(nothing)):
            sums = nothing
            for j in range(weights.shape[2]):
                numbers = several(x[m, b, i, j], out)
                for k in range(1, len(numbers)):
                    numbers = _pushed(numbers, x[m, b, min(i + k, last), j])
                sums = add_products(sums, load(weights, (m, own, j, lane)), numbers)
            _put(out, m, b, i, lane, sums)


@_real_and_dual(f"void({_ARRAY}, {_NORM})")
def moments(x: np.ndarray, out: np.ndarray) -> None:
    """Each map's mean and variance, as the first two rows of `out`."""
    members, batch, samples, maps = x.shape
    for m, group in np.ndindex(members, maps // LANES):
        lane, mean = group * LANES, zeros(x)
        for moment in range(2):
            total = zeros(x)
            for b in range(batch):
                part = zeros(x)  # short sums round less
                for t in range(samples):
                    value = load(x, (m, b, t, lane)) - mean
                    part += value * value if moment else value
                total += part
            mean = total * (1 / (batch * samples))
            store(out, (m, moment, lane), mean)


@_inline
def _negative_elu(x: Any) -> Any:
    """exp(min(x, 0)) − 1, within 1e-6."""
    u = at_least(at_most(x, 0), -16) * (1 / 16)
    less_one = ((((u * (1 / 120) + 1 / 24) * u + 1 / 6) * u + 1 / 2) * u + 1) * u
    for _ in range(4):  # from exp(u) − 1 to exp(2u) − 1
        less_one = less_one * (less_one + 2)
    return less_one


@_real_and_dual(f"void({_ARRAY}, {_NORM}, {_ARRAY}, int64)")
def activate(x: np.ndarray, norm: np.ndarray, out: np.ndarray, width: int) -> None:
    """Batch norm, ELU, and the means of `width` samples."""
    for m, b, group in np.ndindex(len(x), x.shape[1], x.shape[3] // LANES):
        lane = group * LANES
        mean, shift = load(norm, (m, MEAN, lane)), load(norm, (m, SHIFT, lane))
        gain = load(norm, (m, INVERSE_SD, lane)) * load(norm, (m, SCALE, lane))
        for i in range(out.shape[2]):
            total = zeros(x)
            for t in range(i * width, (i + 1) * width):
                z = (load(x, (m, b, t, lane)) - mean) * gain + shift
                total += at_least(z, 0) + _negative_elu(z)
            store(out, (m, b, i, lane), total * (1 / width))


@_real_and_dual(f"void({_ARRAY}, {_NORM}, {_ARRAY}, int64, boolean, {_ARRAY}, {_NORM})")
def activate_back(
    x: np.ndarray,
    norm: np.ndarray,
    gradient: np.ndarray,
    width: int,
    learn: bool,
    by_x: np.ndarray,
    by_norm: np.ndarray,
) -> None:
    """The gradients of `activate`. With `learn`, the mean and the variance were those of `x`."""
    members, batch, samples, maps = x.shape
    for m, group in np.ndindex(members, maps // LANES):
        lane = group * LANES
        mean, inverse_sd = load(norm, (m, MEAN, lane)), load(norm, (m, INVERSE_SD, lane))
        gain, shift = inverse_sd * load(norm, (m, SCALE, lane)), load(norm, (m, SHIFT, lane))
        by_gain = by_shift = zeros(x)
        for b, i in np.ndindex(batch, -(-samples // width)):
            shared, along, total = _row(gradient, m, b, i, lane) * (1 / width), zeros(x), zeros(x)
            for t in range(i * width, min((i + 1) * width, samples)):
                centred = load(x, (m, b, t, lane)) - mean
                by_z = shared * _negative_elu(centred * gain + shift) + shared
                along, total = along + by_z * centred, total + by_z
                store(by_x, (m, b, t, lane), by_z * gain)
            by_gain, by_shift = by_gain + along, by_shift + total
        store(by_norm, (m, SCALE, lane), by_gain * inverse_sd)
        store(by_norm, (m, SHIFT, lane), by_shift)
        if learn:
            each = gain * (1 / (batch * samples))
            offset, slope = each * by_shift, each * by_gain * inverse_sd * inverse_sd
            for b in range(batch):
                for t in range(samples):
                    index = (m, b, t, lane)
                    store(by_x, index, load(by_x, index) - offset - slope * (load(x, index) - mean))
