"""EEGNet's layers for a stack of networks, on signals of shape (members, maps, batch, time).

Each is the ordinary layer, written with the torch operation that is fastest on a CPU.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import elu_, pad

from swpc_core.models.shape import BATCH_NORM_EPS, convolved

BATCH_NORM_MOMENTUM = 0.1


def mix(weights: Tensor, signals: Tensor) -> Tensor:
    """Weighted sums of signals: a 1×1 convolution with `weights` (members, outputs, inputs)."""
    return torch.bmm(weights, signals.flatten(2)).unflatten(2, signals.shape[2:])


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
        spectra = _Spectrum.apply(mix(spatial, x), size)
    centred = pad(temporal.flip(-1), (0, size - kernel)).roll(kernel // 2 - kernel + 1, -1)
    response = torch.fft.rfft(centred, norm="forward")[:, :, None]
    filtered = spectra.view(len(x), filters, -1, spectra.shape[-1]) * response
    output = torch.fft.irfft(filtered, size, norm="forward").view(len(x), maps, -1, size)
    return output[..., : convolved(samples, kernel)]


class _Spectrum(torch.autograd.Function):
    """`rfft` of an even size. torch's own gradient takes a complex transform, at twice the cost."""

    @staticmethod
    def forward(ctx: Any, x: Tensor, size: int) -> Tensor:
        ctx.samples = x.shape[-1]
        return torch.fft.rfft(x, size)

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, None]:  # type: ignore[override]
        weights = gradient.new_ones(gradient.shape[-1])
        weights[1:-1] = 0.5  # `irfft` counts these bins twice
        return torch.fft.irfft(gradient * weights, norm="forward")[..., : ctx.samples], None


def depthwise(kernels: Tensor, x: Tensor) -> Tensor:
    """Convolve each map with its own short kernel, as a product with a banded matrix."""
    samples, kernel = x.shape[-1], kernels.shape[-1]
    taps = _taps(samples, kernel, x.device)
    banded = pad(kernels, (0, 1)).gather(-1, taps.expand(*kernels.shape[:2], -1))
    return x @ banded.unflatten(-1, (samples, -1))


def norm_elu(
    x: Tensor, scale: Tensor, shift: Tensor, mean: Tensor, variance: Tensor, *, learn: bool
) -> Tensor:
    """Batch norm, then ELU. To `learn` is to normalise by the batch and update the statistics."""
    if not learn:
        gain = scale * (variance + BATCH_NORM_EPS).rsqrt()
        return elu_((x * gain[..., None, None]).add_((shift - gain * mean)[..., None, None]))
    # With the batch inside each map, a group norm of one map per group is the batch norm.
    groups, count = scale.numel(), x[0, 0].numel()
    output, batch_mean, inverse_sd = torch.native_group_norm(
        x.contiguous().view(1, groups, *x.shape[2:]),
        scale.flatten(),
        shift.flatten(),
        *(1, groups, count, groups, BATCH_NORM_EPS),
    )
    with torch.no_grad():
        unbiased = (inverse_sd.square().reciprocal() - BATCH_NORM_EPS) * (count / max(count - 1, 1))
        mean += BATCH_NORM_MOMENTUM * (batch_mean.view_as(mean) - mean)
        variance += BATCH_NORM_MOMENTUM * (unbiased.view_as(variance) - variance)
    return elu_(output).view(x.shape)


def pool(x: Tensor, width: int) -> Tensor:
    """The means of `width` samples."""
    return x @ _pooling(x.shape[-1], width, x.dtype, x.device)


def dropout(x: Tensor, share: float, rngs: Sequence[np.random.Generator]) -> Tensor:
    """Each member draws its mask from its own generator, 16 random bits per value."""
    count = x[0].numel()
    bits = np.stack([rng.bit_generator.random_raw(-(-count // 4)) for rng in rngs])
    keep = bits.view(np.uint16)[:, :count] >= round(share * 2**16)
    mask = np.multiply(keep, 1 / (1 - share), dtype=np.float32)
    return x * torch.from_numpy(mask).to(x.device).view(x.shape)


@cache
def _fast_length(at_least: int) -> int:
    """The next even length with no prime factor above 5."""
    lengths = (2**a * 3**b * 5**c for a in range(1, 20) for b in range(3) for c in range(3))
    return min(length for length in lengths if length >= at_least)


@cache
def _taps(samples: int, kernel: int, device: torch.device) -> Tensor:
    """Which tap joins each input to each output; `kernel` where none does."""
    taps = torch.arange(samples)[:, None] - torch.arange(convolved(samples, kernel)) + kernel // 2
    return taps.where((taps >= 0) & (taps < kernel), kernel).flatten().to(device)


@cache
def _pooling(samples: int, width: int, dtype: torch.dtype, device: torch.device) -> Tensor:
    belongs = torch.arange(samples)[:, None] // width == torch.arange(samples // width)
    return belongs.to(device, dtype) / width
