"""Running estimates over a stream's windows. They look back only, and never see a label."""

from math import exp, expm1

import numpy as np

from swpc_core.recipes.swpc_plus.tangent import SHRINKAGE, covariance_sum, whitener

REFRESH_S = 2.0
"""How often the alignment follows its reference."""
EARLY_SHRINKAGE, EARLY_S = 0.3, 1.5
"""A reference made of few windows is shrunk further, by a share that fades over this time."""


class RunningMean:
    """An exponentially weighted mean of the rows so far, the present one included."""

    def __init__(self, memory_s: float, hop_s: float) -> None:
        self._keep = exp(-hop_s / memory_s)
        self._weight = 0.0
        self._mean: np.ndarray | float = 0.0

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        means = np.empty_like(rows)
        for index, row in enumerate(rows):
            self._weight = self._keep * self._weight + 1
            means[index] = self._mean = self._mean + (row - self._mean) / self._weight
        return means


class RunningAlignment:
    """Euclidean alignment (He and Wu 2020) of one band, by the covariance of earlier windows.

    The first window is its own reference. From there the reference is the plain mean, until the
    stream is as long as the memory.
    """

    def __init__(self, memory_s: float, hop_s: float) -> None:
        self._hop_s, self._period = hop_s, max(round(REFRESH_S / hop_s), 1)
        self._least_rate = -expm1(-self._period * hop_s / memory_s)
        self._seen = 0
        self._whitener: np.ndarray | None = None

    def __call__(self, spectra: np.ndarray) -> np.ndarray:
        """Whiten the next windows' spectra, (windows, channels, waveforms)."""
        if not self._seen:
            self._adopt(covariance_sum(spectra[:1]))
        parts = []
        while len(spectra):
            due = self._period - self._seen % self._period
            part, spectra = spectra[:due], spectra[due:]
            parts.append(self.prepare() @ part)
            self._pending += covariance_sum(part)
            self._seen += len(part)
            if len(part) == due:
                rate = max(self._period / self._seen, self._least_rate)
                self._adopt((1 - rate) * self._reference + rate * self._pending / self._period)
        return np.concatenate(parts)

    def prepare(self) -> np.ndarray:
        """The next window's whitener. Calling this ahead of time only moves the work."""
        if self._whitener is None:
            early = EARLY_SHRINKAGE * exp(-self._seen * self._hop_s / EARLY_S)
            self._whitener = whitener(self._reference, SHRINKAGE + early)
        return self._whitener

    def _adopt(self, reference: np.ndarray) -> None:
        self._reference, self._pending = reference, np.zeros_like(reference)
        self._whitener = None
