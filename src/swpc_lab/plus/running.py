"""Running estimates over a stream's windows. They look back only, and never see a label."""

from math import exp, expm1

import numpy as np

from swpc_lab.plus.constants import Constants
from swpc_lab.plus.tangent import TINY, covariance_sum, power, whitener


class RunningMean:
    """An exponentially weighted mean of the rows so far, the present one included.

    With a `start`, it is as if that value had come before for ever. Its rows are read-outs of
    `tangent`, which is bounded, so no window can move it far.
    """

    def __init__(self, memory_s: float, hop_s: float, start: float | None = None) -> None:
        self._keep = exp(-hop_s / memory_s)
        self._weight = 0.0 if start is None else -1 / expm1(-hop_s / memory_s)
        self._mean: np.ndarray | float = start or 0.0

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

    def __init__(self, memory_s: float, hop_s: float, constants: Constants) -> None:
        self._hop_s, self._constants = hop_s, constants
        self._period = max(round(constants.refresh_s / hop_s), 1)
        self._least_rate = -expm1(-self._period * hop_s / memory_s)
        self._seen = self._too_loud_for = 0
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
            self._pending += covariance_sum(self._bounded(part, parts[-1]))
            self._seen += len(part)
            if len(part) == due:
                self._refresh()
        return np.concatenate(parts)

    def prepare(self) -> np.ndarray:
        """The next window's whitener. Calling this ahead of time only moves the work."""
        if self._whitener is None:
            constants = self._constants
            early = constants.early_shrinkage * exp(-self._seen * self._hop_s / constants.early_s)
            self._whitener = whitener(self._reference, constants.shrinkage + early)
        return self._whitener

    def _bounded(self, spectra: np.ndarray, whitened: np.ndarray) -> np.ndarray:
        """Scale loud windows down. The first few have no reference yet to be measured by."""
        limit = self._constants.power_limit
        if limit is None or self._seen < self._period:
            return spectra
        excess = power(whitened) / (limit * spectra.shape[1])
        return np.asarray(spectra / np.sqrt(np.maximum(excess, 1))[:, None, None])

    def _refresh(self) -> None:
        """A reference that began on an artifact is dropped once the signal since outlasts it."""
        limit, period = self._constants.power_limit, self._period
        if limit and self._reference.trace() / (self._pending.trace() / period + TINY) > limit:
            self._too_loud_for += period
            age, patience = self._seen - self._too_loud_for, self._constants.patience_s
            if self._too_loud_for >= min(age, patience / self._hop_s):
                self._seen, self._too_loud_for = period, 0
        else:
            self._too_loud_for = 0
        rate = max(period / self._seen, self._least_rate)
        self._adopt((1 - rate) * self._reference + rate * self._pending / period)

    def _adopt(self, reference: np.ndarray) -> None:
        self._reference, self._pending = reference, np.zeros_like(reference)
        self._whitener = None
