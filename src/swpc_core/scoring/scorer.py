"""From filtered signal to a method's probabilities, for the workflow, files and live streams."""

from collections.abc import Mapping

import numpy as np

from swpc_core.errors import SwpcError
from swpc_core.methods import Module, Recipe
from swpc_core.signals.alignment import ANY_LEVEL, Alignment, WindowAligner
from swpc_core.signals.faults import SignalLimits
from swpc_core.signals.streams import Stream
from swpc_core.signals.windows import Timing, score_windows, usable_windows
from swpc_core.swpc.rule import Outputs
from swpc_core.training.model import Model, rows_read


def alignment_of(models: Mapping[Module, Model]) -> Alignment | None:
    """That of the signal that they were trained on."""
    recorded = next(iter(models.values())).info.get("alignment")
    return Alignment(**recorded) if recorded else None


class MethodScorer:
    """Runs a method's models over one stream. `amplitude_uv` is that of their training data."""

    def __init__(
        self,
        recipes: Mapping[Module, Recipe],
        models: Mapping[Module, Model],
        timing: Timing,
        amplitude_uv: float | None = None,
        origin: str = "the stream",
        limits: SignalLimits | None = None,
    ) -> None:
        self._timing, self._origin = timing, origin
        self._rows, self._guard = rows_read(models.values()) or slice(None), None
        if amplitude_uv:
            self._guard = AmplitudeGuard(amplitude_uv, timing, origin, limits or SignalLimits())
        self._alignment = alignment_of(models)
        self._align: WindowAligner | None = None
        self._scorers = {
            module: recipe.load("Scorer")(models[module], timing.window, timing.step)
            for module, recipe in recipes.items()
            if module in models
        }

    def __call__(self, signal: np.ndarray, good: np.ndarray) -> Outputs:
        """Score the windows in this stretch, at least one. `good` has a flag for each sample.

        The next call starts with the window after the last.
        """
        usable = usable_windows(good, self._timing.window, self._timing.step)
        if self._guard:
            usable = self._guard(signal[self._rows], usable)
        if self._alignment:
            if not self._align:
                levels = self._guard.levels_uv if self._guard else ANY_LEVEL
                self._align = WindowAligner(self._alignment, self._timing, len(signal), levels)
            signal = self._align(signal, good)
        scores = {
            module: score_windows(scorer, signal, usable, self._timing.window, self._timing.step)
            for module, scorer in self._scorers.items()
        }
        if "joint" in scores:
            gate, classes = scores["joint"][:, 0], scores["joint"][:, 1:]
        else:
            gate = scores["prescreener"][:, 1]
            classes = scores.get("classifier", np.ones_like(gate)[:, None])  # a switch has none
        finite = np.isfinite(gate) & np.isfinite(classes).all(axis=1)
        return Outputs(gate, classes, usable).only(finite)

    def whole(self, stream: Stream) -> Outputs:
        if len(stream.usable) < self._timing.window:
            raise SwpcError(f"{self._origin}: it is shorter than window_s")
        return self(stream.signal, stream.usable)


class AmplitudeGuard:
    def __init__(
        self, amplitude_uv: float, timing: Timing, origin: str, limits: SignalLimits
    ) -> None:
        self._amplitude_uv, self._timing, self._origin = amplitude_uv, timing, origin
        self._factor, self._patience_s = limits.unit_factor, limits.unit_patience_s
        self.levels_uv = (amplitude_uv / self._factor, amplitude_uv * self._factor)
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
