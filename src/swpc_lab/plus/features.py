"""SWPC+'s features: each band's covariance in a window, near a reference's tangent space.

A *spectrum* is a window's coefficients on a band's waveforms, (channels, waveforms). Its product
with its own transpose is the band's covariance. Functions take a stack of them, by window and,
for a group of fine bands, by band. The running estimates look only back, and see no label.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields
from functools import cache
from itertools import pairwise
from math import exp, expm1

import numpy as np

from swpc_core.baselines.linear import frames
from swpc_core.errors import SwpcError
from swpc_core.settings.swpc_plus import LOWEST_HZ
from swpc_core.signals.alignment import TINY, whitener
from swpc_core.training.model import Model

Step = Callable[[np.ndarray], np.ndarray]
"""Takes one stream's next rows, and remembers the earlier ones."""
WINDOWS_PER_BLOCK = 64
LEAK = 1e-3
"""A waveform with more than this share of its energy under 7 Hz is projected out."""


@dataclass(frozen=True)
class Constants:
    """What scoring depends on besides the settings. A new model records these defaults."""

    update_s: float = 0.125
    """About how often a window is scored. Those in between overlap it, and repeat its scores."""
    logits_per_score: float = 6.0
    """Read-outs are fitted to ±1 and shrunk well inside that. This spreads them over 0 to 1."""
    softness: float = 2.0
    """The s of `tangent`. A larger one brings the map closer to linear."""
    shrinkage: float = 0.05
    """Share of the mean power added to a reference, so that no empty direction is amplified."""
    early_shrinkage: float = 0.3
    """A reference made of few windows is shrunk further, by this share at first."""
    early_s: float = 1.5
    """The time over which that share fades."""
    refresh_s: float = 2.0
    """How often the alignment follows its reference."""
    power_limit: float | None = 5.0
    """A window enters the reference with at most this many times the reference's power."""
    patience_s: float = 20.0
    """A reference that has been that many times too loud for this long is started afresh."""

    @classmethod
    def of(cls, model: Model) -> "Constants":
        return cls(**{field.name: model.info[field.name] for field in fields(cls)})


def filter_bank(
    bands_hz: Sequence[tuple[float, float]], window: int, sfreq: float
) -> list[np.ndarray]:
    """For each band, orthonormal waveforms with most of their energy in it, (window, waveforms).

    These Slepian bases need no sample outside the window, and are blind under 7 Hz. A window that
    is too short to resolve a band still gets the one waveform that comes closest.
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


def fine_bank(
    bands_hz: Sequence[tuple[float, float]], parts: int, window: int, sfreq: float
) -> np.ndarray:
    """Each band in equal parts, (window, bands · parts, waveforms).

    Zeros pad them to one size, since working on them as a group costs little more than on one.
    """
    edges = [np.linspace(low, min(high, sfreq / 2), parts + 1) for low, high in bands_hz]
    bases = filter_bank([band for each in edges for band in pairwise(each)], window, sfreq)
    most = max(basis.shape[1] for basis in bases)
    return np.stack([np.pad(b, ((0, 0), (0, most - b.shape[1]))) for b in bases], axis=1)


def _energy_under(hz: float, window: int, sfreq: float) -> np.ndarray:
    """The matrix K for which xᵀKx is the energy of x under `hz`."""
    width, lags = min(2 * hz / sfreq, 1), np.arange(window) - np.arange(window)[:, None]
    return np.asarray(width * np.sinc(width * lags))


def power(spectra: np.ndarray) -> np.ndarray:
    """Each window's mean power per channel and band, shaped so that it divides `spectra`."""
    flat = spectra.reshape(len(spectra), -1)
    means = np.einsum("ni,ni->n", flat, flat) * spectra.shape[-1] / flat.shape[1]
    return np.asarray(means).reshape(-1, *[1] * (spectra.ndim - 1))


def covariance_sum(spectra: np.ndarray) -> np.ndarray:
    """Over the windows."""
    joined = spectra.transpose(*range(1, spectra.ndim - 1), 0, -1)
    joined = joined.reshape(*spectra.shape[1:-1], -1)
    return np.asarray(joined @ joined.mT)


def tangent(whitened: np.ndarray, softness: float) -> np.ndarray:
    """(C − I)(C + softness·I)⁻¹ of each whitened covariance C, (…, channels, channels).

    Near the identity it is proportional to the matrix logarithm. Unlike that, it is bounded, so
    an artifact can't dominate; it needs no full rank; and it costs a quarter as much.
    """
    channels, waveforms = whitened.shape[-2:]
    identity = np.eye(channels)
    if waveforms < channels:  # Woodbury's identity inverts the smaller matrix
        core = np.linalg.inv(whitened.mT @ whitened + softness * np.eye(waveforms))
        inverse = (identity - whitened @ core @ whitened.mT) / softness
    else:
        inverse = np.linalg.inv(whitened @ whitened.mT + softness * identity)
    inverse *= -1 - softness
    inverse += identity
    return np.asarray(inverse)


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
    """Euclidean alignment (He and Wu 2020) of a band or a group, by the earlier windows.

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
        """Whiten the next windows' spectra."""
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
        return np.asarray(spectra / np.sqrt(np.maximum(power(whitened) / limit, 1)))

    def _refresh(self) -> None:
        """A reference that began on an artifact is dropped once the signal since outlasts it."""
        limit, period = self._constants.power_limit, self._period
        usual, now = (np.einsum("...cc", each).sum() for each in (self._reference, self._pending))
        if limit and usual / (now / period + TINY) > limit:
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


