"""EEGNet in the form that scores a stream: NumPy only, with its batch norms folded in.

Arrays are (time, maps, windows): every layer is a matrix product from the left, and every
stretch of time is one piece of memory.
"""

from functools import cache

import numpy as np

from swpc_core.models.model import Model
from swpc_core.models.shape import BATCH_NORM_EPS, Shape

WINDOWS_PER_BLOCK = 64
"""Few enough to stay in the processor's cache, however long the stream is."""


class Scorer:
    """The softmax of an ensemble's mean logits. Most models are an ensemble of one."""

    def __init__(self, model: Model, window: int, step: int) -> None:
        shape = Shape(**model.info["shape"])
        self._window, self._step = window, step
        self._members = [
            _FoldedNet(shape, {name: array[i] for name, array in model.arrays.items()}, step)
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


class _FoldedNet:
    """One network.

    Each window is padded with zeros for its temporal convolution, so near its edges the output
    is its own. In the middle it is the same for all windows that overlap there: each window
    computes one step of the middle, and takes the rest from the windows after it.
    """

    def __init__(self, shape: Shape, w: dict[str, np.ndarray], step: int) -> None:
        self._shape, self._step = shape, step
        gain1, self._bias1 = _fold(w["scale1"], w["shift1"], w["mean1"], w["variance1"])
        gain2, self._bias2 = _fold(w["scale2"], w["shift2"], w["mean2"], w["variance2"])
        self._spatial = w["spatial"] * gain1[:, None]
        self._pointwise = w["pointwise"] * gain2[:, None]
        self._head, self._head_bias = w["head"], w["head_bias"][:, None]
        self._depthwise = _banded(w["depthwise"], shape.steps * shape.second_pool, shape.pooled)

        kernel, outputs = shape.temporal_kernel, shape.pooled * shape.first_pool
        temporal = _banded(w["temporal"].repeat(shape.depth, axis=0), outputs, shape.samples)
        left = kernel // 2
        right = min(shape.samples - (kernel - 1 - left), outputs)
        if right - left <= step:  # no middle to share
            left = right = 0
        self._left, self._right = slice(0, left), slice(right, outputs)
        self._middle, self._shared = slice(left, right), slice(left, min(left + step, right))
        self._temporal, self._reach = temporal, (kernel // 2, kernel - 1 - kernel // 2)
        self._extra_windows = max(right - left - 1, 0) // step

    def logits(self, signal: np.ndarray) -> np.ndarray:
        """(channels, samples) → (classes, windows)."""
        shape = self._shape
        x = _pool(self._first_block(signal), shape.first_pool)
        x = self._pointwise @ _per_map(self._depthwise, x)
        x = _pool(_elu(x, self._bias2), shape.second_pool)
        return self._head @ x.transpose(1, 0, 2).reshape(shape.features, -1) + self._head_bias

    def _first_block(self, signal: np.ndarray) -> np.ndarray:
        shape, step = self._shape, self._step
        count = (signal.shape[1] - shape.samples) // step + 1
        wider = count + self._extra_windows
        mixed = np.zeros((shape.maps, wider + shape.samples // step + 1, step), np.float32)
        mixed.reshape(shape.maps, -1)[:, : signal.shape[1]] = self._spatial @ signal
        frames = _unfold(mixed.transpose(2, 0, 1).copy(), shape.samples, wider)

        x = np.empty((self._right.stop, shape.maps, count), np.float32)
        for edge in (self._left, self._right):
            self._filter(edge, frames[..., :count], out=x[edge])
        shared = self._filter(self._shared, frames)
        x[self._middle] = _unfold(shared, len(x[self._middle]), count)
        return x

    def _filter(self, rows: slice, frames: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
        """These rows of the temporal convolution, after the batch norm and the ELU."""
        inputs = slice(max(rows.start - self._reach[0], 0), rows.stop + self._reach[1])
        return _elu(_per_map(self._temporal[:, rows, inputs], frames[inputs], out), self._bias1)


def _unfold(steps: np.ndarray, length: int, count: int) -> np.ndarray:
    """From one step of each window to `length` samples of the first `count`: a window's sample
    t + step is the next window's sample t."""
    later, row = _places(length, max(len(steps), 1))
    # This is `sliding_window_view`, whose checks would take a fifth of a live decision.
    shape = (*steps.shape[:2], steps.shape[2] - count + 1, count)
    view = np.ndarray(shape, steps.dtype, steps, strides=(*steps.strides, steps.itemsize))
    return view[row, :, later]


@cache
def _places(length: int, step: int) -> tuple[np.ndarray, np.ndarray]:
    return np.divmod(np.arange(length), step)


def _per_map(matrices: np.ndarray, x: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
    """Apply each map's own matrix along time."""
    if out is None:
        out = np.empty((matrices.shape[1], *x.shape[1:]), np.float32)
    np.matmul(matrices, x.transpose(1, 0, 2), out=out.transpose(1, 0, 2))
    return out


def _fold(
    scale: np.ndarray, shift: np.ndarray, mean: np.ndarray, variance: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A batch norm as a gain and a bias."""
    gain = scale / np.sqrt(variance + BATCH_NORM_EPS)
    return gain, (shift - gain * mean)[:, None]


def _banded(kernels: np.ndarray, outputs: int, inputs: int) -> np.ndarray:
    """Zero-padded convolutions as matrices, (kernels, outputs, inputs)."""
    length = kernels.shape[1]
    taps = np.arange(inputs) - np.arange(outputs)[:, None] + length // 2
    taps[(taps < 0) | (taps >= length)] = length
    return np.pad(kernels, ((0, 0), (0, 1))).take(taps, axis=1)


def _elu(x: np.ndarray, bias: np.ndarray) -> np.ndarray:
    """ELU(x + bias), in place. NumPy is fastest on whole rows, so scalars are spelt out."""
    x += bias.repeat(x.shape[2], axis=1)
    negative = np.minimum(x, np.zeros(x.shape[1:], np.float32))
    np.exp(negative, out=negative)
    negative -= 1
    return np.maximum(x, negative, out=x)


def _pool(x: np.ndarray, width: int) -> np.ndarray:
    means = np.full(width, 1 / width, np.float32) @ x.reshape(len(x) // width, width, -1)
    return means.reshape(-1, *x.shape[1:])
