"""Filtered runs, and the labelled sets that recipes learn from."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from swpc_core.signals.channels import match_channels
from swpc_core.signals.labels import Labels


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
    bad_channels: tuple[str, ...] = ()
    """Those that the recording marks as bad."""

    def of(self, rows: Sequence[int]) -> "Stream":
        """Only these channels."""
        kept = replace(
            self, signal=self.signal[rows], channels=tuple(self.channels[r] for r in rows)
        )
        if self.faults is None:
            return kept
        return replace(kept, faults=self.faults[rows], usable=self.faults[rows].max(axis=0) == 0)

    def within(self, spans: np.ndarray | None) -> "Stream":
        """Only these spans are usable. None leaves it as it is."""
        inside = np.full_like(self.usable, spans is None)
        for start, stop in () if spans is None else spans:
            inside[start:stop] = True
        return replace(self, usable=self.usable & inside)

    def with_channels(self, channels: Sequence[str] | None, origin: str) -> "Stream":
        """These channels in their order, however the run spells them. None keeps its own."""
        if channels is None or tuple(channels) == self.channels:
            return self
        rows = match_channels(channels, self.channels, origin)
        return replace(self.of(rows), channels=tuple(channels))


@dataclass(frozen=True)
class TrainingSet:
    """One fold's training data. All streams share their rate and channels.

    D is the labels' `periods` with their `classes`; D̄ is those periods and the `rest_trials`.
    """

    name: str
    """Names the fold in messages."""
    streams: tuple[Stream, ...]
    labels: tuple[Labels, ...]
    """They are cut down to the streams' usable signal."""
    classes: tuple[str, ...]
    cross: bool = False
    """The model is meant for a subject who is not in the data."""

    def __post_init__(self) -> None:
        pairs = zip(self.labels, self.streams, strict=True)
        object.__setattr__(self, "labels", tuple(labels.on(s.usable) for labels, s in pairs))

    @cached_property
    def key(self) -> str:
        """Seeds the fold's randomness. It follows the trials and no name, so the same recordings
        give the same model in the workflow and in `fit`."""
        trials = [(labels.periods.tolist(), labels.classes.tolist()) for labels in self.labels]
        return hashlib.sha256(repr(trials).encode()).hexdigest()

    @property
    def sfreq(self) -> float:
        return self.streams[0].sfreq

    @property
    def channels(self) -> tuple[str, ...]:
        return self.streams[0].channels
