"""EEGNet's layers for a stack of networks, on signals of shape (members, maps, batch, time).

Each is the ordinary layer in torch's operations, for what the compiled loops can't do: a GPU,
third derivatives, the input's gradient, and unusual numbers of maps.
"""

from collections.abc import Callable, Sequence
from functools import cache
from math import prod

import numpy as np
import torch
from torch import Tensor

from swpc_core.fast.gradients import EluPool, Product, Spectrum
from swpc_core.fast.shape import BATCH_NORM_MOMENTUM, convolved


def mix(weights: Tensor, signals: Tensor) -> Tensor:
    """Weighted sums of signals: a 1×1 convolution with `weights` (members, outputs, inputs)."""
    return Product.apply(weights, signals.flatten(2)).unflatten(2, signals.shape[2:])


def mix_and_filter(spatial: Tensor, temporal: Tensor, x: Tensor) -> Tensor:
    """EEGNet's temporal and spatial convolutions.

    Both are linear, so they commute: only the few mixed signals need filtering, which is a
    product of spectra. The Fourier transform commutes with the mixing too, so it goes wherever
    it is cheaper; on the input it needs no gradient.
    """
    (maps, channels), (filters, kernel) = spatial.shape[1:], temporal.shape[1:]
    samples = x.shape[-1]
    size = _fast_length(samples + kernel // 2)
    if channels <= 3 * maps:
        spectra = torch.view_as_complex(mix(spatial, torch.view_as_real(torch.fft.rfft(x, size))))
    else:
        spectra = Spectrum.apply(mix(spatial, x), size)
    response = temporal @ _tap_spectra(kernel, size, x.dtype, x.device)
    response = torch.view_as_complex(response.view(len(x), filters, 1, -1, 2))
    filtered = spectra.view(len(x), filters, -1, spectra.shape[-1]) * response
    output = torch.fft.irfft(filtered, size, norm="forward").view(len(x), maps, -1, size)
    return output[..., : convolved(samples, kernel)]


def depthwise(kernels: Tensor, x: Tensor) -> Tensor:
    """Convolve each map with its own short kernel, as a product with a banded matrix."""
    samples = x.shape[-1]
    banded = kernels @ _tap_bands(kernels.shape[-1], samples, x.dtype, x.device)
    return x @ banded.unflatten(-1, (samples, -1))


def normalised(
    convolve: Callable[[Tensor], Tensor],
    weights: Tensor,
    norm: Sequence[Tensor],
    eps: float,
    *,
    learn: bool,
) -> Tensor:
    """A convolution and its batch norm. To `learn` is to normalise by the batch and update the
    statistics; otherwise the norm is a gain, which goes into the weights, and a bias."""
    scale, shift, mean, variance = norm
    if not learn:
        gain = scale * (variance + eps).rsqrt()
        return convolve(weights * gain[..., None]) + (shift - gain * mean)[..., None, None]
    x = convolve(weights)
    # With the batch inside each map, a group norm of one map per group is the batch norm.
    groups, count = scale.numel(), x.shape[2] * x.shape[3]
    output, batch_mean, inverse_sd = torch.native_group_norm(
        x.contiguous().view(1, groups, *x.shape[2:]),
        scale.flatten(),
        shift.flatten(),
        *(1, groups, count, groups, eps),
    )
    with torch.no_grad():
        unbiased = inverse_sd.pow(-2).sub_(eps).mul_(count / max(count - 1, 1))
        mean.lerp_(batch_mean.view_as(mean), BATCH_NORM_MOMENTUM)
        variance.lerp_(unbiased.view_as(variance), BATCH_NORM_MOMENTUM)
    return output.view(x.shape)


def elu_pool(x: Tensor, width: int) -> Tensor:
    """ELU, then the means of `width` samples."""
    return EluPool.apply(x, width)


def dropout_mask(
    size: Sequence[int], share: float, rngs: Sequence[np.random.Generator]
) -> np.ndarray:
    """(members, *size). Each member draws from its own generator, 16 random bits per value."""
    count = prod(size)
    bits = np.stack([rng.bit_generator.random_raw(-(-count // 4)) for rng in rngs])
    keep = bits.view(np.uint16)[:, :count] >= round(share * 2**16)
    return np.multiply(keep, 1 / (1 - share), dtype=np.float32).reshape(len(rngs), *size)


def dropout(x: Tensor, mask: np.ndarray) -> Tensor:
    """The mask has its maps last."""
    return x * torch.from_numpy(np.moveaxis(mask, -1, 1).copy()).to(x.device)


@cache
def _fast_length(at_least: int) -> int:
    """The next even length with no prime factor above 5."""
    lengths = (2**a * 3**b * 5**c for a in range(1, 20) for b in range(3) for c in range(3))
    return min(length for length in lengths if length >= at_least)


@cache
def _tap_spectra(kernel: int, size: int, dtype: torch.dtype, device: torch.device) -> Tensor:
    """The frequency response of each tap by itself, real and imaginary parts in turn."""
    delays = (kernel // 2 - torch.arange(kernel)) % size
    spectra = torch.fft.rfft(torch.eye(size, dtype=torch.float64)[delays], norm="forward")
    return torch.view_as_real(spectra).flatten(1).to(device, dtype)


@cache
def _tap_bands(kernel: int, samples: int, dtype: torch.dtype, device: torch.device) -> Tensor:
    """For each tap, which inputs it joins to which outputs."""
    taps = torch.arange(samples)[:, None] - torch.arange(convolved(samples, kernel)) + kernel // 2
    return (taps.flatten() == torch.arange(kernel)[:, None]).to(device, dtype)
