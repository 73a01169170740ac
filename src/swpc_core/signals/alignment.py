"""Euclidean alignment (He and Wu 2020), made causal: x ← R^−½ x, where R is the mean covariance of
the stream's own past. It starts afresh in each run, in training as in testing, and sees no label.
"""

from dataclasses import dataclass, replace

import numpy as np

from swpc_core.signals.streams import Stream
from swpc_core.signals.windows import Timing, count_windows

TINY = 1e-30
Levels = tuple[float, float]
ANY_LEVEL: Levels = (-np.inf, np.inf)


def whitener(reference: np.ndarray, shrinkage: float) -> np.ndarray:
    """The symmetric inverse root, under which each channel keeps its place on the scalp.

    `shrinkage` is the share of the mean power that is added, so that no empty direction is
    amplified. `reference` may be a stack.
    """
    values, axes = np.linalg.eigh(reference)
    values = values + shrinkage * values.mean(axis=-1, keepdims=True) + TINY
    return np.asarray(axes / np.sqrt(values)[..., None, :] @ axes.mT)


@dataclass(frozen=True)
class Alignment:
    """A model records these, so that later defaults leave its commands alone."""

    memory_s: float
    """R is the plain mean until the stream is this long. Then older signal fades."""
    block_s: float = 1.0
    """R follows after each block."""
    shrinkage: float = 0.01
    """Channels ÷ samples in R is added to it, since few samples give a poor covariance."""
    power_limit: float = 10.0
    """A block is an artifact if an aligned channel has this many times more or less power."""
    patience_s: float = 20.0
    """Artifacts that last this long, or outlast all that R holds, are the new level."""

    def of(self, stream: Stream) -> Stream:
        """A whole run."""
        aligner = Aligner(self, stream.sfreq, len(stream.channels))
        return replace(stream, signal=aligner(stream.signal, stream.usable))


class Aligner:
    """Any chunking gives the same output. A block enters R only if it is wholly usable, and its
    middle channel's mean amplitude lies between `levels_uv`."""

    def __init__(
        self, alignment: Alignment, sfreq: float, channels: int, levels_uv: Levels = ANY_LEVEL
    ) -> None:
        self._alignment, (self._lowest, self._highest) = alignment, levels_uv
        self._block = np.zeros((channels, max(round(alignment.block_s * sfreq), 1)))
        self._filled, self._usable = 0, True
        self._reference, self._whitener = np.zeros((channels, channels)), np.eye(channels)
        self._blocks = self._strange = 0

    def __call__(self, signal: np.ndarray, usable: np.ndarray) -> np.ndarray:
        """Align the next samples, (channels, samples). `usable` has a flag for each."""
        output, at = np.empty(signal.shape, np.float32), 0
        while at < len(usable):
            first, count = self._filled, min(self._block.shape[1] - self._filled, len(usable) - at)
            part, self._filled = slice(at, at + count), first + count
            self._block[:, first : self._filled] = signal[:, part]
            self._usable &= bool(usable[part].all())
            output[:, part], at = self._aligned(first), part.stop
            if self._filled == self._block.shape[1]:
                level = np.median(np.abs(self._block), axis=0).mean()
                if self._usable and self._lowest < level < self._highest:
                    self._follow(self._block @ self._block.T / self._filled)
                self._filled, self._usable = 0, True
        return output

    def _aligned(self, first: int) -> np.ndarray:
        """The block's newest samples. Until there is an R, they are scaled by its power so far."""
        held = self._block[:, : self._filled]
        if self._blocks:
            return np.asarray(self._whitener @ held[:, first:])
        power = (held * held).mean(axis=0).cumsum() / np.arange(1, self._filled + 1)
        return np.asarray(held / np.sqrt(power + TINY))[:, first:]

    def _follow(self, covariance: np.ndarray) -> None:
        given, w = self._alignment, self._whitener
        now, usual = ((w @ each * w).sum(axis=1) + TINY for each in (covariance, self._reference))
        if self._blocks and np.maximum(now / usual, usual / now).max() > given.power_limit:
            self._strange += 1
            if self._strange <= min(self._blocks, given.patience_s / given.block_s):
                return
            self._blocks = 0
        self._blocks, self._strange = self._blocks + 1, 0
        count = min(self._blocks, max(given.memory_s / given.block_s, 1))
        self._reference = (1 - 1 / count) * self._reference + covariance / count
        few = len(covariance) / (count * self._block.shape[1])
        self._whitener = whitener(self._reference, given.shrinkage + few)


class WindowAligner:
    """The same for a stream that comes as a `WindowScorer` gets it, in overlapping stretches."""

    def __init__(
        self, alignment: Alignment, timing: Timing, channels: int, levels_uv: Levels = ANY_LEVEL
    ) -> None:
        self._timing, self._aligner = timing, Aligner(alignment, timing.sfreq, channels, levels_uv)
        self._overlap = np.zeros((channels, 0), np.float32)

    def __call__(self, signal: np.ndarray, usable: np.ndarray) -> np.ndarray:
        """`usable` has a flag for each sample. Those after the last whole window are left."""
        timing = self._timing
        taken = count_windows(len(usable), timing.window, timing.step) * timing.step
        new = slice(self._overlap.shape[1], taken + timing.window - timing.step)
        aligned = np.hstack([self._overlap, self._aligner(signal[:, new], usable[new])])
        self._overlap = aligned[:, taken:].copy()
        return aligned
