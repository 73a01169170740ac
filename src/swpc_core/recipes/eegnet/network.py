"""EEGNet (Lawhern et al. 2018) in the form that trains: several networks side by side."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import cache, cached_property, partial
from math import prod, sqrt

import numpy as np
import torch
from torch import Tensor
from torch.linalg import vector_norm

from swpc_core.recipes.eegnet import layers
from swpc_core.recipes.eegnet.shape import Shape, network_shape
from swpc_core.training.model import Model
from swpc_core.training.network import Generators
from swpc_core.training.task import Task

_NORM = ("scale", "shift", "mean", "variance")
_ALIGNMENT = 16
"""Each array starts on a multiple of this, so that rounding is the same in every row."""


@dataclass(frozen=True)
class EEGNet:
    """A stack of independent networks, its members. No value passes from one to another.

    The batch norm that usually follows the temporal convolution is left out: the next one
    cancels it.
    """

    shape: Shape
    theta: Tensor
    """All weights, (members, parameters)."""
    statistics: Tensor
    """Running batch-norm statistics, (members, values)."""
    dropout: float = 0.0

    @classmethod
    def random(cls, shape: Shape, rngs: Generators) -> "EEGNet":
        """One Glorot-initialised member per generator."""
        return cls.from_arrays(shape, [_initial_arrays(shape, rng) for rng in rngs])

    @classmethod
    def from_models(cls, models: Sequence[Model]) -> "EEGNet":
        """Stack stored models, each an ensemble of one."""
        arrays = [{name: array[0] for name, array in m.arrays.items()} for m in models]
        return cls.from_arrays(Shape(**models[0].info["shape"]), arrays)

    @classmethod
    def from_arrays(cls, shape: Shape, members: Sequence[dict[str, np.ndarray]]) -> "EEGNet":
        net = cls(
            shape,
            torch.zeros(len(members), sum(_layout(shape))),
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
        return Model(arrays, {"shape": asdict(self.shape)})

    @property
    def width(self) -> int:
        return self.shape.features

    def with_weights(self, theta: Tensor, statistics: Tensor) -> "EEGNet":
        return replace(self, theta=theta, statistics=statistics)

    def copy(self, members: Sequence[int] | None = None, device: str | None = None) -> "EEGNet":
        rows = list(range(len(self.theta)) if members is None else members)
        theta, statistics = self.theta.detach()[rows], self.statistics[rows]
        return replace(self, theta=theta.to(device), statistics=statistics.to(device))

    def arrays(self) -> dict[str, Tensor]:
        """Views of the weights and statistics by name, each with the members first."""
        weights, statistics = self.shape.weights, self.shape.statistics
        parts = self.theta.split_with_sizes(_layout(self.shape), 1)[::2]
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
        return self._extract(self.arrays(), x, rngs, learn_norms)

    def logits(self, x: Tensor, rngs: Generators = (), *, learn_norms: bool = False) -> Tensor:
        """The head h on the features: (members, batch, classes)."""
        w = self.arrays()
        features = self._extract(w, x, rngs, learn_norms)
        return torch.baddbmm(w["head_bias"][:, None], features, w["head"].mT)

    def limit_norms(self, spatial: float | None, head: float | None) -> None:
        """Shrink each spatial filter and each row of the head to its max-norm."""
        w = self._detached
        for rows, limit in ((w["spatial"], spatial), (w["head"], head)):
            if limit is not None:
                rows /= vector_norm(rows, dim=-1, keepdim=True).div_(limit).clamp_(min=1)

    @cached_property
    def _detached(self) -> dict[str, Tensor]:
        return replace(self, theta=self.theta.detach()).arrays()

    def _extract(self, w: dict[str, Tensor], x: Tensor, rngs: Generators, learn: bool) -> Tensor:
        first, second = ([w[f"{name}{block}"] for name in _NORM] for block in (1, 2))
        convolve = partial(layers.mix_and_filter, temporal=w["temporal"], x=x.transpose(1, 2))
        x = layers.normalised(convolve, w["spatial"], first, learn=learn)
        x = self._drop(layers.elu_pool(x, self.shape.first_pool), rngs)
        convolve = partial(layers.mix, signals=layers.depthwise(w["depthwise"], x))
        x = layers.normalised(convolve, w["pointwise"], second, learn=learn)
        x = self._drop(layers.elu_pool(x, self.shape.second_pool), rngs)
        return x.transpose(1, 2).flatten(2)

    def _drop(self, x: Tensor, rngs: Generators) -> Tensor:
        return layers.dropout(x, self.dropout, rngs) if rngs and self.dropout else x


def build(task: Task, classes: int, rngs: Generators) -> EEGNet:
    """The networks of `task.start`, or else a new one for each generator."""
    network = task.settings.network
    if task.start is None:
        sizes = (len(task.data.channels), task.window, classes, task.data.sfreq)
        return replace(EEGNet.random(network_shape(network, *sizes), rngs), dropout=network.dropout)
    return replace(EEGNet.from_models(task.start), dropout=network.dropout)


@cache
def _layout(shape: Shape) -> list[int]:
    """The length of each array in `theta`, and of the gap after it."""
    return [n for size in shape.weights.values() for n in (prod(size), -prod(size) % _ALIGNMENT)]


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
