"""What self-supervised learning makes of windows x, of shape (batch, channels, samples).

The classifier's views come from four augmentations:
- NOISE: x + 0.5·U(−s, s), where s is the window's standard deviation;
- SCALE: 0.75·x or 1.25·x;
- MASK_CHANNELS and MASK_TIME: x with some channels, or some segments of time, set to zero.
"""

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor

from swpc_core.settings.learning import Augmentation

NOISE, SCALE, MASK_CHANNELS, MASK_TIME = KINDS = range(4)


def mixture(rest: Tensor, imagery: Tensor) -> Tensor:
    """x̂ = ½(a rest window + an MI window), the prescreener's negative."""
    return (rest + imagery) / 2


def two_views(x: Tensor, settings: Augmentation, rng: np.random.Generator) -> tuple[Tensor, Tensor]:
    """x₁ and x₂ of each window, from two different augmentations."""
    first = rng.integers(len(KINDS), size=len(x))
    second = (first + rng.integers(1, len(KINDS), size=len(x))) % len(KINDS)
    return augment(x, first, settings, rng), augment(x, second, settings, rng)


def one_view(x: Tensor, settings: Augmentation, rng: np.random.Generator) -> Tensor:
    return augment(x, rng.integers(len(KINDS), size=len(x)), settings, rng)


def augment(
    x: Tensor, kinds: ArrayLike, settings: Augmentation, rng: np.random.Generator
) -> Tensor:
    """Apply one augmentation, named in `kinds`, to a copy of each window."""
    views = x.cpu().numpy().copy()
    _, channels, samples = x.shape
    kinds = np.asarray(kinds)
    noisy, scaled, fewer, gapped = groups = [np.flatnonzero(kinds == kind) for kind in KINDS]
    if kinds.shape != (len(x),) or sum(map(len, groups)) != len(x):
        raise ValueError(f"`kinds` must name one of KINDS for each of the {len(x)} windows")

    chosen = views[noisy]
    noise = rng.random(chosen.shape, np.float32) - 0.5
    noise *= 2 * settings.noise * chosen.std(axis=(1, 2), keepdims=True)
    views[noisy] = chosen + noise

    views[scaled] *= np.array(settings.scales, np.float32)[
        rng.integers(2, size=(len(scaled), 1, 1))
    ]

    masked = min(max(round(settings.channel_share * channels), 1), channels - 1)
    views[fewer[:, None], rng.random((len(fewer), channels)).argsort()[:, :masked]] = 0

    # Sorted offsets into the unmasked samples keep the segments from overlapping.
    count = settings.time_segments
    segment = max(round(settings.time_share * samples / count), 1)
    offsets = rng.integers(max(samples - segment * count, 0) + 1, size=(len(gapped), count))
    for row, starts in zip(gapped, np.sort(offsets) + segment * np.arange(count), strict=True):
        for start in starts.tolist():
            views[row, :, start : start + segment] = 0
    return torch.from_numpy(views).to(x.device)
