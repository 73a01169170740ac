"""A filter bank that needs no sample outside the window: Slepian bases, blind under 7 Hz."""

import numpy as np

from swpc_core.config.swpc_plus import LOWEST_HZ

LEAK = 1e-3
"""A waveform with more than this share of its energy under 7 Hz is projected out."""


def band_basis(low: float, high: float, window: int, sfreq: float) -> np.ndarray:
    """Orthonormal waveforms that have most of their energy in the band, (window, waveforms).

    There is always one, the best, however short the window.
    """
    shares, waveforms = np.linalg.eigh(_energy_under(LOWEST_HZ, window, sfreq))
    allowed = waveforms[:, shares < LEAK]
    in_band = _energy_under(high, window, sfreq) - _energy_under(low, window, sfreq)
    shares, waveforms = np.linalg.eigh(allowed.T @ in_band @ allowed)
    return np.asarray(allowed @ waveforms[:, -max((shares > 0.5).sum(), 1) :])


def _energy_under(hz: float, window: int, sfreq: float) -> np.ndarray:
    """The matrix K for which xᵀKx is the energy of x under `hz`."""
    width, lags = min(2 * hz / sfreq, 1), np.arange(window) - np.arange(window)[:, None]
    return np.asarray(width * np.sinc(width * lags))
