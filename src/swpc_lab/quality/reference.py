"""What clean signal looks like, and what the monitor does with that knowledge: it follows each
channel's usual level, finds a channel that strays from its neighbours, and rebuilds a bad one."""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from swpc_core.errors import SwpcError
from swpc_lab.quality.limits import Limits

TINY = 1e-30
SECONDS_MEASURED = 600
"""A reference is measured on about this much signal, spread over the runs."""
FEWEST_SECONDS = 10
NOISE_LOOP_S = 16
UPPER_PART = -2.0
"""Roughly the log power of the band's upper part against the whole, where nothing is known."""


@dataclass(frozen=True)
class Reference:
    """Robust statistics of filtered signal. It holds no stretch of the signal itself."""

    levels: np.ndarray
    """Each channel's median log power in the band and in its upper part, (2, channels)."""
    covariance: np.ndarray
    spectra: np.ndarray
    """The amplitude spectrum of what no other channel explains, (channels, frequencies)."""

    def of(self, rows: Sequence[int]) -> "Reference":
        return Reference(
            self.levels[:, rows], self.covariance[np.ix_(rows, rows)], self.spectra[list(rows)]
        )

    @classmethod
    def restore(cls, arrays: Mapping[str, np.ndarray]) -> "Reference":
        """From a file, which may be damaged."""
        count = len(arrays.get("covariance", ()))
        shapes = {
            name: array.shape[: 1 if name == "spectra" else 2] for name, array in arrays.items()
        }
        if shapes != {"levels": (2, count), "covariance": (count, count), "spectra": (count,)}:
            raise SwpcError("monitor: its arrays don't fit each other")
        if not all(np.isfinite(array).all() for array in arrays.values()):
            raise SwpcError("monitor: it holds NaN or infinite values")
        return cls(**arrays)


def squares(signal: np.ndarray, sfreq: float, limits: Limits) -> np.ndarray:
    """Squared samples of the band and of its upper part, (2, …), but for the first two."""
    x, turn = signal.astype(np.float64), 2 * np.cos(2 * np.pi * limits.rhythm_hz / sfreq)
    both = np.empty((2, *x[..., 2:].shape))
    both[0], both[1] = x[..., 2:], x[..., 2:] - turn * x[..., 1:-1] + x[..., :-2]
    return np.square(both, out=both)


