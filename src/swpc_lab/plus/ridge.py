"""SWPC+'s read-outs: class-balanced ridge regression, and what is known before any data.

It is fitted from running sums, so that memory doesn't grow with the data. The priors are the
scalp's geometry, its symmetry, and that imagery changes few sources.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from swpc_core.signals.channels import canonical, distances, is_standard, opposite

BLOCKS_PER_PRODUCT = 32
"""Blocks of rows are gathered, since one large product costs far less than many small ones."""
TYPICAL_DISTANCE_M = 0.08
"""Assumed between two electrodes whose places are unknown."""


@dataclass(frozen=True)
class Mirror:
    """A second copy of the data with its features and targets permuted."""

    features: np.ndarray
    targets: np.ndarray
    weight: float


class Ridge:
    """Fits each target's indicator, as ±1."""

    def __init__(self, features: int, targets: int) -> None:
        self._products = np.zeros((targets, features + 1, features + 1), np.float32)
        self._waiting: list[list[np.ndarray]] = [[] for _ in range(targets)]

    def add(self, rows: np.ndarray, targets: np.ndarray) -> None:
        """Rows whose target is negative are left out."""
        padded = np.column_stack([rows, np.ones(len(rows))]).astype(np.float32)
        for target, waiting in enumerate(self._waiting):
            waiting.append(padded[targets == target])
        if len(self._waiting[0]) >= BLOCKS_PER_PRODUCT:
            self._multiply()

    def _multiply(self) -> None:
        for products, waiting in zip(self._products, self._waiting, strict=True):
            if waiting:
                rows = np.concatenate(waiting)
                products += rows.T @ rows
                waiting.clear()

    def mean(self, target: int) -> np.ndarray:
        """Of this target's rows, with a last entry of 1 for the intercept."""
        self._multiply()
        return np.asarray(self._products[target, -1] / self._products[target, -1, -1])

    def solve(
        self,
        penalty: float,
        scales: np.ndarray,
        mirror: Mirror | None,
        reshape: Callable[[np.ndarray], np.ndarray] | None = None,
    ) -> np.ndarray:
        """Weights for `affine`, (features + 1, targets).

        `penalty` is a share of the features' total variance. A feature's weight is penalised as
        if the feature had been multiplied by its entry in `scales`. `reshape` may change the
        weights' direction; each target's output then gets its spread back.
        """
        self._multiply()
        moments = self._products / self._products[:, -1:, -1:]
        second, means = moments.mean(axis=0)[:-1, :-1], moments[:, -1, :-1]
        if mirror is not None:
            order, share = mirror.features, mirror.weight / (1 + mirror.weight)
            second += share * (second.take(order, 0).take(order, 1) - second)
            means = means + share * (means[mirror.targets][:, order] - means)
        centre = means.mean(axis=0)
        covariance = second - np.outer(centre, centre)
        total = np.diag(covariance) @ scales**2 + np.finfo(np.float32).eps
        covariance[np.diag_indices_from(covariance)] += penalty * total / scales**2
        factor = linalg.lu_factor(covariance, overwrite_a=True)
        weights = linalg.lu_solve(factor, 2 / len(means) * (means - centre).T)
        if reshape is not None:

            def spread(each: np.ndarray) -> np.ndarray:
                variance = (each * (second @ each)).sum(axis=0) - (centre @ each) ** 2
                return np.asarray(np.sqrt(np.maximum(variance, np.finfo(np.float32).tiny)))

            reshaped = reshape(weights).astype(weights.dtype)
            weights = reshaped * (spread(weights) / spread(reshaped))
        return np.vstack([weights, 2 / len(means) - 1 - centre @ weights], dtype=np.float64)


def pair_scales(channels: Sequence[str], neighbourhood_m: float | None) -> np.ndarray:
    """How much each entry of a covariance's upper triangle counts. Near pairs count more."""
    size = len(channels)
    scales = np.where(np.eye(size), 1, np.sqrt(2))  # the others stand for two entries each
    if neighbourhood_m is not None:
        apart = distances(channels, channels)
        known = np.isfinite(apart) & is_standard(channels)
        apart = np.where(known, apart, TYPICAL_DISTANCE_M * (1 - np.eye(size)))
        scales *= np.maximum(np.exp(-apart / neighbourhood_m), 1e-6)
    return scales[np.triu_indices(size)]


def sharpened(weights: np.ndarray, channels: int, exponent: float) -> np.ndarray:
    """Raise the eigenvalues of each band's weights, as a matrix, to a power; signs stay.

    Imagery changes a few sources, so the true matrix has a few large eigenvalues. The noise of a
    small training set spreads over all of them. `weights` is (features, targets).
    """
    rows, columns = np.triu_indices(channels)
    entries = np.where(rows == columns, 1, 2)  # that each feature stands for
    triangles = weights.T.reshape(weights.shape[1], -1, len(rows)) / entries
    matrices = np.zeros((*triangles.shape[:2], channels, channels))
    matrices[..., rows, columns] = triangles / (np.abs(triangles).max() or 1)
    values, axes = np.linalg.eigh(matrices, UPLO="U")
    raised = axes * (np.sign(values) * np.abs(values) ** exponent)[..., None, :] @ axes.mT
    return np.asarray((raised[..., rows, columns] * entries).reshape(weights.shape[::-1]).T)


def mirrored_pairs(channels: Sequence[str]) -> np.ndarray | None:
    """Where each entry of the upper triangle lands when left and right are swapped."""
    rows = _permutation([canonical(name) for name in channels], [opposite(n) for n in channels])
    if rows is None or not is_standard(channels):
        return None
    upper = np.triu_indices(len(channels))
    numbers = np.zeros((len(channels),) * 2, np.int64)
    numbers[upper] = numbers.T[upper] = np.arange(len(upper[0]))
    return np.asarray(numbers[rows][:, rows][upper])


def mirrored_classes(classes: Sequence[str]) -> np.ndarray | None:
    """What each class turns into, if the names pair `left` with `right`."""
    names, other = [name.lower() for name in classes], {"left": "right", "right": "left"}
    return _permutation(names, [re.sub("left|right", lambda m: other[m[0]], n) for n in names])


def _permutation(names: list[str], images: list[str]) -> np.ndarray | None:
    """Each image's position among the names; None if one is missing, or if none moves."""
    if images == names or sorted(images) != sorted(set(names)):
        return None
    return np.array([names.index(image) for image in images])
