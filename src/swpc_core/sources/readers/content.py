"""What a recording holds, before its markers are given a meaning."""

from dataclasses import dataclass

import numpy as np

from swpc_core.data.recording import Cue, Part, Recording


@dataclass(frozen=True, order=True)
class Marker:
    onset_s: float
    """From the first sample."""
    duration_s: float
    name: str
    code: str = ""
    """A second name, such as the `value` beside a BIDS `trial_type`."""

    @property
    def bad(self) -> bool:
        """It marks an artifact, by MNE's convention."""
        return self.name.lower().startswith("bad")


@dataclass(frozen=True)
class ReadOptions:
    channels: tuple[str, ...] = ()
    """Channels to read, in this order. Without any, every EEG channel."""
    exclude: tuple[str, ...] = ()
    scale: float = 1.0
    """A factor on the signal, for a recording that declares the wrong unit."""
    stream: str | None = None
    """The EEG stream's name, for an XDF file with several."""
    optional: bool = False
    """Of `channels`, read those that are there."""


@dataclass(frozen=True)
class Content:
    origin: str
    signal: np.ndarray
    """EEG in µV, (channels, samples). NaN where samples are missing."""
    sfreq: float
    channels: tuple[str, ...]
    markers: tuple[Marker, ...]
    """In time order."""
    unused_channels: tuple[str, ...] = ()
    bad_channels: tuple[str, ...] = ()
    """Those of `channels` that the recording marks as bad."""

    @property
    def duration_s(self) -> float:
        return float(self.signal.shape[1] / self.sfreq)

    def as_recording(self, name: str, cues: tuple[Cue, ...] = (), part: Part = "any") -> Recording:
        return Recording(name, self.signal, self.sfreq, self.channels, cues, part, self.origin)
