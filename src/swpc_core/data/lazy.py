"""A signal too long to hold in memory, which is read a block at a time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

Read: TypeAlias = Callable[[Sequence[int], int, int], np.ndarray]
"""Gives a new array of these rows, from a first sample to before a last one."""


@dataclass(frozen=True)
class LazySignal:
    """`signal[:, a:b]` reads those samples, as if it were an array of (channels, samples)."""

    read: Read
    rows: Sequence[int]
    samples: range

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.samples)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, key: tuple[slice, slice]) -> np.ndarray:
        rows, samples = self.rows[key[0]], self.samples[key[1]]
        if not samples:
            return np.empty((len(rows), 0))
        return self.read(rows, samples.start, samples.stop)[:, :: samples.step]

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        return np.asarray(self[:, :], dtype)


Signal: TypeAlias = np.ndarray | LazySignal


def take_rows(signal: Signal, rows: Sequence[int]) -> Signal:
    if isinstance(signal, LazySignal):
        return LazySignal(signal.read, [signal.rows[row] for row in rows], signal.samples)
    return signal[list(rows)]


def take_samples(signal: Signal, samples: slice) -> Signal:
    if isinstance(signal, LazySignal):
        return LazySignal(signal.read, signal.rows, signal.samples[samples])
    return signal[:, samples]


def excerpts(signal: Signal, length: int, count: int) -> np.ndarray:
    """Up to `count` evenly spread pieces, as (pieces, channels, samples)."""
    length = min(length, signal.shape[1])
    starts = np.unique(np.linspace(0, signal.shape[1] - length, count).astype(int))
    return np.array([signal[:, start : start + length] for start in starts])
