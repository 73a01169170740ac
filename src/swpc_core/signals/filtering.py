"""Band-pass, notch and resampling, for whole runs and for live chunks alike."""

from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np
from scipy import signal as dsp

from swpc_core.errors import SwpcError
from swpc_core.signals.faults import FLAT, MISSING, RAILED, SignalLimits

if TYPE_CHECKING:
    from swpc_core.settings.settings import Filter

SHORT_CHUNK = 64
MAINS_HZ = (50, 60)
"""Where the mains frequency is not given, both are notched."""


class FaultGuard:
    """Finds missing and flat signal from past samples only, and keeps NaN out of the filters."""

    def __init__(self, sfreq: float, channels: int, limits: SignalLimits) -> None:
        spans_s = (limits.flat_channel_s, limits.flat_all_s, limits.settle_s)
        self._one, self._all, self._settle = (max(round(span * sfreq), 3) for span in spans_s)
        self._railed_uv = limits.railed_uv
        self._last = np.zeros((channels, 1))
        self._unchanged = np.zeros((channels, 1), np.int64)
        self._since_fault = np.full((channels, 1), self._settle)
        self._fault = np.zeros((channels, 1), np.uint8)

    def __call__(self, chunk: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The chunk with each missing value held at the last good one, and each value's fault.

        A fault lasts until the filters have settled.
        """
        finite = np.abs(chunk) < 1e30  # NaN fails too, and float32 must hold the result
        joined = np.concatenate([self._last, chunk], axis=1)
        if not finite.all():
            joined[:, 1:] = _latest(joined, finite)
        held = joined[:, 1:]
        unchanged = _count_since(held != joined[:, :-1], self._unchanged)
        self._last, self._unchanged = joined[:, -1:].copy(), unchanged[:, -1:].copy()
        faulty = ~finite | (unchanged >= self._one)
        if len(chunk) > 1:
            faulty |= unchanged.min(axis=0) >= self._all
        if not faulty.any() and self._since_fault.min() >= self._settle:
            return held, np.zeros(chunk.shape, np.uint8)
        kinds = np.where(finite, np.where(np.abs(held) > self._railed_uv, RAILED, FLAT), MISSING)
        kinds = _latest(np.concatenate([self._fault, kinds.astype(np.uint8)], axis=1), faulty)
        since_fault = _count_since(faulty, self._since_fault)
        self._fault, self._since_fault = kinds[:, -1:].copy(), since_fault[:, -1:].copy()
        return held, kinds * (since_fault <= self._settle)


def _latest(joined: np.ndarray, events: np.ndarray) -> np.ndarray:
    """The value at the last event. `joined` starts one sample early, with the value to carry."""
    source = np.maximum.accumulate(events * np.arange(1, joined.shape[1]), axis=1)
    return np.take_along_axis(joined, source, axis=1)


def _count_since(events: np.ndarray, carried: np.ndarray) -> np.ndarray:
    """Samples since the last event, given that count just before the first sample."""
    index = np.arange(events.shape[-1])
    return np.asarray(index - np.maximum.accumulate(np.where(events, index, -1 - carried), axis=-1))


class Resampler:
    """Causal polyphase resampling. Output sample m needs no input later than m / rate."""

    def __init__(self, sfreq: float, rate: float, channels: int, limits: SignalLimits) -> None:
        ratio = Fraction(rate / sfreq).limit_denominator(4096)
        self.up, self.down = ratio.numerator, ratio.denominator
        longer = max(self.up, self.down)
        self._taps = np.ones(1)
        if longer > 1:
            length, beta = 2 * limits.resampler_delay * longer + 1, limits.resampler_beta
            self._taps = self.up * dsp.firwin(length, 1 / longer, window=("kaiser", beta))
        self._history = np.zeros((channels, 0))
        self._history_start = self._seen = 0

    def __call__(self, chunk: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The new output samples, and for each the position in `chunk` of its latest input."""
        up, down, before = self.up, self.down, self._seen
        self._seen += chunk.shape[1]
        first, stop = -(-before * up // down), -(-self._seen * up // down)
        joined = np.concatenate([self._history, chunk], axis=1)
        offset = self._history_start * up // down
        output = dsp.upfirdn(self._taps, joined, up, down)[:, first - offset : stop - offset]
        # The history starts on a multiple of `down`, where both rates' grids meet.
        start = max(self._seen - len(self._taps) // up - 1, 0) // down * down
        self._history, self._history_start = joined[:, start - self._history_start :], start
        return output, np.arange(first, stop) * down // up - before


class Slipper:
    """Keeps time where the resampler's fraction only comes near the ratio of the rates, as at
    256.02 Hz, by dropping or repeating one input sample in many thousands."""

    def __init__(self, pace: float) -> None:
        self._pace = round(pace, 12)
        self._seen = self._taken = 0

    def __call__(self, length: int) -> np.ndarray | slice:
        """Which of the next `length` samples to take."""
        if self._pace == 1:
            return slice(None)
        before, self._seen = self._seen, self._seen + length
        places = (np.arange(self._taken, self._seen / self._pace + 1) * self._pace).astype(np.int64)
        places = places[places < self._seen]
        self._taken += len(places)
        return places - before


class Cascade:
    """`sosfilt`. On a short chunk its checks cost more than the filtering, so that becomes one
    product with the filter's response to each sample and each state."""

    def __init__(self, sos: np.ndarray) -> None:
        self._sos = sos
        self._responses: dict[int, np.ndarray] = {}

    def __call__(self, chunk: np.ndarray, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """`state` is (sections, channels, 2)."""
        length = chunk.shape[1]
        if length > SHORT_CHUNK:
            return dsp.sosfilt(self._sos, chunk, zi=state)
        if length not in self._responses:
            units, start = self._split(np.eye(length + 2 * len(self._sos)), length)
            self._responses[length] = self._join(*dsp.sosfilt(self._sos, units, zi=start))
        return self._split(self._join(chunk, state) @ self._responses[length], length)

    @staticmethod
    def _join(samples: np.ndarray, state: np.ndarray) -> np.ndarray:
        return np.concatenate([samples, *state], axis=1)

    @staticmethod
    def _split(joined: np.ndarray, length: int) -> tuple[np.ndarray, np.ndarray]:
        return joined[:, :length], joined[:, length:].reshape(len(joined), -1, 2).swapaxes(0, 1)


class StreamFilter:
    """Raw µV in; filtered float32 µV at `rate` out, with the fault of each value or 0.

    Unless the settings ask for zero phase, any chunking of a stream gives the same output.
    """

    def __init__(
        self,
        settings: "Filter",
        sfreq: float,
        rate: float,
        mains_hz: float | None,
        channels: int,
        limits: SignalLimits | None = None,
    ) -> None:
        limits = limits or SignalLimits()
        if settings.band_hz[1] >= min(sfreq, rate) / 2:
            raise SwpcError(
                f"filter.band_hz: {settings.band_hz[1]:g} Hz is not under half the sampling rate "
                f"of {min(sfreq, rate):g} Hz"
            )
        self._sos = dsp.butter(settings.order, settings.band_hz, "band", fs=sfreq, output="sos")
        for hum_hz in (hz for hz in ((mains_hz,) if mains_hz else MAINS_HZ) if hz < sfreq / 2):
            notch = dsp.tf2sos(*dsp.iirnotch(hum_hz, settings.notch_quality, sfreq))
            self._sos = np.concatenate([self._sos, notch])
        self._cascade = Cascade(self._sos)
        self._zero_phase = settings.zero_phase
        self._state: np.ndarray | None = None
        self._opening, self._first_step_uv = np.zeros((channels, 0)), limits.first_step_uv
        self._guard = FaultGuard(sfreq, channels, limits)
        self._resampler = resampler = Resampler(sfreq, rate, channels, limits)
        self._slipper = Slipper(sfreq * resampler.up / (rate * resampler.down))

    def __call__(self, chunk: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Filter (channels, samples). With zero phase, `chunk` must be the whole run."""
        if not chunk.shape[1]:
            return chunk.astype(np.float32), chunk.astype(np.uint8)
        held, faults = self._guard(chunk)
        if self._opening.shape[1] < 2:
            self._mend_start(held)
        resampler, taken = self._resampler, self._slipper(chunk.shape[1])
        if self._zero_phase:
            filtered = dsp.sosfiltfilt(self._sos, held)[:, taken]
            output = dsp.resample_poly(filtered, resampler.up, resampler.down, axis=1)
            sources = np.arange(output.shape[1]) * resampler.down // resampler.up
        else:
            if self._state is None:  # start settled on the amplifier's offset
                self._state = dsp.sosfilt_zi(self._sos)[:, None] * held[None, :, :1]
            filtered, self._state = self._cascade(held, self._state)
            output, sources = resampler(filtered[:, taken])
        return output.astype(np.float32, order="C"), faults[:, taken][:, sources]

    def _mend_start(self, held: np.ndarray) -> None:
        """Start anew from the second sample if the first is far off, as BrainFlow's can be. The
        first output is zero either way."""
        before = self._opening.shape[1]
        self._opening = opening = np.hstack([self._opening, held[:, : 2 - before]])
        if np.abs(np.diff(opening)).max(initial=0) > self._first_step_uv:
            held[:, 0], self._state = opening[:, 1], None
