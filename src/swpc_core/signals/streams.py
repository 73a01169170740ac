"""Filtered runs, and the labelled sets that recipes learn from."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import median_low

import numpy as np

from swpc_core.errors import SwpcError
from swpc_core.signals.labels import Labels
from swpc_lab.quality.limits import Limits


@dataclass(frozen=True)
class Stream:
    """A filtered, resampled run without its labels."""

    subject: str
    name: str
    signal: np.ndarray
    """float32 µV, (channels, samples), always finite."""
    usable: np.ndarray
    """False where the recording was missing or flat, or has an artifact, (samples,)."""
    sfreq: float
    channels: tuple[str, ...]
    faults: np.ndarray | None = None
    """Each value's fault or 0, for the monitor. None if `usable` says it all."""

    def of(self, rows: Sequence[int]) -> "Stream":
        """Only these channels."""
        kept = replace(
            self, signal=self.signal[rows], channels=tuple(self.channels[r] for r in rows)
        )
        if self.faults is None:
            return kept
        return replace(kept, faults=self.faults[rows], usable=self.faults[rows].max(axis=0) == 0)


@dataclass(frozen=True)
class TrainingSet:
    """One fold's training data. All streams share their rate and channels.

    D is the labels' `periods` with their `classes`; D̄ is those periods and the `rest_trials`.
    """

    name: str
    """Names the fold in messages, and seeds its randomness."""
    streams: tuple[Stream, ...]
    labels: tuple[Labels, ...]
    """They are cut down to the streams' usable signal."""
    classes: tuple[str, ...]
    cross: bool = False
    """The model is meant for a subject who is not in the data."""

    def __post_init__(self) -> None:
        pairs = zip(self.labels, self.streams, strict=True)
        object.__setattr__(self, "labels", tuple(labels.on(s.usable) for labels, s in pairs))

    @property
    def sfreq(self) -> float:
        return self.streams[0].sfreq

    @property
    def channels(self) -> tuple[str, ...]:
        return self.streams[0].channels


AMPLITUDE_LIMIT = Limits.unit_factor


def typical_amplitude(streams: Iterable[Stream]) -> float:
    """The median absolute value of filtered signal, in µV."""
    values = (
        s.signal[:, s.usable] if s.faults is None else s.signal[s.faults == 0] for s in streams
    )
    # Each is a copy already. Two more of a long run would take half a gigabyte.
    return float(np.median([np.median(np.abs(x, out=x), overwrite_input=True) for x in values]))


def require_one_scale(amplitudes: Mapping[str, float]) -> None:
    """Refuse the first run, by name, that is far from the middle one."""
    usual = median_low(amplitudes.values())
    other = next(name for name, amplitude in amplitudes.items() if amplitude == usual)
    for name, amplitude in amplitudes.items():
        if not usual / AMPLITUDE_LIMIT <= amplitude <= usual * AMPLITUDE_LIMIT:
            raise SwpcError(
                f"{name}: its amplitude is {amplitude:.2g} µV, but that of {other} is "
                f"{usual:.2g} µV; check their units"
            )
