"""A stand-in for SSCL, whose paper we could not find; it is no evidence about that method.

NT-Xent between a clean window and one augmented copy, directly on the features.
"""

import torch
from torch import Tensor

from swpc_core.swpc.augment import one_view
from swpc_core.training.objectives.base import BaseObjective
from swpc_core.training.objectives.parts import nt_xent


class Objective(BaseObjective):
    def loss(self, x: Tensor) -> Tensor:
        settings = self.context.settings
        view = one_view(x, settings.augmentation, self.context.rng)
        clean, augmented = self.encoder(torch.cat([x, view])).chunk(2)
        return nt_xent(clean, augmented, settings.sscl.temperature)
