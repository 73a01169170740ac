"""A filter bank that needs no sample outside the window: Slepian bases, blind under 7 Hz."""

from collections.abc import Sequence

import numpy as np

from swpc_core.errors import SwpcError
from swpc_core.settings.swpc_plus import LOWEST_HZ

LEAK = 1e-3
"""A waveform with more than this share of its energy under 7 Hz is projected out."""


def filter_bank(
    bands_hz: Sequence[tuple[float, float]], window: int, sfreq: float
) -> list[np.ndarray]:
    """For each band, orthonormal waveforms with most of their energy in it, (window, waveforms).

    A window that is too short to resolve a band still gets the one waveform that comes closest.
    """
    shares, waveforms = np.linalg.eigh(_energy_under(LOWEST_HZ, window, sfreq))
    allowed, bases = waveforms[:, shares < LEAK], []
    if not allowed.size:
        raise SwpcError(f"window_s: {window} samples are too few to tell frequencies apart")
    for low, high in bands_hz:
        if low >= sfreq / 2:
            raise SwpcError(
                f"swpc_plus.bands_hz: {low:g} Hz is not under half the rate of {sfreq:g} Hz"
            )
        in_band = _energy_under(high, window, sfreq) - _energy_under(low, window, sfreq)
        shares, waveforms = np.linalg.eigh(allowed.T @ in_band @ allowed)
        bases.append(allowed @ waveforms[:, -max((shares > 0.5).sum(), 1) :])
    return bases


def _energy_under(hz: float, window: int, sfreq: float) -> np.ndarray:
    """The matrix K for which xᵀKx is the energy of x under `hz`."""
    width, lags = min(2 * hz / sfreq, 1), np.arange(window) - np.arange(window)[:, None]
    return np.asarray(width * np.sinc(width * lags))
