"""Two views of a window should point the same way."""

from torch import Tensor
from torch.nn.functional import cosine_similarity

from swpc_core.training.objectives.base import BaseObjective


class Objective(BaseObjective):
    def loss(self, x: Tensor) -> Tensor:
        first, second = self.views(x)
        return 1 - cosine_similarity(self.encoder(first), self.encoder(second)).mean()
