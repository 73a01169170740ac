"""The workflow's HDF5 files: signals, training sets and window probabilities.

Each has a header and one writer, and takes no lock, which shared disks may lack.
"""

import io
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from swpc_core.errors import SwpcError
from swpc_core.signals.folds import Fold, Run
from swpc_core.signals.labels import Labels, as_spans
from swpc_core.signals.streams import Stream
from swpc_core.storage import atomic_path, make_header, parse_header
from swpc_core.swpc.rule import Outputs

_UNLABELLED = Labels(as_spans([]), np.zeros(0, np.int64), as_spans([]), as_spans([]))


@contextmanager
def _writing(path: str | Path, kind: str, header: Mapping[str, Any]) -> Iterator[h5py.File]:
    """The file is built in memory: HDF5 does not recover from a disk that fills under it."""
    image = io.BytesIO()
    with h5py.File(image, "w") as file:
        file.attrs["header"] = make_header(kind, header)
        yield file
    with atomic_path(path) as temporary:
        temporary.write_bytes(image.getbuffer())


@contextmanager
def _reading(path: str | Path, kind: str) -> Iterator[tuple[h5py.File, dict[str, Any]]]:
    try:
        with h5py.File(path, "r", locking=False) as file:
            yield file, parse_header(file.attrs.get("header"), kind, path)
    except OSError as error:
        raise SwpcError(f"{path}: damaged or unreadable ({error}); delete it and rerun") from error


def write_signals(path: str, streams: Sequence[Stream], settings: Mapping[str, Any]) -> None:
    first = streams[0]
    header = {
        "runs": [stream.name for stream in streams],
        "sfreq": first.sfreq,
        "channels": first.channels,
        "bad": {stream.name: stream.bad_channels for stream in streams},
        "settings": settings,
    }
    with _writing(path, "signals", header) as file:
        for number, stream in enumerate(streams):
            file[f"{number}/signal"], file[f"{number}/usable"] = stream.signal, stream.usable
            if stream.faults is not None:
                file.create_dataset(f"{number}/faults", data=stream.faults, compression="gzip")


def read_stream(paths: Mapping[str, str], run: Run) -> Stream:
    """`paths` has each subject's file."""
    with _reading(paths[run.subject], "signals") as (file, header):
        group = file[str(header["runs"].index(run.name))]
        signal, usable = group["signal"][()], group["usable"][()]
        faults = group["faults"][()] if "faults" in group else None
    channels, bad = tuple(header["channels"]), tuple(header.get("bad", {}).get(run.name, ()))
    return Stream(run.subject, run.name, signal, usable, header["sfreq"], channels, faults, bad)


def write_sets(
    path: str, folds: Sequence[Fold], classes: Sequence[str], settings: Mapping[str, Any]
) -> None:
    """A training set points into the signals and copies none. The test labels are left out."""
    entries = [
        {
            "name": fold.name,
            "amplitudes_uv": [run.amplitude_uv for run in fold.train],
            "train": [(run.subject, run.name) for run in fold.train],
            "test": [(run.subject, run.name) for run in fold.test],
            "scored": [run.labels.known().tolist() for run in fold.test],
        }
        for fold in folds
    ]
    header = {"folds": entries, "classes": classes, "cross": folds[0].cross, "settings": settings}
    with _writing(path, "training sets", header) as file:
        for number, fold in enumerate(folds):
            for place, run in enumerate(fold.train):
                for name, array in vars(run.labels).items():
                    file[f"{number}/train/{place}/{name}"] = array


def read_sets(path: str) -> tuple[list[Fold], tuple[str, ...]]:
    """The folds, and the class names."""
    with _reading(path, "training sets") as (file, header):
        entries = enumerate(map(_upgraded, header["folds"]))
        folds = [_fold(entry, file[str(number)], header["cross"]) for number, entry in entries]
    return folds, tuple(header["classes"])


def _upgraded(entry: dict[str, Any]) -> dict[str, Any]:
    """Format 2 has one amplitude for a fold, and format 1 none."""
    return {"amplitudes_uv": [entry.get("amplitude_uv", 0.0)] * len(entry["train"]), **entry}


def _fold(entry: Mapping[str, Any], group: h5py.Group, cross: bool) -> Fold:
    """Only a file of calibration folds has labels for the runs that are `held` out."""

    def labels(key: str) -> Labels:
        arrays = group.get(key)
        return Labels(**{name: a[()] for name, a in arrays.items()}) if arrays else _UNLABELLED

    scored = entry.get("scored")
    train = (
        Run(subject, name, "train", labels(f"train/{n}"), entry["amplitudes_uv"][n])
        for n, (subject, name) in enumerate(entry["train"])
    )
    test = (
        Run(subject, name, "test", labels(f"held/{n}"), scored=scored and as_spans(scored[n]))
        for n, (subject, name) in enumerate(entry["test"])
    )
    return Fold(entry["name"], tuple(train), tuple(test), cross)


@dataclass(frozen=True)
class Probabilities:
    window: int
    step: int
    folds: Sequence[Mapping[int, Sequence[Outputs]]]
    """By fold, then seed, then test run."""


def write_probabilities(path: str, scored: Probabilities, settings: Mapping[str, Any]) -> None:
    header = {"window": scored.window, "step": scored.step, "settings": settings}
    with _writing(path, "probabilities", header) as file:
        for fold, by_seed in enumerate(scored.folds):
            for seed, runs in by_seed.items():
                for run, outputs in enumerate(runs):
                    for name, array in vars(outputs).items():
                        file[f"{fold}/{seed}/{run}/{name}"] = array


def read_probabilities(path: str) -> Probabilities:
    with _reading(path, "probabilities") as (file, header):
        folds = [
            {int(seed): list(map(_outputs, _in_order(runs))) for seed, runs in fold.items()}
            for fold in _in_order(file)
        ]
    return Probabilities(header["window"], header["step"], folds)


def _outputs(run: h5py.Group) -> Outputs:
    """Formats 1 and 2 mark a blocked window by a gate under zero."""
    gate = run["gate"][()]
    usable = run["usable"][()] if "usable" in run else gate >= 0
    return Outputs(gate, run["classes"][()], usable).only(usable)


def _in_order(group: Any) -> list[Any]:
    return [group[str(number)] for number in range(len(group))]
