"""Catch a signal in another unit than the ones that it is used with."""

from collections.abc import Iterable, Mapping
from statistics import median_low

import numpy as np

from swpc_core.data.streams import Stream
from swpc_core.errors import SwpcError

AMPLITUDE_LIMIT = 100
"""A signal this many times larger or smaller than another is in another unit."""


def typical_amplitude(streams: Iterable[Stream]) -> float:
    """The median absolute value of filtered signal, in µV."""
    return float(np.median([np.median(np.abs(s.signal[:, s.usable])) for s in streams]))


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
