"""EEGNet in the form that scores a stream: without torch, and with its batch norms folded in.

Arrays are (maps, time, windows), so that every convolution is a matrix product from the left, and
the compiled loops between the products take several windows at a time. They check no bounds.
"""

from dataclasses import astuple

import numpy as np
from numba import njit
from numpy import float32

from swpc_core.fast.lanes import compiled
from swpc_core.fast.shape import Shape, stored_eps
from swpc_core.training.model import Model

_ARRAY = "float32[:, :, ::1]"
WINDOWS_PER_BLOCK = 256
"""Few enough to stay in the processor's cache, however long the stream is."""


class Scorer:
    """The softmax of an ensemble's mean logits. Most models are an ensemble of one."""

    def __init__(self, model: Model, window: int, step: int) -> None:
        shape, eps = Shape(**model.info["shape"]), stored_eps(model.info)
        _check(model, shape, window, step)
        self._window, self._step = window, step
        self._members = [
            _FoldedNet(shape, {name: array[i] for name, array in model.arrays.items()}, step, eps)
            for i in range(len(model.arrays["head"]))
        ]

    def __call__(self, signal: np.ndarray, usable: np.ndarray) -> np.ndarray:
        hop = WINDOWS_PER_BLOCK * self._step
        blocks = []
        for start in range(0, len(usable) * self._step, hop):
            block = signal[:, start : start + hop - self._step + self._window]
            blocks.append(np.mean([member.logits(block) for member in self._members], axis=0))
        logits = np.concatenate(blocks, axis=1)
        odds = np.exp(logits - logits.max(axis=0))
        return (odds / odds.sum(axis=0)).T


def _check(model: Model, shape: Shape, window: int, step: int) -> None:
    """The compiled loops trust these sizes, which may come from a file."""
    if min(step, *astuple(shape)) < 1 or not shape.survives_pooling or window != shape.samples:
        raise ValueError(f"{shape} does not fit windows of {window} samples in steps of {step}")
    for name, size in (shape.weights | {k: (n,) for k, n in shape.statistics.items()}).items():
        array = model.arrays[name]
        if array.shape[1:] != size or array.dtype != np.float32:
            raise ValueError(f"'{name}' is {array.dtype} {array.shape[1:]}, not float32 {size}")


