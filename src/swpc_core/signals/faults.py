"""What can be wrong with a signal, whatever decodes it: stuck or lost channels, and its unit."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from statistics import median_low
from typing import Annotated

import numpy as np
from pydantic import Field

from swpc_core.errors import SwpcError
from swpc_core.signals.labels import true_spans
from swpc_core.signals.streams import Stream

STATES = ("good", "artifact", "noisy", "flat", "railed", "missing", "excluded")
"""A channel with an artifact is in doubt. One in a later state is bad, and gets rebuilt."""
GOOD, ARTIFACT, NOISY, FLAT, RAILED, MISSING, EXCLUDED = range(len(STATES))

Size = Annotated[float, Field(gt=0, allow_inf_nan=False)]
Factor = Annotated[float, Field(gt=1, le=1e6)]
Seconds = Annotated[float, Field(gt=0, le=3600)]

PAUSE_S = 5
"""All channels missing for longer than this, within a run, are a pause in the recording."""


@dataclass(frozen=True)
class SignalLimits:
    """A decoder file stores these."""

    # The filters
    flat_channel_s: Seconds = 0.25
    """One channel that doesn't change for this long is dead or clipped."""
    flat_all_s: Seconds = 0.05
    """All channels that don't change for this long are a gap that was filled in."""
    settle_s: Seconds = 0.5
    """After a fault, the filters ring for about this long."""
    railed_uv: Size = 1000
    """A channel that is stuck beyond this value is called railed, not flat."""
    first_step_uv: Size = 500
    """A first sample this far from the second is the amplifier's slip, not signal."""
    resampler_delay: Annotated[int, Field(ge=1, le=100)] = 4
    """In samples at the lower of the two rates."""
    resampler_beta: Size = 5.0

    # The unit
    unit_factor: Factor = 100
    """A signal this many times larger or smaller than another is in another unit."""
    unit_patience_s: Seconds = 5
    """Once the windows off the scale outlast the others by this much, the signal is refused."""


def require_usable(stream: Stream, origin: str, advice: str = "") -> None:
    """Refuse a run that is mostly missing or flat, naming its worst channels."""
    if stream.usable[recorded(stream)].mean() < 0.5:
        faults = faults_of(stream)
        shares = (faults > 0).mean(axis=1)
        worst = np.flatnonzero(shares >= 0.9 * shares.max())
        state = np.bincount(faults[worst].ravel())[1:].argmax() + 1
        names = ", ".join(stream.channels[row] for row in worst)
        raise SwpcError(
            f"{origin}: over half of the run is unusable: channel {names} is "
            f"{'NaN or infinite' if state == MISSING else STATES[state]}{advice}"
        )


def recorded(stream: Stream) -> np.ndarray:
    """Which samples lie outside the recording's pauses."""
    outside = np.ones_like(stream.usable)
    for start, stop in true_spans(faults_of(stream).min(axis=0) == MISSING):
        outside[start:stop] = not (
            start > 0 and start + PAUSE_S * stream.sfreq < stop < len(outside)
        )
    return outside


def faults_of(stream: Stream) -> np.ndarray:
    if stream.faults is not None:
        return stream.faults
    return np.broadcast_to(np.uint8(MISSING) * ~stream.usable, stream.signal.shape)


def typical_amplitude(streams: Iterable[Stream]) -> float:
    """The median absolute value of filtered signal, in µV."""
    values = (
        s.signal[:, s.usable] if s.faults is None else s.signal[s.faults == 0] for s in streams
    )
    # Each is a copy already. Two more of a long run would take half a gigabyte.
    return float(np.median([np.median(np.abs(x, out=x), overwrite_input=True) for x in values]))


def require_one_scale(amplitudes: Mapping[str, float]) -> None:
    """Refuse the first run, by name, that is far from the middle one."""
    usual, factor = median_low(amplitudes.values()), SignalLimits.unit_factor
    other = next(name for name, amplitude in amplitudes.items() if amplitude == usual)
    for name, amplitude in amplitudes.items():
        if not usual / factor <= amplitude <= usual * factor:
            raise SwpcError(
                f"{name}: its amplitude is {amplitude:.2g} µV, but that of {other} is "
                f"{usual:.2g} µV; check their units"
            )
