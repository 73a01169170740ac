"""Where a network's named arrays lie in its row of weights and its row of statistics."""

from functools import cache
from itertools import accumulate
from math import prod

import numpy as np

from swpc_core.fast.shape import Shape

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
