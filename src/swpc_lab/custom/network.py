"""Any torch module, as a network that SWPC's loops can train and refine; and a user's objective."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.func import functional_call

from swpc_core.methods import Source
from swpc_core.training.examples import make_examples
from swpc_core.training.model import Model
from swpc_core.training.network import Generators
from swpc_core.training.objectives.base import BaseObjective, Context
from swpc_core.training.supervised import Trainer, search_and_train
from swpc_core.training.task import Task
from swpc_lab.custom.calling import (
    BlockScorer,
    Sizes,
    call,
    described,
    find,
    require_shape,
    seeded,
    try_out,
)
from swpc_lab.custom.source import blamed, mistake

_LINEAR = (nn.Linear, nn.Conv1d, nn.Conv2d, nn.Conv3d)
"""Many networks write their head as a convolution."""


class Backbone:
    """One module of the user's. Its weights are handed in with each call."""

    def __init__(self, source: Source, sizes: Sizes, seed: int) -> None:
        self.source, self.sizes, self.seed = source, sizes, seed
        function = find(source)
        if isinstance(function, nn.Module):
            raise mistake(source, "it must be a function that makes the module, not the module")
        with seeded(seed):
            module = call(source, function, asdict(sizes))
            if not isinstance(module, nn.Module):
                raise mistake(
                    source, f"it must return a torch.nn.Module, not one {described(module)}"
                )
            self.module = module.float().cpu().eval()
            self._find_head()
        everything = {**dict(module.named_parameters()), **dict(module.named_buffers())}
        self.weights = {name: t for name, t in everything.items() if t.requires_grad}
        self.statistics = {name: t for name, t in everything.items() if not t.requires_grad}
        if not self.weights or any(tensor.is_complex() for tensor in everything.values()):
            raise mistake(source, "the module must have weights to train, and only real ones")

    def __deepcopy__(self, memo: Any) -> "Backbone":
        return self

    def _find_head(self) -> None:
        """Run it once. That also shows a wrong shape now, and gives lazy layers their weights."""
        sizes = self.sizes
        seen: list[Any] = []
        layers = [layer for layer in self.module.modules() if isinstance(layer, _LINEAR)]
        hooks = [
            layer.register_forward_pre_hook(lambda *both: seen.append(both)) for layer in layers
        ]
        x = 10 * torch.randn(3, sizes.channels, sizes.samples)
        with torch.no_grad(), blamed(self.source, f"running it on a batch of {tuple(x.shape)}"):
            logits = self.module(x)
        for hook in hooks:
            hook.remove()
        require_shape(self.source, "its logits", logits, (len(x), sizes.classes))
        if sizes.classes > 1 and logits.min() >= 0 and (logits.sum(1) - 1).abs().max() < 1e-5:
            raise mistake(self.source, "it must return logits, not probabilities; drop the softmax")
        self.head: Any = seen[-1][0] if seen else None
        self.width: int = seen[-1][1][0].numel() // len(x) if seen else 0

    def load(self, arrays: dict[str, np.ndarray]) -> None:
        own = self.weights | self.statistics
        if {n: tuple(t.shape) for n, t in own.items()} != {n: a.shape for n, a in arrays.items()}:
            problem = "the stored weights don't fit this network; have its code or params changed?"
            raise mistake(self.source, problem)
        with torch.no_grad():
            for name, tensor in own.items():
                tensor.copy_(torch.tensor(arrays[name]))

    def run(
        self, theta: Tensor, statistics: Tensor, x: Tensor, rng: Any, learn_norms: bool
    ) -> Tensor:
        self.module.train(learn_norms or rng is not None)
        for layer in () if learn_norms else self.module.modules():
            if hasattr(layer, "running_mean"):
                layer.eval()
        if rng is not None:  # for dropout
            seed = torch.default_generator.manual_seed if x.is_cpu else torch.manual_seed
            seed(int(rng.integers(2**63)))
        kept = {n: t.clone() for n, t in _split(statistics, self.statistics).items()}
        tensors = _split(theta, self.weights) | kept
        with blamed(self.source, "training it"):
            logits: Tensor = functional_call(self.module, tensors, (x.contiguous(),))
        require_shape(self.source, "its logits", logits, (len(x), self.sizes.classes))
        if learn_norms:
            statistics.copy_(_joined({name: tensors[name] for name in kept}))
        return logits


