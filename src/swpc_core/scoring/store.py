"""Stored window probabilities: for each fold, seed and test run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from swpc_core.signals import hdf5
from swpc_core.swpc.rule import Outputs


@dataclass(frozen=True)
class Probabilities:
    window: int
    step: int
    folds: Sequence[Mapping[int, Sequence[Outputs]]]
    """By fold, then seed, then test run."""

    def of(self, fold: int, seed: int) -> Sequence[Outputs]:
        """A method without randomness has one output, which serves for every seed."""
        by_seed = self.folds[fold]
        return by_seed[seed] if seed in by_seed else by_seed[0]


def write_probabilities(path: str, scored: Probabilities, settings: Mapping[str, Any]) -> None:
    header = {"window": scored.window, "step": scored.step, "settings": settings}
    with hdf5.writing(path, "probabilities", header) as file:
        for fold, by_seed in enumerate(scored.folds):
            for seed, runs in by_seed.items():
                for run, outputs in enumerate(runs):
                    file[f"{fold}/{seed}/{run}/gate"] = outputs.gate
                    file[f"{fold}/{seed}/{run}/classes"] = outputs.classes


def read_probabilities(path: str) -> Probabilities:
    with hdf5.reading(path, "probabilities") as (file, header):
        folds = [
            {
                int(seed): [Outputs(run["gate"][()], run["classes"][()]) for run in _in_order(runs)]
                for seed, runs in fold.items()
            }
            for fold in _in_order(file)
        ]
    return Probabilities(header["window"], header["step"], folds)


def _in_order(group: Any) -> list[Any]:
    return [group[str(number)] for number in range(len(group))]
