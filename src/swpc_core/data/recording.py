"""One continuous run as a source delivers it, before any filtering."""

from dataclasses import dataclass
from typing import Literal

from swpc_core.data.lazy import Signal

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
    """The dataset's makers marked the trial as holding an artifact."""
    lead_s: float = 0.0
    """How long before the onset the cue was shown. That stretch is not rest either."""
    sham: bool = False
    """The exception: a cue that asks for no imagery. It has no label, and its span is rest."""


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


def working_rate(sfreq: float) -> float:
    """The rate at which a recording is decoded: its own if that is low, or else 125 or 128 Hz."""
    if sfreq <= 160:
        return sfreq
    return 125.0 if sfreq % 125 == 0 else 128.0
