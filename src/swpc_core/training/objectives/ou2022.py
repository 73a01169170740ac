"""After Ou et al. 2022: tell windows whose time blocks were rearranged from the originals."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import cross_entropy

from swpc_core.training.objectives.base import BaseObjective, Context


def rearrange(x: Tensor, order: np.ndarray) -> Tensor:
    """Put equal blocks of the last axis in `order`. Leftover samples stay at the end."""
    length = x.shape[-1] // len(order)
    blocks = [x[..., block * length : (block + 1) * length] for block in order]
    return torch.cat([*blocks, x[..., length * len(order) :]], dim=-1)


def draw_order(blocks: int, rng: np.random.Generator) -> np.ndarray:
    """Any order but the original one."""
    order = np.arange(blocks)
    while (np.diff(order) > 0).all():
        order = rng.permutation(blocks)
    return order


class Objective(BaseObjective):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.settings = context.settings.ou2022
        self.head = nn.Linear(self.encoder.width, 2)

    def loss(self, x: Tensor) -> Tensor:
        count = round(self.settings.permuted_share * len(x))  # the batch is already shuffled
        orders = [draw_order(self.settings.blocks, self.context.rng) for _ in range(count)]
        mixed = torch.stack([*map(rearrange, x[:count], orders), *x[count:]])
        rearranged = (torch.arange(len(x), device=x.device) < count).long()
        return cross_entropy(self.head(self.encoder(mixed)), rearranged)
