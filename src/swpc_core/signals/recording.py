"""One continuous run as a source delivers it. A long signal is read a block at a time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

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


Part = Literal["train", "test", "any"]
"""A run's side of the split. Runs of part "any" take turns as the test run."""


@dataclass(frozen=True)
class Cue:
    """A span that is not rest, in seconds from the run's first sample."""

    onset_s: float
    duration_s: float
    label: str | None
    """The imagined class, or None for a span that is neither rest nor target."""
    flagged: bool = False
    """The trial is marked as holding an artifact."""
    lead_s: float = 0.0
    """How long before the onset the cue was shown. That stretch is not rest either."""
    sham: bool = False
    """The exception: a cue that asks for no imagery. It has no label, and its span is rest."""
    ignored: bool = False
    """It has no label, but is a trial of something else, such as a class that is left out."""

    @property
    def end_s(self) -> float:
        return self.onset_s + self.duration_s


@dataclass(frozen=True)
class Recording:
    name: str
    """Unique among the subject's runs."""
    signal: Signal
    """EEG in µV, (channels, samples). May hold NaN. Read it as `signal[:, a:b]`."""
    sfreq: float
    channels: tuple[str, ...]
    cues: tuple[Cue, ...] = ()
    part: Part = "any"
    origin: str = ""
    """Where the run came from, for messages."""
    rest: bool = False
    """It was declared as pure rest. Only then may it lack trials."""
    session: str = ""
    """Its day or sitting, where the source tells them apart."""
    bad_channels: tuple[str, ...] = ()
    """Those that its owner marked as bad, to be left out of training."""


def working_rate(sfreq: float) -> float:
    """The rate at which a recording is decoded: its own if that is low, or else 125 or 128 Hz."""
    if sfreq <= 160:
        return sfreq
    return 125.0 if sfreq % 125 == 0 else 128.0
