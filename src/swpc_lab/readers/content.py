"""What a recording holds, before its markers are given a meaning."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from swpc_core.errors import SwpcError
from swpc_core.signals.recording import Cue, Part, Recording, Signal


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
    channel_names: tuple[str, ...] = ()
    """Names for all the channels in order, or for the electrodes, if it lacks the right ones."""
    rate: float | None = None
    """The sampling rate in Hz, whatever a text or XDF file says."""
    time_column: str | None = None
    """A text file's column of times, by heading or by number from 1, or "none"."""
    marker_column: str | None = None
    electrodes: tuple[str, ...] = ()
    """Its columns of EEG, likewise or as a range such as `2-9`."""
    unit: str | None = None
    """Of those columns, or of an XDF file's EEG."""
    events: Path | None = None
    """A table of markers that replaces the recording's own."""

    def __post_init__(self) -> None:
        if self.rate is not None and not self.rate > 0:
            raise SwpcError(f"rate: must be above zero, but is {self.rate}")
        if self.unit and self.unit.casefold() not in ("v", "mv", "uv", "μv", "nv"):
            raise SwpcError(f"unit: must be V, mV, uV or nV, but is '{self.unit}'")

    def like(self, earlier: Sequence["Content"]) -> "ReadOptions":
        """Later runs get the first one's channels, even if one behaves oddly in them."""
        if self.channels or not earlier:
            return self
        return replace(self, channels=earlier[0].channels, exclude=(), optional=True)


@dataclass(frozen=True)
class Content:
    origin: str
    signal: Signal
    """EEG in µV, (channels, samples). NaN where samples are missing."""
    sfreq: float
    channels: tuple[str, ...]
    markers: tuple[Marker, ...]
    """In time order."""
    left_out: tuple[tuple[str, str], ...] = ()
    """Each other channel's name, and why it is not read."""
    bad_channels: tuple[str, ...] = ()
    """Those of `channels` that the recording marks as bad."""
    outside: tuple[Marker, ...] = ()
    """Markers before or after the signal."""
    marker_faults: tuple[str, ...] = ()
    """Why some markers could not be placed."""
    bridged: float = 0.0
    """The share of the signal that was lost, and is interpolated."""
    classes: Mapping[str, Sequence[str]] | None = None
    """Its own classes and their markers, where the user gave it some."""

    @property
    def duration_s(self) -> float:
        return float(self.signal.shape[1] / self.sfreq)

    def as_recording(self, name: str, cues: tuple[Cue, ...] = (), part: Part = "any") -> Recording:
        return Recording(name, self.signal, self.sfreq, self.channels, cues, part, self.origin)
