"""Building blocks of several objectives."""

from copy import deepcopy

import torch
from torch import Tensor, nn
from torch.nn.functional import cross_entropy, normalize

from swpc_core.training.objectives.base import Encoder


def follower(online: nn.Module) -> nn.Module:
    """A copy that takes no gradients and has no dropout."""
    target = deepcopy(online).requires_grad_(False)
    for part in target.modules():
        if isinstance(part, Encoder):
            part.eval()
    return target


@torch.no_grad()
def follow(target: nn.Module, online: nn.Module, momentum: float) -> None:
    """φ ← λφ + (1 − λ)θ."""
    for phi, theta in zip(target.parameters(), online.parameters(), strict=True):
        phi.lerp_(theta, 1 - momentum)


def nt_xent(first: Tensor, second: Tensor, temperature: float) -> Tensor:
    """Each of the 2N embeddings must pick its partner among the other 2N − 1."""
    z = normalize(torch.cat([first, second]))
    itself = torch.eye(len(z), dtype=torch.bool, device=z.device)
    partners = torch.arange(len(z), device=z.device).roll(len(first))
    return cross_entropy((z @ z.T / temperature).masked_fill(itself, -torch.inf), partners)