@dataclass(frozen=True)
class ModuleNetwork:
    """A `Network` whose members run one after another."""

    backbones: tuple[Backbone, ...]
    theta: Tensor
    statistics: Tensor

    @property
    def width(self) -> int:
        if not self.backbones[0].width:
            raise mistake(
                self.backbones[0].source, "ssl needs a last linear layer, and it has none"
            )
        return self.backbones[0].width

    def logits(self, x: Tensor, rngs: Generators = (), *, learn_norms: bool = False) -> Tensor:
        return torch.stack([self._run(m, x, rngs, learn_norms) for m in range(len(self.theta))])

    def features(self, x: Tensor, rngs: Generators = (), *, learn_norms: bool = False) -> Tensor:
        features = []
        for member, backbone in enumerate(self.backbones):
            seen: list[Tensor] = []
            with backbone.head.register_forward_pre_hook(lambda _, given: seen.append(given[0])):  # noqa: B023
                self._run(member, x, rngs, learn_norms)
            features.append(seen[-1].reshape(x.shape[1], self.width))
        return torch.stack(features)

    def limit_norms(self, spatial: float | None, head: float | None) -> None:
        """Those limits are EEGNet's. A module applies its own."""

    def with_weights(self, theta: Tensor, statistics: Tensor) -> "ModuleNetwork":
        return replace(self, theta=theta, statistics=statistics)

    def copy(
        self, members: Sequence[int] | None = None, device: str | None = None
    ) -> "ModuleNetwork":
        rows = list(range(len(self.theta)) if members is None else members)
        theta, statistics = self.theta.detach()[rows], self.statistics[rows]
        backbones = tuple(self.backbones[row] for row in rows)
        return ModuleNetwork(backbones, theta.to(device), statistics.to(device))

    def to_model(self, member: int) -> Model:
        own = self.backbones[member]
        tensors = _split(self.theta[member], own.weights)
        tensors |= _split(self.statistics[member], own.statistics)
        arrays = {f"torch.{name}": t.detach().cpu().numpy().copy() for name, t in tensors.items()}
        return Model(arrays, own.sizes.info(own.source) | {"seed": own.seed})

    def _run(self, member: int, x: Tensor, rngs: Generators, learn_norms: bool) -> Tensor:
        weights, rng = (self.theta[member], self.statistics[member]), rngs[member] if rngs else None
        return self.backbones[member].run(*weights, x[member], rng, learn_norms)


def build(source: Source, task: Task, classes: int, rngs: Generators) -> ModuleNetwork:
    """The networks of `task.start`, or else a new one for each generator."""
    if task.start is None:
        sizes = replace(Sizes.of_task(task), classes=classes)
        backbones = tuple(Backbone(source, sizes, int(rng.integers(2**31))) for rng in rngs)
    else:
        backbones = tuple(_restored(source, model) for model in task.start)
    theta = torch.stack([_joined(each.weights) for each in backbones])
    return ModuleNetwork(backbones, theta, torch.stack([_joined(b.statistics) for b in backbones]))


def fit(source: Source, task: Task) -> list[Model]:
    untrained = build(source, task, Sizes.of_task(task).classes, [np.random.default_rng(0)])
    try_out(source, task, partial(Scorer, source, untrained.to_model(0), task.window, task.window))
    trainer = partial(Trainer, task, partial(build, source))
    with seeded(0), blamed(source, "training it"):
        return search_and_train(task, make_examples(task), trainer)


class Scorer(BlockScorer):
    def __init__(self, source: Source, model: Model, window: int, step: int) -> None:
        backbone = _restored(source, model)

        @torch.no_grad()
        def predict(windows: np.ndarray) -> np.ndarray:
            return np.asarray(backbone.module(torch.from_numpy(windows).float()).softmax(-1))

        super().__init__(source, predict, backbone.sizes.classes, window, step)


def _restored(source: Source, model: Model) -> Backbone:
    """The seed brings back what the module drew at random and holds outside its weights."""
    backbone = Backbone(source, Sizes.of_model(source, model), int(model.info["seed"]))
    backbone.load({name.removeprefix("torch."): array for name, array in model.arrays.items()})
    return backbone


def _joined(tensors: dict[str, Tensor]) -> Tensor:
    parts = [tensor.detach().flatten().float() for tensor in tensors.values()]
    return torch.cat(parts) if parts else torch.zeros(0)


def _split(flat: Tensor, like: dict[str, Tensor]) -> dict[str, Tensor]:
    parts = flat.split([tensor.numel() for tensor in like.values()]) if like else ()
    pairs = zip(like.items(), parts, strict=True)
    return {name: part.view(tensor.shape).to(tensor.dtype) for (name, tensor), part in pairs}


class Objective(BaseObjective):
    """Stands in for the user's, to report its mistakes."""

    def __init__(self, source: Source, context: Context) -> None:
        super().__init__(context)
        self.source, self.own = source, call(source, find(source), {}, context)
        if not isinstance(self.own, BaseObjective):
            raise mistake(source, f"it must be a BaseObjective, but is {described(self.own)}")

    def loss(self, x: Tensor) -> Tensor:
        with blamed(self.source, "computing its loss"):
            loss = self.own.loss(x[None])[0] if self.own.stacks else self.own.loss(x)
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
