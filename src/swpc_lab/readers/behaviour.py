"""Recognise channels that don't behave like an electrode."""

import numpy as np
from scipy.signal import periodogram

from swpc_lab.quality.limits import LIMITS
from swpc_lab.readers.units import unit_factor

FLAT = "never changes"
RAILED = "stays at its limit, like an electrode that is off"
COUNTS = "counts, like a counter or a clock"
STEPS = "moves in steps, like a battery, a switch or contact quality"
FAINT = "too faint or too slow for EEG, like a motion sensor"
_BAND_HZ = 8, 30
_FAINT_UV = 0.7
_FAINT_SHARE = 0.15
_FEW_VALUES = 8


def unlike_eeg(pieces: np.ndarray, sfreq: float) -> list[str]:
    """For each channel of (pieces, channels, samples) in µV, what sets it apart, or ""."""
    pieces = np.where(np.abs(pieces) < 1e30, pieces, np.nan)
    changing = np.abs(np.diff(pieces)) > 0
    live = changing.any(axis=(1, 2))  # elsewhere the whole amplifier was silent
    if not live.any():
        return [FLAT] * pieces.shape[1]
    reasons = [_pattern(channel) for channel in pieces[live].swapaxes(0, 1)]
    rows = [row for row, reason in enumerate(reasons) if not reason]
    if rows:
        sizes = np.array([_band_size(pieces[changing[:, r].any(axis=1), r], sfreq) for r in rows])
        usual = np.quantile(sizes, 0.75)
        limit = min(_FAINT_SHARE * usual, _FAINT_UV / unit_factor(usual))
        for row in np.array(rows)[sizes < limit]:
            reasons[row] = FAINT
    return reasons


def _pattern(pieces: np.ndarray) -> str:
    steps, values = np.diff(pieces), np.unique(pieces[np.isfinite(pieces)])
    moving = np.abs(steps) > 0
    moves = steps[moving]
    if len(values) < 2 or not np.isfinite(steps).any():
        return FLAT
    if moving.mean(axis=1).max() < 0.3 or len(values) <= _FEW_VALUES:
        limit = np.abs(values).max()
        railed = limit > LIMITS.railed_uv and np.mean(np.abs(pieces) == limit) > 0.25
        return RAILED if railed else STEPS
    return COUNTS if max(np.mean(moves > 0), np.mean(moves < 0)) > 0.9 else ""


def _band_size(pieces: np.ndarray, sfreq: float) -> float:
    """The usual RMS in the motor band, which drift and mains don't reach."""
    pieces = pieces[np.isfinite(pieces).all(axis=1)]
    if not len(pieces):
        return 0.0
    hz, density = periodogram(pieces, sfreq, "hann", detrend="linear")
    band = (hz >= _BAND_HZ[0]) & (hz <= _BAND_HZ[1])
    return float(np.sqrt(np.median(density[:, band].sum(axis=1)) * hz[1]))
