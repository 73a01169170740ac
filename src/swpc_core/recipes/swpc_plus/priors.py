"""What the scalp's geometry says of SWPC+'s features, before any data."""

import re
from collections.abc import Sequence

import numpy as np

from swpc_core.data.channels import canonical
from swpc_core.data.montage import distances, is_standard, opposite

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
