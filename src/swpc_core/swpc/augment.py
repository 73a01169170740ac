"""What self-supervised learning makes of windows x.

The classifier's views come from four augmentations:
- NOISE: x + 0.5·U(−s, s), where s is the window's standard deviation;
- SCALE: 0.75·x or 1.25·x;
- MASK_CHANNELS and MASK_TIME: x with some channels, or some segments of time, set to zero.

Windows are (seeds, batch, channels, samples), and each seed draws from its own generator.
"""

from collections.abc import Sequence
from math import prod

import numpy as np
import torch
from torch import Tensor

from swpc_core.settings.learning import Augmentation

NOISE, SCALE, MASK_CHANNELS, MASK_TIME = KINDS = range(4)

Generators = Sequence[np.random.Generator]


def mixture(rest: Tensor, imagery: Tensor) -> Tensor:
    """x̂ = ½(a rest window + an MI window), the prescreener's negative."""
    return torch.lerp(rest, imagery, 0.5)


def two_views(x: Tensor, settings: Augmentation, rngs: Generators) -> Tensor:
    """A batch of each window's x₁ and then of its x₂, from two different augmentations."""
    draws = _uniform(rngs, x.shape[1], 2)
    first = _choose(draws[..., 0], len(KINDS))
    second = (first + 1 + _choose(draws[..., 1], len(KINDS) - 1)) % len(KINDS)
    return augment(x, np.hstack([first, second]), settings, rngs)


def one_view(x: Tensor, settings: Augmentation, rngs: Generators) -> Tensor:
    return augment(x, _choose(_uniform(rngs, x.shape[1]), len(KINDS)), settings, rngs)


def augment(x: Tensor, kinds: np.ndarray, settings: Augmentation, rngs: Generators) -> Tensor:
    """A view for each of `kinds`, (seeds, views), which run through the batch once or more."""
    _, batch, channels, samples = x.shape
    windows = x.cpu().numpy().mT  # (seeds, batch, samples, channels), as they lie in memory
    views = windows.take(np.arange(kinds.shape[1]) % batch, axis=1)
    draws = _uniform(rngs, kinds.shape[1], channels + settings.time_segments)

    chosen = views[noisy := kinds == NOISE]
    noise = np.concatenate(
        [random_int16(rng, n, samples, channels) for rng, n in zip(rngs, noisy.sum(1), strict=True)]
    )
    chosen += noise * (settings.noise / 2**15 * chosen.std(axis=(1, 2), keepdims=True))
    views[noisy] = chosen

    scaled = kinds == SCALE
    views[scaled] *= np.array(settings.scales, np.float32)[_choose(draws[scaled, :1, None], 2)]

    seed, row = np.argwhere(fewer := kinds == MASK_CHANNELS).T[..., None]
    count = min(max(round(settings.channel_share * channels), 1), channels - 1)
    views[seed, row, :, draws[fewer, :channels].argsort()[:, :count]] = 0

    # Sorted offsets into the unmasked samples keep the segments from overlapping.
    seed, row = np.argwhere(gapped := kinds == MASK_TIME).T[..., None, None]
    count = settings.time_segments
    length = max(round(settings.time_share * samples / count), 1)
    offsets = np.sort(_choose(draws[gapped, channels:], max(samples - length * count, 0) + 1))
    times = offsets[..., None] + np.arange(count * length).reshape(count, length)
    views[seed, row, times.clip(max=samples - 1)] = 0
    return torch.from_numpy(views.mT).to(x.device)


def random_int16(rng: np.random.Generator, *size: int) -> np.ndarray:
    """Uniform over the whole range, and twice as fast as `rng.integers`."""
    count = prod(size)
    return rng.bit_generator.random_raw(-(-count // 4)).view(np.int16)[:count].reshape(size)


def _uniform(rngs: Generators, *size: int) -> np.ndarray:
    return np.array([rng.random(size) for rng in rngs])


def _choose(uniform: np.ndarray, options: int) -> np.ndarray:
    return (uniform * options).astype(int)
