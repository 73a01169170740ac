"""A trained module as plain data, and what it takes to run one."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from swpc_core.methods import Module


@dataclass(frozen=True)
class Model:
    arrays: dict[str, np.ndarray]
    info: dict[str, Any]
    """JSON values that the scorer needs besides the arrays."""


@dataclass(frozen=True)
class Fit:
    """What training on one fold gave."""

    models: dict[Module, list[Model]]
    """One for each seed."""
    channels: tuple[str, ...]
    reference: Model | None = None
    """The monitor's, if there was one."""


def rows_read(models: Iterable[Model]) -> list[int] | None:
    """The channels that any of them reads, or None for all. A model lists its own as `rows`."""
    listed = [model.arrays.get("rows") for model in models]
    if any(rows is None for rows in listed):
        return None
    return sorted({int(row) for rows in listed if rows is not None for row in rows})
