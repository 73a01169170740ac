"""SWPC+: four linear read-outs of a window's filter-bank covariances.

One classifier and the change detector see the covariances aligned by the stream's own past. The
other classifier and the level detector see them against the training data, so that the latter
doesn't get used to a long rest.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from swpc_core.baselines.linear import affine, frames, sigmoid, softmax
from swpc_core.swpc.rule import lead
from swpc_core.training.model import Model
from swpc_lab.plus.constants import recorded
from swpc_lab.plus.running import RunningAlignment, RunningMean
from swpc_lab.plus.tangent import TINY, power, tangent

WINDOWS_PER_BLOCK = 64


def spectra_in_blocks(
    signal: np.ndarray, usable: np.ndarray, bases: Sequence[np.ndarray], step: int
) -> Iterator[tuple[np.ndarray, list[np.ndarray]]]:
    """A few usable windows at a time: their numbers, and their spectra in each band."""
    windows, numbers = frames(signal, len(bases[0]), step), np.flatnonzero(usable)
    for first in range(0, len(numbers), WINDOWS_PER_BLOCK):
        chosen = numbers[first : first + WINDOWS_PER_BLOCK]
        block = windows[chosen].astype(np.float64)
        yield chosen, [np.tensordot(block, basis, axes=1) for basis in bases]


def unit_power(bands: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Scale each window to a mean power of 1 per channel and band."""
    mean = np.mean([power(spectra) for spectra in bands], axis=0) / bands[0].shape[1]
    return [spectra / np.sqrt(mean + TINY)[:, None, None] for spectra in bands]


class Features:
    """Turns one stream's windows into vectors: each band's upper triangle, end to end.

    Windows start `step` samples apart, and those that it is asked for are `hop_s` apart.
    """

    def __init__(self, model: Model, step: int, hop_s: float) -> None:
        self._rows, self._whiteners = model.arrays["rows"], model.arrays["whiteners"]
        self._bases = np.split(model.arrays["waveforms"], model.info["band_starts"], axis=1)
        self._step, size = step, len(self._rows)
        self._upper = np.flatnonzero(np.triu(np.ones((size, size))))
        memory_s, self._constants = model.info["alignment_s"], recorded(model.info)
        self._alignments = [
            RunningAlignment(memory_s, hop_s, self._constants) for _ in self._bases if memory_s
        ]

    def __call__(
        self, signal: np.ndarray, usable: np.ndarray
    ) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Block by block: the usable windows' numbers, their aligned and their fixed vectors."""
        for numbers, bands in spectra_in_blocks(
            signal[self._rows], usable, self._bases, self._step
        ):
            # Without its overall power, a fixed vector survives a change of gain or of subject.
            whitened = [w @ spectra for w, spectra in zip(self._whiteners, bands, strict=True)]
            aligned = fixed = self._vectors(unit_power(whitened))
            if self._alignments:
                pairs = zip(self._alignments, bands, strict=True)
                aligned = self._vectors([align(spectra) for align, spectra in pairs])
            yield numbers, aligned, fixed

    def prepare(self) -> None:
        """Do now what the next window would have to. At least one must have come before."""
        for alignment in self._alignments:
            alignment.prepare()

    def _vectors(self, bands: Sequence[np.ndarray]) -> np.ndarray:
        flat = (
            tangent(spectra, self._constants.softness).reshape(len(spectra), -1)
            for spectra in bands
        )
        return np.hstack([matrices.take(self._upper, axis=1) for matrices in flat])


def centring(memory_s: float | None, hop_s: float) -> Callable[[np.ndarray], np.ndarray]:
    """A function that takes from one stream's rows their running mean, if there is a memory."""
    if not memory_s:
        return np.asarray
    mean = RunningMean(memory_s, hop_s)
    return lambda rows: rows - mean(rows)


class Scorer:
    """The first release's models have no `fixed_classifier` and no `drift_s`."""

    def __init__(self, model: Model, window: int, step: int) -> None:
        self._arrays, self._info, self._constants = model.arrays, model.info, recorded(model.info)
        self._every = max(round(self._constants.update_s * model.info["sfreq"] / step), 1)
        hop_s, smoothing_s = self._every * step / model.info["sfreq"], model.info["smoothing_s"]
        self._features = Features(model, step, hop_s)
        self._change = centring(model.info["baseline_s"], hop_s)
        self._centred = centring(model.info["alignment_s"], hop_s)
        drift_s = model.info.get("drift_s")
        self._drift = RunningMean(drift_s, hop_s, self._constants.drift_limit) if drift_s else None
        self._smooth = RunningMean(smoothing_s, hop_s) if smoothing_s else np.asarray
        self._seen = 0
        self._latest = np.zeros((1, 1 + model.arrays["classifier"].shape[1]))

    def __call__(self, signal: np.ndarray, usable: np.ndarray) -> np.ndarray:
        due = usable & ((self._seen + usable.cumsum() - 1) % self._every == 0)
        self._seen += int(usable.sum())
        if self._seen and not due.any():  # an idle step of a live stream relieves a busy one
            self._features.prepare()
        rows = [
            self._latest,
            *(self._score(*vectors) for _, *vectors in self._features(signal, due)),
        ]
        self._latest = rows[-1][-1:]
        return np.concatenate(rows)[due.cumsum()]

    def _score(self, aligned: np.ndarray, fixed: np.ndarray) -> np.ndarray:
        both = [self._imagery(aligned, fixed), self._classes(aligned, fixed)]
        scores, logits = self._smooth(np.hstack(both)), self._constants.logits_per_score
        classes = scores[:, 1:]
        gate = scores[:, :1] + self._info["sureness"] * lead(classes)[:, None] / 2
        if self._drift:
            gate -= np.maximum(self._drift(gate) - self._constants.drift_limit, 0)
        return np.hstack([sigmoid(logits * gate), softmax(logits / 2 * classes)])

    # Read-outs are linear, so centring their values stands for centring the vectors.
    def _imagery(self, aligned: np.ndarray, fixed: np.ndarray) -> np.ndarray:
        """The two detectors' joint score, (windows, 1)."""
        weights, share = self._arrays["change"], self._info["change_share"]
        change = self._change(aligned @ weights[:-1]) + weights[-1]
        return np.asarray(share * change + (1 - share) * affine(fixed, self._arrays["level"]))

    def _classes(self, aligned: np.ndarray, fixed: np.ndarray) -> np.ndarray:
        """The two classifiers' joint scores, (windows, classes)."""
        scores = affine(aligned, self._arrays["classifier"])
        if share := self._info.get("fixed_share"):
            weights = self._arrays["fixed_classifier"]
            scores += share * (self._centred(fixed @ weights[:-1]) + weights[-1] - scores)
        return scores
