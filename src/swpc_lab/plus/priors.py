"""What is known of SWPC+'s read-outs before any data: the scalp's geometry, and few sources."""

import re
from collections.abc import Sequence

import numpy as np

from swpc_core.signals.channels import canonical, distances, is_standard, opposite

TYPICAL_DISTANCE_M = 0.08
"""Assumed between two electrodes whose places are unknown."""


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
