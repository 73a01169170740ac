"""Date a file's samples by their stamps, and choose the rate to believe."""

import logging

import numpy as np

from swpc_core.errors import SwpcError
from swpc_lab.readers.stamps import Timing, time_samples

_RATE_TOLERANCE = 0.02
_BELIEVABLE = 0.2, 2.5
"""Stamps that are further from the declared rate were made in a replay or a conversion."""
_USUAL_HZ = (100, 125, 128, 160, 200, 250, 256, 300, 500, 512, 1000, 1024, 1200, 2000, 2048)

log = logging.getLogger("swpc_core")


def rough_step(stamps: np.ndarray) -> float:
    """The usual step, over spans long enough to hold several bursts. 0 if they don't advance."""
    lag = min(len(stamps) // 4, 1024) or 1
    known = stamps[np.isfinite(stamps)]
    steps = np.diff(known, prepend=known[:1])
    # A clock may start anew with each trial.
    elapsed = np.where(steps < -0.2 * np.abs(known - known[:1]).max(initial=0), 0, steps).cumsum()
    spans = elapsed[lag:] - elapsed[:-lag]
    return float(np.median(spans[spans > 0]) / lag) if (spans > 0).any() else 0.0


def date_samples(stamps: np.ndarray, declared_hz: float, origin: str) -> tuple[Timing, float]:
    """The samples' timing and their rate. `declared_hz` is 0 where none is declared."""
    if not declared_hz:
        if not (step := rough_step(stamps)):
            raise SwpcError(f"{origin}: it declares no rate, and its time stamps don't advance")
        timing = time_samples(stamps, 1 / step)
        return timing, _rounded(timing.rate_hz)
    timing = time_samples(stamps, declared_hz)
    ratio, length_s = timing.rate_hz / declared_hz, len(stamps) / declared_hz
    if abs(ratio - 1) <= max(_RATE_TOLERANCE, 0.25 / length_s):
        return timing, declared_hz
    rate = _rounded(timing.rate_hz) if _BELIEVABLE[0] < ratio < _BELIEVABLE[1] else declared_hz
    log.warning(
        f"{origin}: it declares {declared_hz:g} Hz, but samples came at {timing.rate_hz:.1f} Hz; "
        f"taking {rate:g} Hz"
    )
    return timing, rate


def _rounded(measured_hz: float) -> float:
    usual = min(_USUAL_HZ, key=lambda rate: abs(rate - measured_hz))
    return float(usual if abs(usual / measured_hz - 1) < 0.005 else f"{measured_hz:.4g}")
