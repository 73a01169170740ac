"""Keep windows on another scale than the training data from giving commands."""

import numpy as np

from swpc_core.data.quality.limits import Limits
from swpc_core.decisions.windows import Timing
from swpc_core.errors import SwpcError


class AmplitudeGuard:
    def __init__(self, amplitude_uv: float, timing: Timing, origin: str, limits: Limits) -> None:
        self._amplitude_uv, self._timing, self._origin = amplitude_uv, timing, origin
        self._factor, self._patience_s = limits.unit_factor, limits.unit_patience_s
        self._excess = 0

    def __call__(self, signal: np.ndarray, usable: np.ndarray) -> np.ndarray:
        """Which of the next usable windows are on the training data's scale."""
        timing, middle = self._timing, len(signal) // 2
        levels = np.abs(signal[:, :: timing.step])  # a sample per step is plenty
        levels.partition(middle, axis=0)
        count = max(timing.window // timing.step, 1)
        ratios = np.convolve(levels[middle], [1 / count / self._amplitude_uv] * count, "valid")
        ratios = ratios[: len(usable)]
        good = usable & (ratios > 1 / self._factor) & (ratios < self._factor)
        excess = self._excess + (usable - 2 * good).cumsum()
        self._excess = int(excess[-1])
        if excess.max() * timing.step > self._patience_s * timing.sfreq:
            ratio = float(f"{np.median(ratios[usable & ~good]):.2g}")
            raise SwpcError(
                f"{self._origin}: its amplitude is {ratio:g} times the training data's, which is "
                f"{self._amplitude_uv:.2g} µV; check its unit, and correct it with a scale"
            )
        return good
