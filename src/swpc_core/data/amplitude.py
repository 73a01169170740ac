"""Catch a signal in another unit than the ones that it is used with."""

from collections.abc import Iterable, Mapping
from statistics import median_low

import numpy as np

from swpc_core.data.quality.limits import Limits
from swpc_core.data.streams import Stream
from swpc_core.errors import SwpcError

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
