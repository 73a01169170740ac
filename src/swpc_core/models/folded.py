"""EEGNet in the form that scores a stream: NumPy only, with its batch norms folded in.

Arrays are (maps, time, windows), so every layer is a matrix product from the left.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from swpc_core.models.model import Model
from swpc_core.models.shape import BATCH_NORM_EPS, Shape

WINDOWS_PER_BLOCK = 128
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
        middle = np.arange(right - left)
        self._middle, self._row, self._later = slice(left, right), middle % step, middle // step
        self._extra_windows = int(self._later.max(initial=0))
        self._parts = []
        for rows in (slice(0, left), slice(left, min(left + step, right)), slice(right, outputs)):
            inputs = slice(max(rows.start - kernel // 2, 0), rows.stop + kernel - 1 - kernel // 2)
            self._parts.append((np.ascontiguousarray(temporal[:, rows, inputs]), inputs))

    def logits(self, signal: np.ndarray) -> np.ndarray:
        """(channels, samples) → (classes, windows)."""
        shape = self._shape
        x = _pool(self._first_block(self._spatial @ signal), shape.first_pool)
        x = self._depthwise @ x
        x = (self._pointwise @ x.reshape(shape.maps, -1)).reshape(-1, *x.shape[1:])
        x = _pool(_elu(x, self._bias2), shape.second_pool)
        return self._head @ x.reshape(shape.features, -1) + self._head_bias

    def _first_block(self, mixed: np.ndarray) -> np.ndarray:
        shape, step = self._shape, self._step
        count = (mixed.shape[1] - shape.samples) // step + 1
        padded = np.zeros((shape.maps, mixed.shape[1] + self._extra_windows * step), np.float32)
        padded[:, : mixed.shape[1]] = mixed
        frames = sliding_window_view(padded, shape.samples, axis=1)[:, ::step].copy().mT
        (left, left_in), (middle, middle_in), (right, right_in) = self._parts
        shared = _elu(middle @ frames[:, middle_in], self._bias1)
        return np.concatenate(
            [
                _elu(left @ frames[:, left_in, :count], self._bias1),
                sliding_window_view(shared, count, axis=2)[:, self._row, self._later],
                _elu(right @ frames[:, right_in, :count], self._bias1),
            ],
            axis=1,
        )


def _fold(
    scale: np.ndarray, shift: np.ndarray, mean: np.ndarray, variance: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A batch norm as a gain and a bias."""
    gain = scale / np.sqrt(variance + BATCH_NORM_EPS)
    return gain, (shift - gain * mean)[:, None, None]


def _banded(kernels: np.ndarray, outputs: int, inputs: int) -> np.ndarray:
    """Zero-padded convolutions as matrices, (kernels, outputs, inputs)."""
    length = kernels.shape[1]
    taps = np.arange(inputs) - np.arange(outputs)[:, None] + length // 2
    taps[(taps < 0) | (taps >= length)] = length
    return np.pad(kernels, ((0, 0), (0, 1))).take(taps, axis=1)


def _elu(x: np.ndarray, bias: np.ndarray) -> np.ndarray:
    x += bias
    negative = np.minimum(x, 0)
    np.exp(negative, out=negative)
    negative -= 1
    return np.maximum(x, negative, out=x)


def _pool(x: np.ndarray, width: int) -> np.ndarray:
    maps, samples, windows = x.shape
    return np.full(width, 1 / width, np.float32) @ x.reshape(maps, samples // width, width, windows)
