"""EEGNet in the form that trains: several networks side by side.

On a CPU the compiled extractor runs them. The plain network does what that can't: other devices,
other lengths of window, the input's gradient, and third derivatives.
"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import cache, cached_property, partial
from math import sqrt

import numpy as np
import torch
from torch import Tensor
from torch.func import functional_call
from torch.linalg import vector_norm

from swpc_core.fast.extractor import Compiled, Pass
from swpc_core.fast.shape import (
    BATCH_NORM_EPS,
    Shape,
    convolved,
    layout,
    network_shape,
    places,
    stored_eps,
)
from swpc_core.swpc.augment import random_int16
from swpc_core.swpc.eegnet import EEGNet
from swpc_core.training.examples import make_examples
from swpc_core.training.model import Model
from swpc_core.training.network import Generators
from swpc_core.training.supervised import Trainer, search_and_train
from swpc_core.training.task import Task

_NORM = {"scale": "weight", "shift": "bias", "mean": "running_mean", "variance": "running_var"}
PLAIN_NAMES = [
    {f"{name}.weight": name for name in convolutions}
    | {f"norm.{theirs}": f"{ours}{block}" for ours, theirs in _NORM.items()}
    for block, convolutions in ((1, ("temporal", "spatial")), (2, ("depthwise", "pointwise")))
]
"""For each block of the plain network, our names of its tensors."""


@dataclass(frozen=True)
class Stack:
    """A stack of independent networks, its members. No value passes from one to another."""

    shape: Shape
    theta: Tensor
    """All weights, (members, parameters)."""
    statistics: Tensor
    """Running batch-norm statistics, (members, values)."""
    dropout: float = 0.0
    eps: float = BATCH_NORM_EPS
    compiled: bool = True
    """Use the compiled loops where they apply."""

    @classmethod
    def random(cls, shape: Shape, rngs: Generators) -> "Stack":
        """One Glorot-initialised member per generator."""
        return cls.from_arrays(shape, [_initial_arrays(shape, rng) for rng in rngs])

    @classmethod
    def from_models(cls, models: Sequence[Model]) -> "Stack":
        """Stack stored models, each an ensemble of one."""
        arrays = [{name: array[0] for name, array in m.arrays.items()} for m in models]
        net = cls.from_arrays(Shape(**models[0].info["shape"]), arrays)
        return replace(net, eps=stored_eps(models[0].info))

    @classmethod
    def from_arrays(cls, shape: Shape, members: Sequence[dict[str, np.ndarray]]) -> "Stack":
        net = cls(
            shape,
            torch.zeros(len(members), sum(layout(shape))),
            torch.zeros(len(members), sum(shape.statistics.values())),
        )
        for name, view in net.arrays().items():
            view.copy_(torch.from_numpy(np.stack([member[name] for member in members])))
        return net

    def to_model(self, member: int) -> Model:
        """One member as an ensemble of one."""
        arrays = {
            name: view[member : member + 1].detach().cpu().numpy().copy()
            for name, view in self.arrays().items()
        }
        return Model(arrays, {"shape": asdict(self.shape), "batch_norm_eps": self.eps})

    @property
    def width(self) -> int:
        return self.shape.features

    def with_weights(self, theta: Tensor, statistics: Tensor) -> "Stack":
        return replace(self, theta=theta, statistics=statistics)

    def copy(self, members: Sequence[int] | None = None, device: str | None = None) -> "Stack":
        rows = list(range(len(self.theta)) if members is None else members)
        theta, statistics = self.theta.detach()[rows], self.statistics[rows]
        return replace(self, theta=theta.to(device), statistics=statistics.to(device))

    def arrays(self) -> dict[str, Tensor]:
        """Views of the weights and statistics by name, each with the members first."""
        weights, statistics = self.shape.weights, self.shape.statistics
        parts = self.theta.split_with_sizes(layout(self.shape), 1)[::2]
        views = [
            part.view(-1, *size) if len(size) > 1 else part
            for part, size in zip(parts, weights.values(), strict=True)
        ]
        views += self.statistics.split_with_sizes([*statistics.values()], 1)
        return dict(zip(weights | statistics, views, strict=True))

    def features(self, x: Tensor, rngs: Generators = (), *, learn_norms: bool = False) -> Tensor:
        """The extractor f: (members, batch, channels, samples) → (members, batch, features).

        Dropout is on if each member has a generator in `rngs`.
        """
        shape, masks = self.shape, []
        if rngs and self.dropout:
            pooled = convolved(x.shape[-1], shape.temporal_kernel) // shape.first_pool
            steps = convolved(pooled, shape.separable_kernel) // shape.second_pool
            sizes = ((pooled, shape.maps), (steps, shape.separable_filters))
            masks = [dropout_mask((x.shape[1], *n), self.dropout, rngs) for n in sizes]

        def plain(theta: Tensor, statistics: Tensor) -> Tensor:
            return self.with_weights(theta, statistics)._extract(x, masks, learn_norms)

        if not self._compiles(x):
            return plain(self.theta, self.statistics)
        run = partial(Pass, shape, masks, self.eps, learn_norms)
        if not (self.theta.requires_grad and torch.is_grad_enabled()):
            arrays = (self.theta.detach().numpy(), self.statistics.numpy(), x.numpy())
            return torch.from_numpy(run(*arrays).features)
        return Compiled.apply(self.theta, self.statistics, x, run, plain)

    def logits(self, x: Tensor, rngs: Generators = (), *, learn_norms: bool = False) -> Tensor:
        """The head h on the features: (members, batch, classes)."""
        features, at = self.features(x, rngs, learn_norms=learn_norms), places(self.shape)[0]
        head = self.theta[:, at["head"][0]].unflatten(1, at["head"][1])
        return torch.baddbmm(self.theta[:, None, at["head_bias"][0]], features, head.mT)

    def limit_norms(self, spatial: float | None, head: float | None) -> None:
        """Shrink each spatial filter and each row of the head to its max-norm."""
        w = self._detached
        for rows, limit in ((w["spatial"], spatial), (w["head"], head)):
            if limit is not None:
                rows /= vector_norm(rows, dim=-1, keepdim=True).div_(limit).clamp_(min=1)

    @cached_property
    def _detached(self) -> dict[str, Tensor]:
        return replace(self, theta=self.theta.detach()).arrays()

    def _compiles(self, x: Tensor) -> bool:
        """The compiled loops can take this input. They trust its sizes."""
        shape, tensors = self.shape, (x, self.theta, self.statistics)
        return (
            self.compiled
            and (len(x), *x.shape[2:]) == (len(self.theta), shape.channels, shape.samples)
            and x.shape[1] > 0
            and not x.requires_grad
            and all(tensor.is_cpu and tensor.dtype == torch.float32 for tensor in tensors)
        )

    def _extract(self, x: Tensor, masks: Sequence[np.ndarray], learn: bool) -> Tensor:
        """By the plain network, one member after another."""
        plain, arrays, features = _plain(self.shape, self.eps, learn), self.arrays(), []
        for member, maps in enumerate(x[:, :, None]):
            for number, block in enumerate((plain.first, plain.second)):
                own = {
                    theirs: arrays[ours][member].view_as(block.state_dict()[theirs])
                    for theirs, ours in PLAIN_NAMES[number].items()
                }
                maps = functional_call(block, own, (maps,))
                if masks:
                    maps = maps * torch.from_numpy(masks[number][member]).to(x).mT[:, :, None]
            features.append(maps.flatten(1))
        return torch.stack(features)


@cache
def _plain(shape: Shape, eps: float, learn: bool) -> EEGNet:
    """It holds no weights: they are handed in with each call."""
    with torch.device("meta"):
        return EEGNet(**asdict(shape), eps=eps).train(learn)


def dropout_mask(size: Sequence[int], share: float, rngs: Generators) -> np.ndarray:
    """(members, *size). Each member draws from its own generator."""
    bits = np.array([random_int16(rng, *size) for rng in rngs]).view(np.uint16)
    return np.multiply(bits >= round(share * 2**16), 1 / (1 - share), dtype=np.float32)


def fit(task: Task) -> list[Model]:
    """Under cross-entropy: SWPC's two modules before their refinement."""
    return search_and_train(task, make_examples(task), partial(Trainer, task, build))


def build(task: Task, classes: int, rngs: Generators) -> Stack:
    """The networks of `task.start`, or else a new one for each generator."""
    network = task.settings.network
    if task.start is None:
        sizes = (len(task.data.channels), task.window, classes, task.data.sfreq)
        return replace(Stack.random(network_shape(network, *sizes), rngs), dropout=network.dropout)
    return replace(Stack.from_models(task.start), dropout=network.dropout)


def _initial_arrays(shape: Shape, rng: np.random.Generator) -> dict[str, np.ndarray]:
    fans = {  # fan in plus fan out of the usual convolutions
        "spatial": shape.channels * (1 + shape.maps),
        "temporal": shape.temporal_kernel * (1 + shape.temporal_filters),
        "depthwise": shape.separable_kernel * (1 + shape.maps),
        "pointwise": shape.maps + shape.separable_filters,
        "head": shape.features + shape.classes,
    }
    arrays = {}
    for name, size in (shape.weights | shape.statistics).items():
        if name in fans:
            arrays[name] = rng.uniform(-1, 1, size) * sqrt(6 / fans[name])
        else:
            arrays[name] = np.full(size, float(name.startswith(("scale", "variance"))))
    return arrays
