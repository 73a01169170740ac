"""A self-supervised objective from the user's file."""

from torch import Tensor

from swpc_core.methods import Source
from swpc_core.training.objectives.base import BaseObjective, Context
from swpc_lab.custom.loading import call, described, find
from swpc_lab.custom.source import blamed, mistake


class Objective(BaseObjective):
    """Stands in for the user's, to report its mistakes."""

    def __init__(self, source: Source, context: Context) -> None:
        super().__init__(context)
        self.source, self.own = source, call(source, find(source), {}, context)
        if not isinstance(self.own, BaseObjective):
            raise mistake(source, f"it must be a BaseObjective, but is {described(self.own)}")

    def loss(self, x: Tensor) -> Tensor:
        with blamed(self.source, "computing its loss"):
            loss = self.own.loss(x)
        if not isinstance(loss, Tensor) or loss.ndim:
            raise mistake(
                self.source, f"`loss` must return a scalar tensor, not one {described(loss)}"
            )
        if not loss.requires_grad:
            raise mistake(self.source, "its loss has no gradient: it must depend on `self.encoder`")
        return loss

    def after_step(self, step: int) -> None:
        with blamed(self.source, "running `after_step`"):
            self.own.after_step(step)
