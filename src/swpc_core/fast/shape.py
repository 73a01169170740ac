"""The layer sizes of an EEGNet, and where its arrays lie in a row of numbers. It loads no torch."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from itertools import accumulate
from math import inf, prod
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from swpc_core.settings.learning import Network

BATCH_NORM_EPS, BATCH_NORM_MOMENTUM = 1e-3, 0.1


def stored_eps(info: Mapping[str, Any]) -> float:
    """The epsilon that a model was trained with. The first release's files don't name theirs."""
    eps = info.get("batch_norm_eps", 1e-3)
    if not isinstance(eps, float) or not 0 < eps < inf:
        raise ValueError(f"batch_norm_eps is {eps!r}, not a positive number")
    return eps


def convolved(samples: int, kernel: int) -> int:
    """Output length with `kernel // 2` zeros on each side: one longer if the kernel is even."""
    return samples + 1 - kernel % 2


@dataclass(frozen=True)
class Shape:
    channels: int
    samples: int
    classes: int
    temporal_kernel: int
    temporal_filters: int = 8
    depth: int = 2
    separable_filters: int = 16
    separable_kernel: int = 16
    first_pool: int = 4
    second_pool: int = 8

    @property
    def maps(self) -> int:
        """Signals after the spatial filters."""
        return self.temporal_filters * self.depth

    @property
    def pooled(self) -> int:
        """Their length after the first pooling."""
        return convolved(self.samples, self.temporal_kernel) // self.first_pool

    @property
    def steps(self) -> int:
        """Length after the second pooling."""
        return convolved(self.pooled, self.separable_kernel) // self.second_pool

    @property
    def survives_pooling(self) -> bool:
        """Each pooling leaves at least one sample."""
        return min(self.pooled, self.steps) >= 1

    @property
    def features(self) -> int:
        return self.separable_filters * self.steps

    @property
    def weights(self) -> dict[str, tuple[int, ...]]:
        """The shape of every trained array."""
        return {
            "spatial": (self.maps, self.channels),
            "temporal": (self.temporal_filters, self.temporal_kernel),
            "scale1": (self.maps,),
            "shift1": (self.maps,),
            "depthwise": (self.maps, self.separable_kernel),
            "pointwise": (self.separable_filters, self.maps),
            "scale2": (self.separable_filters,),
            "shift2": (self.separable_filters,),
            "head": (self.classes, self.features),
            "head_bias": (self.classes,),
        }

    @property
    def statistics(self) -> dict[str, int]:
        """The length of every running batch-norm statistic."""
        first, second = self.maps, self.separable_filters
        return {"mean1": first, "variance1": first, "mean2": second, "variance2": second}


def network_shape(
    network: "Network", channels: int, samples: int, classes: int, sfreq: float
) -> Shape:
    return Shape(
        channels,
        samples,
        classes,
        max(round(network.temporal_kernel_s * sfreq), 1),
        network.temporal_filters,
        network.depth,
        network.separable_filters,
        network.separable_kernel,
        *network.pools,
    )


ALIGNMENT = 16
"""Each array starts on a multiple of this, so that rounding is the same in every row."""

Places = dict[str, tuple[slice, tuple[int, ...]]]


@cache
def layout(shape: Shape) -> list[int]:
    """The length of each array of weights, and of the gap after it."""
    return [n for size in shape.weights.values() for n in (prod(size), -prod(size) % ALIGNMENT)]


@cache
def places(shape: Shape) -> tuple[Places, Places]:
    """The place and size of each array of weights, and of each statistic."""
    edges = [0, *accumulate(layout(shape))]
    weights = {
        name: (slice(*edges[2 * k : 2 * k + 2]), size)
        for k, (name, size) in enumerate(shape.weights.items())
    }
    ends = zip(shape.statistics.items(), accumulate(shape.statistics.values()), strict=True)
    return weights, {name: (slice(end - n, end), (n,)) for (name, n), end in ends}


def named(rows: np.ndarray, at: Places) -> dict[str, np.ndarray]:
    """Views, each with the members first."""
    return {name: rows[:, place].reshape(-1, *size) for name, (place, size) in at.items()}
