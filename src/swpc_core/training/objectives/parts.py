"""Building blocks of several objectives."""

from copy import deepcopy

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import normalize

from swpc_core.training.network import Generators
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
    z, n = normalize(torch.cat([first, second], dim=-2), dim=-1), first.shape[-2]
    itself = torch.eye(2 * n, dtype=torch.bool, device=z.device)
    logs = (z @ z.mT / temperature).masked_fill(itself, -torch.inf).log_softmax(-1)
    return -(logs.diagonal(n, -2, -1) + logs.diagonal(-n, -2, -1)).mean(-1) / 2


class Linears(nn.Module):
    """A linear layer for each seed, which starts as torch's would."""

    def __init__(self, rngs: Generators, inputs: int, outputs: int) -> None:
        super().__init__()
        drawn = np.array([rng.uniform(-1, 1, (inputs + 1, outputs)) for rng in rngs]) / inputs**0.5
        self.weight = nn.Parameter(torch.tensor(drawn[:, 1:], dtype=torch.float32))
        self.bias = nn.Parameter(torch.tensor(drawn[:, :1], dtype=torch.float32))

    def forward(self, x: Tensor) -> Tensor:
        return torch.baddbmm(self.bias, x, self.weight)
