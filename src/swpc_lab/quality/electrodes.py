"""Judge each electrode of a raw stream by what EEG looks like, over its last three seconds.

It needs no decoder and keeps no past, so it follows a cap while that is being put on.
"""

from collections import deque
from collections.abc import Sequence
from itertools import compress

import numpy as np

from swpc_core.signals.filtering import MAINS_HZ
from swpc_lab.quality.limits import LIMITS

MEMORY_S = 3.0
_WINDOWS = 5
"""Of one second, each half a second after the last. Most of them decide, so a blink doesn't."""
_MOSTLY = 0.9
_BAND_HZ, _FAINT_UV, _LOUD_UV = (8, 30), 0.25, 70
"""The RMS that a scalp gives in the band of the rhythms, with a tense muscle under it at most."""
_SLOW_HZ, _SLOW_FACTOR = (2, 7), 3
"""Blinks and dry electrodes make the slow waves this much larger."""
_RMS_PER_AMPLITUDE = 1.5
_HUM_UV = 200
"""Hum grows with an electrode's impedance."""
_LOW_HZ, _HIGH_HZ, _LEAST_FALL = (2, 12), (20, 44), 1.4
"""EEG is at least this much larger at the low frequencies than at the high ones. Noise is not."""
_QUIET_UV = 2.5
"""A good electrode may be as quiet as its amplifier, so under this RMS the fall isn't judged."""
_SHARED = 0.6
"""Muscle hides that fall, but leaves the low frequencies this well correlated with a neighbour."""


class SignalCheck:
    """Feed it the raw signal. What it says is of the last whole half second.

    Given a decoder's `amplitude_uv`, it passes EEG at any gain that the decoder takes.
    """

    def __init__(self, sfreq: float, channels: Sequence[str], amplitude_uv: float = 0) -> None:
        self._channels, self._length = tuple(channels), max(round(sfreq), 4)
        usual_uv, leeway = _RMS_PER_AMPLITUDE * amplitude_uv, LIMITS.unit_factor
        self._faint_uv = usual_uv / leeway or _FAINT_UV
        self._loud_uv = usual_uv * leeway or _LOUD_UV
        self._widespread_uv = usual_uv * LIMITS.widespread[0] or _LOUD_UV
        self._noise_uv = max(self._widespread_uv, _LOUD_UV)
        self._pending = np.empty((len(channels), 0))
        self._spectra: deque[np.ndarray] = deque(maxlen=_WINDOWS)
        hz = np.fft.rfftfreq(self._length - 1, 1 / sfreq)[1:]
        self._hz, self._taper = hz[hz < max(MAINS_HZ) + 3], np.hanning(self._length - 1)
        step_gain = 2 * np.sin(np.pi * self._hz / sfreq)
        self._to_rms = np.sqrt(2 / len(self._taper) / np.square(self._taper).sum()) / step_gain
        self.states = dict.fromkeys(channels, "unknown")
        """Good, noisy, humming, flat, railed or missing."""
        self.lost: dict[str, str] = {}
        """The states of the channels that are dead or off scale, and not merely poor."""

    def push(self, chunk: np.ndarray) -> None:
        """Take (channels, samples) in µV, with NaN for lost samples."""
        self._pending = np.hstack([self._pending, np.where(np.abs(chunk) < 1e30, chunk, np.nan)])
        while self._pending.shape[1] >= self._length:
            self._judge(self._pending[:, : self._length])
            self._pending = self._pending[:, self._length // 2 :]

    def _judge(self, window: np.ndarray) -> None:
        steps = np.diff(window)  # they have no offset, and a lost sample leaves no edge in them
        missing = np.isnan(steps).mean(axis=1) > _MOSTLY
        steps = np.nan_to_num(steps)
        stuck = (steps == 0).mean(axis=1) > _MOSTLY
        spectrum = np.fft.rfft(steps * self._taper)[:, 1 : len(self._hz) + 1]
        self._spectra.append(spectrum * self._to_rms)
        bands = self._rms(*_BAND_HZ)
        band, slow = np.median(bands, axis=0), np.median(self._rms(*_SLOW_HZ), axis=0)
        unlike = (band > _QUIET_UV) & self._unlike_eeg()
        loud = np.maximum(band, slow / _SLOW_FACTOR) > self._loud_uv
        # A decoder's monitor would get used to steady noise on most channels.
        noise_uv = self._widespread_uv if unlike.mean() > 0.5 else self._noise_uv
        lost = {
            "missing": missing,
            "railed": stuck & (np.abs(window) > LIMITS.railed_uv).any(axis=1),
            "flat": stuck | (bands[-1] < self._faint_uv),
            "noisy": loud | (unlike & (band > noise_uv)),
        }
        hum = np.median([self._rms(hz - 2.5, hz + 2.5) for hz in MAINS_HZ], axis=1).max(axis=0)
        known = len(self._spectra) == _WINDOWS  # it is too soon for praise, or for a spectrum
        faults = [*lost.values(), hum > _HUM_UV * self._noise_uv / _LOUD_UV, unlike & known]
        states = np.select(faults, [*lost, "humming", "noisy"], "good" if known else "unknown")
        self.states = dict(zip(self._channels, states.tolist(), strict=True))
        self.lost = dict(compress(self.states.items(), np.any([*lost.values()], axis=0)))

    def _between(self, low_hz: float, high_hz: float) -> np.ndarray:
        """(windows, channels, frequencies)."""
        return np.array(self._spectra)[..., (self._hz >= low_hz) & (self._hz <= high_hz)]

    def _rms(self, low_hz: float, high_hz: float) -> np.ndarray:
        return np.asarray(np.linalg.norm(self._between(low_hz, high_hz), axis=-1))

    def _unlike_eeg(self) -> np.ndarray:
        low, high = self._between(*_LOW_HZ), self._between(*_HIGH_HZ)
        if not high.size:
            return np.zeros(len(self._channels), bool)
        # The median over frequencies passes over a line of interference.
        sizes = [np.median(np.log(np.abs(part) + 1e-9).mean(0), axis=-1) for part in (low, high)]
        level = sizes[0] - sizes[1] < np.log(_LEAST_FALL)
        units = np.hstack(low / (np.linalg.norm(low, axis=-1, keepdims=True) + 1e-9))
        shared = np.abs((units @ units.conj().T).real) / len(low) > _SHARED
        return np.asarray(level & ~shared[:, ~level].any(axis=1))
