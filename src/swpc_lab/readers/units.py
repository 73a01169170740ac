"""Bring signals to µV, also when their unit is undeclared or wrong.

EEG has an amplitude of 1 to 100 µV. Mistaking volts for µV, or the reverse, is a factor of a
million, which nothing else explains, so it is undone. A factor of a thousand could be a faulty
amplifier too: it is left for the decoder to report. The two limits lie between these cases.
"""

import logging

import numpy as np

from swpc_core.signals.recording import Signal, excerpts

_TOO_LARGE_UV = 3e5
_TOO_SMALL_UV = 3e-4
_PROBES = 100
_MICROVOLTS = {
    "v": 1e6, "volt": 1e6, "0": 1e6,
    "mv": 1e3, "millivolt": 1e3, "-3": 1e3,
    "nv": 1e-3, "nanovolt": 1e-3, "-9": 1e-3,
}  # fmt: skip

log = logging.getLogger("swpc_core")


def microvolts_per(unit: str | None) -> float:
    """The size of an LSL unit: a name, or a power of ten. By LSL's convention the default is µV."""
    return _MICROVOLTS.get((unit or "").strip().lower().removesuffix("s"), 1.0)


def amplitude(signal: Signal, sfreq: float) -> float:
    """The median standard deviation of a channel over a second; 0 if it is all flat or NaN."""
    pieces = excerpts(signal, max(round(sfreq), 2), _PROBES)
    with np.errstate(invalid="ignore", over="ignore"):
        # Without its first sample, a flat stretch is exactly zero whatever its offset.
        spreads = np.array([(piece - piece[:, :1]).std(1) for piece in pieces])
    live = spreads[np.isfinite(spreads) & (spreads > 0)]
    return float(np.median(live)) if live.size else 0.0


def unit_factor(size: float) -> float:
    """The factor that undoes a mix-up of volts and µV in an amplitude said to be in µV, or 1."""
    return 1e-6 if size > _TOO_LARGE_UV else 1e6 if 0 < size < _TOO_SMALL_UV else 1.0


def unit_correction(signal: Signal, sfreq: float, origin: str, scale: float = 1.0) -> float:
    """That factor for a signal that the user multiplies by `scale`, with a note."""
    size = amplitude(signal, sfreq) * abs(scale)
    if (factor := unit_factor(size)) < 1:
        log.warning(f"{origin}: {size / 1e6:.2g} V is too large for EEG; taking the values as µV")
    elif factor > 1:
        log.warning(f"{origin}: {size:.2g} µV is too small for EEG; taking the values as volts")
    return factor
