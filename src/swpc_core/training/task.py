"""What a recipe is given, and where its randomness comes from."""

import hashlib
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass

import numpy as np

from swpc_core.errors import SwpcError
from swpc_core.methods import Module
from swpc_core.settings.settings import Settings
from swpc_core.signals.streams import TrainingSet
from swpc_core.training.model import Model

Progress = Callable[[str, int, int, float, float | None], None]
"""Takes the phase, seed, epoch, training loss and, where there is one, validation loss."""


def silent(phase: str, seed: int, epoch: int, loss: float, validation: float | None) -> None:
    """Report nothing."""


@dataclass(frozen=True)
class Task:
    """One module of one fold. A recipe's `fit(task)` returns one model per seed."""

    data: TrainingSet
    module: Module
    settings: Settings
    seeds: tuple[int, ...] = (0,)
    start: Sequence[Model] | None = None
    """One model per seed to refine or, in the transfer scenario, to adapt."""
    progress: Progress = silent
    variant: str = ""
    """Sets its randomness apart from that of another task on the same data and seeds."""

    @property
    def window(self) -> int:
        """The window's length in samples."""
        return round(self.settings.window_s * self.data.sfreq)

    def rng(self, *purpose: object) -> np.random.Generator:
        """A generator that depends on the fold, the module and `purpose`, never on job order."""
        key = "/".join(str(part) for part in (self.data.key, self.module, self.variant, *purpose))
        return np.random.default_rng(int.from_bytes(hashlib.sha256(key.encode()).digest()))


def require_finite(task: Task, seed: int, epoch: int, loss: float) -> None:
    if not np.isfinite(loss):
        raise SwpcError(
            f"{task.data.name}: the {task.module}'s loss turned NaN or infinite in epoch {epoch} "
            f"of seed {seed}; lower its learning_rate, or check the recording's amplitudes"
        )


def require_windows(task: Task, classes: Container[int], *, rest: bool) -> None:
    """`classes` holds the numbers of the classes that have a window."""
    missing = [name for number, name in enumerate(task.data.classes) if number not in classes]
    if missing or not rest:
        raise SwpcError(
            f"{task.data.name}: no training trial of {', '.join(missing) or 'rest'} is long "
            f"enough for window_s ({task.settings.window_s:g} s), once artifacts and lost signal "
            "are left out"
        )
