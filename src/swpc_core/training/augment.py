"""SWPC's four augmentations, on windows of shape (batch, channels, samples)."""

import numpy as np
import torch
from torch import Tensor

from swpc_core.config.learning import Augmentation

NOISE, SCALE, MASK_CHANNELS, MASK_TIME = KINDS = range(4)


def two_views(x: Tensor, settings: Augmentation, rng: np.random.Generator) -> tuple[Tensor, Tensor]:
    """Two views of each window, from two different augmentations."""
    first = rng.integers(len(KINDS), size=len(x))
    second = (first + rng.integers(1, len(KINDS), size=len(x))) % len(KINDS)
    return augment(x, first, settings, rng), augment(x, second, settings, rng)


def one_view(x: Tensor, settings: Augmentation, rng: np.random.Generator) -> Tensor:
    return augment(x, rng.integers(len(KINDS), size=len(x)), settings, rng)


def augment(
    x: Tensor, kinds: np.ndarray, settings: Augmentation, rng: np.random.Generator
) -> Tensor:
    """Apply one augmentation, named in `kinds`, to a copy of each window."""
    views = x.cpu().numpy().copy(order="K")
    _, channels, samples = x.shape
    masked = min(max(round(settings.channel_share * channels), 1), channels - 1)
    segment = max(round(settings.time_share * samples / settings.time_segments), 1)
    for view, kind in zip(views, kinds, strict=True):
        if kind == NOISE:
            view += settings.noise * view.std() * (2 * rng.random(view.shape, np.float32) - 1)
        elif kind == SCALE:
            view *= settings.scales[rng.integers(2)]
        elif kind == MASK_CHANNELS:
            view[rng.permutation(channels)[:masked]] = 0
        else:
            # Sorted offsets into the unmasked samples keep the segments from overlapping.
            spare = max(samples - segment * settings.time_segments, 0)
            offsets = np.sort(rng.integers(spare + 1, size=settings.time_segments))
            for start in offsets + segment * np.arange(settings.time_segments):
                view[:, start : start + segment] = 0
    return torch.from_numpy(views).to(x.device)
