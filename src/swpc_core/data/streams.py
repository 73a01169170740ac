"""Filtered runs, and the labelled sets that recipes learn from."""

from dataclasses import dataclass

import numpy as np

from swpc_core.data.labels import Labels


@dataclass(frozen=True)
class Stream:
    """A filtered, resampled run without its labels."""

    subject: str
    name: str
    signal: np.ndarray
    """float32 µV, (channels, samples), always finite."""
    usable: np.ndarray
    """False where the recording was missing or flat, (samples,)."""
    sfreq: float
    channels: tuple[str, ...]


@dataclass(frozen=True)
class TrainingSet:
    """One fold's training data. All streams share their rate and channels.

    D is the labels' `periods` with their `classes`; D̄ is those periods and the `rest_trials`.
    """

    name: str
    """Names the fold in messages, and seeds its randomness."""
    streams: tuple[Stream, ...]
    labels: tuple[Labels, ...]
    classes: tuple[str, ...]
    cross: bool = False
    """The model is meant for a subject who is not in the data."""

    @property
    def sfreq(self) -> float:
        return self.streams[0].sfreq

    @property
    def channels(self) -> tuple[str, ...]:
        return self.streams[0].channels