def measure(
    runs: Sequence[tuple[np.ndarray, np.ndarray | None]], sfreq: float, limits: Limits
) -> Reference:
    """From filtered signals, each with its faults. Runs may differ in gain."""
    size, each = round(sfreq), max(SECONDS_MEASURED // len(runs), FEWEST_SECONDS)
    seconds, powers, gains = [], [], []
    for signal, faults in runs:
        at = np.arange(signal.shape[1] // size * size).reshape(-1, size)
        if faults is not None:  # pauses would use up the seconds
            at = at[faults.min(axis=0)[at].max(axis=1) == 0]
        at = at[np.linspace(0, len(at) - 1, min(len(at), each)).astype(int)]
        power = squares(signal[:, at], sfreq, limits).mean(axis=-1)
        absent = power == 0 if faults is None else (power == 0) | faults[:, at].any(axis=-1)
        logs = np.ma.masked_array(np.log(power + TINY), absent)
        if logs.count():
            gains.append(float(np.ma.median(logs[0])))
            seconds.append(signal[:, at] * np.exp(-gains[-1] / 2))
            powers.append(logs - gains[-1])
    if not powers:
        raise SwpcError("the training data hold no unbroken second of signal")
    logs, gain = np.ma.concatenate(powers, axis=-1), np.median(gains)
    levels = np.ma.median(logs, axis=-1)
    levels = levels.filled(np.ma.median(levels, axis=1).data[:, None])
    excess = np.abs(logs - levels[..., None]).filled(np.inf) / 2
    clean = (excess < np.log(limits.widespread)[:, None, None]).all(axis=0)
    joined = np.concatenate(seconds, axis=1) * clean[..., None] * np.exp(gain / 2)
    if (whole := clean[clean.any(axis=1)].all(axis=0)).sum() >= FEWEST_SECONDS:
        joined, clean = joined[:, whole], clean[:, whole]
    flat = joined.reshape(len(joined), -1) / np.sqrt(size * clean.sum(axis=1).clip(1))[:, None]
    covariance = flat @ flat.T + np.diag(np.exp(levels[0] + gain) * ~clean.any(axis=1))
    own = np.linalg.solve(ridged(covariance, limits.ridge), flat).reshape(joined.shape)
    spectra = np.sqrt((np.abs(np.fft.rfft(own * np.hanning(size))) ** 2).sum(axis=1))
    spectra[~clean.any(axis=1)] = spectra.mean(axis=0)
    return Reference(levels + gain, covariance, spectra / (spectra.max(axis=1)[:, None] + TINY))


def ridged(covariance: np.ndarray, share: float) -> np.ndarray:
    return np.asarray(covariance + share * np.diag(covariance.diagonal()))


class Rebuilder:
    """Predicts the bad channels from the others, by regression.

    What the others can't tell is filled with noise of the usual size and spectrum. Without it a
    rebuilt channel would be too weak, and a weak rhythm is just what imagery looks like.
    """

    def __init__(self, reference: Reference, bad: np.ndarray, sfreq: float, limits: Limits) -> None:
        self._bad, self._good = np.flatnonzero(bad), np.flatnonzero(~bad)
        covariance = ridged(reference.covariance, limits.ridge)
        shared = covariance[~bad][:, bad]
        self._weights = np.linalg.solve(covariance[~bad][:, ~bad], shared).T
        values, axes = np.linalg.eigh(covariance[bad][:, bad] - self._weights @ shared)
        places, spectra = np.linspace(0, 1, round(NOISE_LOOP_S * sfreq / 2)), reference.spectra[bad]
        sizes = [np.interp(places, np.linspace(0, 1, len(row)), row) for row in spectra]
        phases = np.random.default_rng(0).random((len(spectra), len(places)))
        noise = np.fft.irfft(sizes * np.exp(2j * np.pi * phases))
        noise /= noise.std(axis=1, keepdims=True) + TINY
        self._noise = axes * np.sqrt(values.clip(0)) @ axes.T @ noise

    def __call__(self, piece: np.ndarray, start: int, gain: float) -> None:
        """Overwrite the bad rows. `start` is the piece's place in its stream."""
        noise = self._noise.take(np.arange(start, start + piece.shape[1]), axis=1, mode="wrap")
        piece[self._bad] = self._weights @ piece[self._good] + gain * noise


def middle(values: np.ndarray) -> np.ndarray:
    """The lower median over the last axis, which it keeps."""
    place = (values.shape[-1] - 1) // 2
    return np.sort(values)[..., place : place + 1]


class Levels:
    """Each channel's usual level: that of the training data at first, and then the stream's own.

    Levels are log powers of the band and of its upper part, (2, channels).
    """

    def __init__(
        self, trained: np.ndarray | None, amplitude_uv: float, channels: int, limits: Limits
    ) -> None:
        self._limits, self._trained = limits, trained is not None
        guess = 2 * np.log(amplitude_uv) + np.repeat([[0], [UPPER_PART]], channels, axis=1)
        self._base = self.now = guess if trained is None else trained
        self._drift = 2 * np.log(limits.drift)
        # A strong rhythm may make one channel far larger than the others, but not its upper part.
        self._ceiling = np.array([[self._drift if self._trained else np.inf], [self._drift]])
        self._blocks = 0
        self._strange: deque[np.ndarray] = deque(maxlen=self._count(limits.new_level_s[0]))
        self._strange_for = 0

    @property
    def known(self) -> bool:
        return self._trained or self._blocks > 0

    @property
    def fresh(self) -> bool:
        return self._blocks < self._count(self._limits.settled_s)

    def follow(self, powers: np.ndarray, good: np.ndarray) -> None:
        """Take a clean block. The channels that aren't `good` move with the others."""
        step = powers - self.now
        if self.known:
            step = step.clip(-1, 1)
        if not good.all():
            step = np.where(good, step, middle(step[:, good]))
        self._blocks += 1
        memory = min(self._blocks + self._trained, self._count(self._limits.follow_s))
        self._strange_for = 0
        shift = self.now + step / memory - self._base
        common = middle(shift)
        self.now = self._base + common + (shift - common).clip(-self._drift, self._ceiling)

    def consider(self, powers: np.ndarray, good: np.ndarray, *, scattered: bool) -> None:
        """Take a block that is far off on most channels. If that is steady and lasts, it may be
        a new day's gel or another gain, and becomes the usual level. Noise is `scattered`."""
        limits = self._limits
        self._strange.append(middle((powers - self._base)[:, good])[:, 0] / 2)
        self._strange_for += 1
        recent = np.array(self._strange)
        if self._strange_for < self._count(limits.new_level_s[0]):
            return
        band, upper = common = np.median(recent, axis=0)
        alike = not self._trained or abs(band - upper) < np.log(limits.same_colour)
        alike = alike and not scattered
        as_trained = self._trained and abs(upper) < np.log(limits.drift) / 2
        plausible = alike and (self.fresh or as_trained)
        doubtful = self.fresh or (alike and self._trained and abs(band) < np.log(limits.faint))
        lasting = self._strange_for >= self._count(limits.new_level_s[1])
        steady = np.ptp(recent[:, 1]) < np.log(limits.drift) * 2 / 3
        if steady and (plausible or (doubtful and lasting)):
            self.now = self._base + 2 * common[:, None]
            self._blocks = self._strange_for = 0

    def _count(self, seconds: float) -> int:
        return max(round(seconds / self._limits.block_s), 1)


class Strays:
    """Finds a channel that has stopped moving with its neighbours, even if its size looks right.

    It watches what is left of each channel once the good others have predicted it.
    """

    def __init__(self, reference: Reference, limits: Limits) -> None:
        self._reference, self._limits = reference, limits
        self._usual = np.zeros(len(reference.covariance))
        """The log power that is left today, against the training data."""
        self._blocks = 0

    def regroup(self, good: np.ndarray) -> None:
        covariance = ridged(self._reference.covariance, self._limits.stray_ridge)
        inverse, remains = np.linalg.inv(covariance[np.ix_(good, good)]), np.eye(len(good))
        remains[np.ix_(good, good)] = inverse
        remains[np.ix_(~good, good)] = -covariance[np.ix_(~good, good)] @ inverse
        sizes = np.sqrt((remains @ covariance * remains).sum(axis=1, keepdims=True))
        self._remains, self._good = remains / sizes, good

    def measure(self, block: np.ndarray, gain: float) -> np.ndarray:
        """Each channel's log amplitude against the usual. `gain` is the signal's own."""
        left = self._remains @ block / gain
        return np.asarray(np.log((left * left).mean(axis=1) + TINY) - self._usual) / 2

    def scattered(self, excess: np.ndarray) -> bool:
        """The channels have parted from each other, which no change of gain does."""
        return bool(middle(excess)[0] > np.log(self._limits.same_colour))

    def find(self, excess: np.ndarray, *, room: bool) -> np.ndarray:
        """Take a block without an artifact. A stray raises its neighbours too, so of the good
        channels only the worst is named, and only if there is `room` to rebuild it."""
        limits, over = self._limits, excess > np.log(self._limits.stray)
        worst = np.where(self._good, excess, -np.inf).argmax()
        strays = over & ~self._good
        strays[worst] = over[worst] and room
        self._blocks += 1
        memory = min(self._blocks, limits.follow_s / limits.block_s)
        step = (2 * excess).clip(-1, 1) * (self._good & ~strays) / memory
        self._usual = np.minimum(self._usual + step, np.log(limits.drift))
        return np.asarray(strays)
