"""SWPC's two self-supervised losses.

Each takes features of shape (…, batch, features), and gives one value for each batch. Only the
`online` features, those of f_θ, carry a gradient. The others come from its follower f_φ.
"""

import torch
from torch import Tensor
from torch.nn.functional import normalize

from swpc_core.settings.learning import ClassifierSsl, PrescreenerSsl


def prescreener_loss(
    online: Tensor, positive: Tensor, negative: Tensor, settings: PrescreenerSsl
) -> Tensor:
    """δ·k(f_θ(x), f_φ(x̂)) − k(f_θ(x), f_φ(x)).

    A window x stays near itself, and moves away from x̂, a mixture of rest and MI.
    """
    pushed, pulled = similarity(online, negative, settings), similarity(online, positive, settings)
    return settings.delta * pushed - pulled


def classifier_loss(online: Tensor, target: Tensor, settings: ClassifierSsl) -> Tensor:
    """−k(f_θ(x₁), f_φ(x₂)): two views x₁ and x₂ of a window get the same features."""
    return -similarity(online, target, settings)


def similarity(a: Tensor, b: Tensor, settings: ClassifierSsl) -> Tensor:
    """The mean of k over the batch, on features that are scaled to unit length.

    The paper prints the batch's sum inside the exponential, where the gradient vanishes as the
    batch grows. That form is the kernel `literal`.
    """
    a, b = normalize(a, dim=-1), normalize(b, dim=-1)
    if settings.kernel == "literal":
        return gaussian(a.flatten(-2), b.flatten(-2), settings.sigma)
    return gaussian(a, b, settings.sigma).mean(-1)


def gaussian(a: Tensor, b: Tensor, sigma: float) -> Tensor:
    """k(a, b) = exp(−‖a − b‖² / 2σ²), along the last axis."""
    return torch.exp(-(a - b).square().sum(-1) / (2 * sigma**2))
