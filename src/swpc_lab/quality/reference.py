"""What clean signal looks like, and how a channel is rebuilt from that knowledge."""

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
