"""Predict what a moving-average copy makes of the other view."""

import torch
from torch import Tensor, nn
from torch.nn.functional import cosine_similarity

from swpc_core.training.objectives.base import BaseObjective, Context
from swpc_core.training.objectives.parts import follow, follower


class Objective(BaseObjective):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.head = nn.Linear(self.encoder.width, self.context.settings.byol.width)
        self.online = nn.Sequential(self.encoder, self.head)
        self.target = follower(self.online)
        self.first_weight, self.calls = self.head.weight.detach().clone(), 0

    def loss(self, x: Tensor) -> Tensor:
        assert x.ndim == 3
        first, second = self.views(x)
        return 1 - cosine_similarity(self.online(first), self.target(second)).mean()

    def after_step(self, step: int) -> None:
        assert step == self.calls < self.context.steps
        assert not torch.is_grad_enabled()
        self.calls += 1
        follow(self.target, self.online, self.context.settings.byol.momentum)
        if self.calls == self.context.steps:
            assert not torch.equal(self.head.weight, self.first_weight)
            assert not torch.equal(self.target[1].weight, self.first_weight)
            print("trailing took its last step")