def blocks(
    signal: np.ndarray, usable: np.ndarray, window: int, step: int
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """A few usable windows at a time: their numbers, and themselves."""
    windows, numbers = frames(signal, window, step), np.flatnonzero(usable)
    for first in range(0, len(numbers), WINDOWS_PER_BLOCK):
        chosen = numbers[first : first + WINDOWS_PER_BLOCK]
        yield chosen, windows[chosen].astype(np.float64)


def spectra_of(windows: np.ndarray, bases: Sequence[np.ndarray]) -> list[np.ndarray]:
    """For each band or group, (windows, …, channels, waveforms)."""
    flat = windows.reshape(-1, windows.shape[-1])
    return [
        (flat @ basis.reshape(len(basis), -1))
        .reshape(*windows.shape[:2], *basis.shape[1:])
        .swapaxes(1, -2)
        for basis in bases
    ]


def unit_power(bands: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Scale each window to a mean power of 1 per channel and band."""
    size = np.sqrt(sum(power(spectra) for spectra in bands) / len(bands) + TINY)
    return [spectra / size for spectra in bands]


class Features:
    """Turns one stream's windows into vectors: each band's upper triangle, end to end.

    An *aligned* vector has the whole bands and then their parts. A *fixed* one has the former.
    Windows start `step` samples apart, and those that it is asked for are `hop_s` apart.
    """

    def __init__(self, model: Model, step: int, hop_s: float) -> None:
        self._arrays, self._step, self._constants = model.arrays, step, Constants.of(model)
        self._bases = np.split(model.arrays["waveforms"], model.info["band_starts"], axis=1)
        self._parted, memory_s = model.info["parts"] > 1, model.info["alignment_s"]
        self._alignments = [
            RunningAlignment(memory_s, hop_s, self._constants)
            for _ in range(len(self._bases) + self._parted)
            if memory_s
        ]

    def __call__(
        self, signal: np.ndarray, usable: np.ndarray
    ) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Block by block: the usable windows' numbers, their aligned and their fixed vectors."""
        arrays, window = self._arrays, len(self._bases[0])
        for numbers, windows in blocks(signal[arrays["rows"]], usable, window, self._step):
            bands, parts = spectra_of(windows, self._bases), []
            if self._parted:
                parts = spectra_of(windows[:, arrays["fine_places"]], [arrays["fine_waveforms"]])
            fixed = self._fixed(bands, "whiteners")
            if self._alignments:
                pairs = zip(self._alignments, bands + parts, strict=True)
                aligned = self._vectors([align(spectra) for align, spectra in pairs])
            else:
                aligned = np.hstack(
                    [fixed, self._fixed(parts, "fine_whiteners")] if parts else [fixed]
                )
            yield numbers, aligned, fixed

    def _fixed(self, bands: Sequence[np.ndarray], whiteners: str) -> np.ndarray:
        """Without its overall power, a vector survives a change of gain or of subject."""
        pairs = zip(self._arrays[whiteners], bands, strict=True)
        return self._vectors(unit_power([w @ spectra for w, spectra in pairs]))

    def _vectors(self, bands: Sequence[np.ndarray]) -> np.ndarray:
        matrices = (tangent(spectra, self._constants.softness) for spectra in bands)
        flat = (m.reshape(*m.shape[:-2], -1).take(_upper(m.shape[-1]), axis=-1) for m in matrices)
        return np.hstack([each.reshape(len(each), -1) for each in flat])

    def prepare(self) -> None:
        """Do now what the next window would have to. At least one must have come before."""
        for alignment in self._alignments:
            alignment.prepare()


@cache
def _upper(channels: int) -> np.ndarray:
    return np.flatnonzero(np.triu(np.ones((channels, channels))))


def centring(memory_s: float | None, hop_s: float) -> Step:
    """Takes from the rows their running mean, if there is a memory."""
    if not memory_s:
        return np.asarray
    mean = RunningMean(memory_s, hop_s)
    return lambda rows: rows - mean(rows)


def guard(memory_s: float, hop_s: float, low: float, high: float, start: float) -> Step:
    """Shifts the rows by as much as their running mean lies outside these limits."""
    mean = RunningMean(memory_s, hop_s, start)
    return lambda rows: rows - ((means := mean(rows)) - means.clip(low, high))