class _FoldedNet:
    """One network. Each step of the stream is mixed and filtered once, for all its windows."""

    def __init__(self, shape: Shape, w: dict[str, np.ndarray], step: int, eps: float) -> None:
        self._shape, self._step = shape, step
        gain1, self._bias1 = _fold(w["scale1"], w["shift1"], w["mean1"], w["variance1"] + eps)
        gain2, self._bias2 = _fold(w["scale2"], w["shift2"], w["mean2"], w["variance2"] + eps)
        self._spatial = w["spatial"] * gain1[:, None]
        self._pointwise = w["pointwise"] * gain2[:, None]
        # The kernels pool by adding up. The weights that follow divide.
        self._head, self._head_bias = w["head"] / shape.second_pool, w["head_bias"][:, None]
        depthwise, outputs = w["depthwise"] / shape.first_pool, shape.steps * shape.second_pool
        self._depthwise = _banded(depthwise, outputs, shape.pooled, shape.separable_kernel // 2)
        temporal, reach = w["temporal"].repeat(shape.depth, axis=0), shape.temporal_kernel - 1
        self._temporal = _banded(temporal, step + reach, step, reach)

    def logits(self, signal: np.ndarray) -> np.ndarray:
        """(channels, samples) → (classes, windows)."""
        shape, step = self._shape, self._step
        count = (signal.shape[1] - shape.samples) // step + 1
        steps, rest = divmod(shape.samples, step)
        # The last window takes its middle from windows that start inside it, hence the zeros.
        mixed = np.zeros((shape.maps, count + 2 * steps + 1, step), np.float32)
        mixed.reshape(shape.maps, -1)[:, : signal.shape[1]] = self._spatial @ signal
        whole = self._temporal @ mixed.mT
        part = self._temporal[..., :rest] @ mixed.mT[:, :rest] if rest else whole
        x = np.zeros((shape.maps, shape.pooled, count), np.float32)
        overlap_elu_pool(whole, part, self._bias1, x, shape.first_pool, shape.samples, step)

        x = self._pointwise @ (self._depthwise @ x).reshape(shape.maps, -1)
        features = np.zeros((shape.separable_filters, shape.steps, count), np.float32)
        elu_pool(x.reshape(len(x), -1, count), self._bias2, features, shape.second_pool)
        return self._head @ features.reshape(-1, count) + self._head_bias


def _fold(
    scale: np.ndarray, shift: np.ndarray, mean: np.ndarray, variance: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A batch norm as a gain and a bias."""
    gain = scale / np.sqrt(variance)
    return gain, shift - gain * mean


def _banded(kernels: np.ndarray, outputs: int, inputs: int, padding: int) -> np.ndarray:
    """Convolutions as matrices, (kernels, outputs, inputs), with `padding` zeros in front."""
    length = kernels.shape[1]
    taps = np.arange(inputs) - np.arange(outputs)[:, None] + padding
    taps[(taps < 0) | (taps >= length)] = length
    return np.pad(kernels, ((0, 0), (0, 1))).take(taps, axis=1)


@njit(inline="always")
def _elu(x: float32) -> float32:
    """Within 1e-6. A call to the C library's `exp` would take one value at a time."""
    u = max(x, float32(-16)) * float32(1 / 16)
    series = float32(1 / 24) + u * float32(1 / 120)
    less_one = u * (float32(1) + u * (float32(1 / 2) + u * (float32(1 / 6) + u * series)))
    for _ in range(4):  # from exp(u) − 1 to exp(2u) − 1
        less_one *= less_one + float32(2)
    return x if x > 0 else less_one


@njit(inline="always")
def _add(total: np.ndarray, row: np.ndarray) -> None:
    for window in range(len(total)):
        total[window] += row[window]


@compiled(f"void({_ARRAY}, float32[::1], {_ARRAY}, int64)")
def elu_pool(x: np.ndarray, bias: np.ndarray, sums: np.ndarray, width: int) -> None:
    """Add ELU(x + bias) to `sums`, which has one row for every `width` rows of `x`."""
    maps, rows, windows = sums.shape
    for m in range(maps):
        shift = bias[m]
        for t in range(rows * width):
            row, total = x[m, t], sums[m, t // width]
            for window in range(windows):
                total[window] += _elu(row[window] + shift)


@compiled(f"void({_ARRAY}, {_ARRAY}, float32[::1], {_ARRAY}, int64, int64, int64)")
def overlap_elu_pool(
    whole: np.ndarray,
    part: np.ndarray,
    bias: np.ndarray,
    sums: np.ndarray,
    width: int,
    samples: int,
    step: int,
) -> None:
    """The same for the temporal convolution, put together from each step's response.

    Window w holds the steps from w on: some `whole` ones, and `part` of one more. Away from its
    zero-padded edges it has the values of window w + 1, one step earlier, so they are used again.
    """
    maps, rows, count = sums.shape
    kernel, steps = whole.shape[1] - step + 1, samples // step
    before, after = kernel // 2, (kernel - 1) // 2
    windows = whole.shape[2] - steps
    outputs = np.empty((rows * width, windows), float32)
    for m in range(maps):
        for t in range(rows * width):
            if before + step <= t < samples - after:
                later = (t - before) // step
                _add(sums[m, t // width], outputs[t - later * step, later:])
                continue
            row = outputs[t, : windows if before <= t < before + step else count]
            row.fill(bias[m])
            for k in range(max(t - before, 0) // step, min(t + after, samples - 1) // step + 1):
                _add(row, (whole if k < steps else part)[m, t + after - k * step, k:])
            for window in range(len(row)):
                row[window] = _elu(row[window])
            _add(sums[m, t // width], row)
