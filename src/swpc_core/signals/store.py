"""Stored signals and training sets. A training set points into the signals and copies none."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import h5py

from swpc_core.signals import hdf5
from swpc_core.signals.channels import match_channels
from swpc_core.signals.folds import Fold, Run
from swpc_core.signals.labels import Labels
from swpc_core.signals.streams import Stream


def write_signals(path: str, streams: Sequence[Stream], settings: Mapping[str, Any]) -> None:
    first = streams[0]
    header = {
        "runs": [stream.name for stream in streams],
        "sfreq": first.sfreq,
        "channels": first.channels,
        "settings": settings,
    }
    with hdf5.writing(path, "signals", header) as file:
        for number, stream in enumerate(streams):
            file[f"{number}/signal"], file[f"{number}/usable"] = stream.signal, stream.usable
            if stream.faults is not None:
                file.create_dataset(f"{number}/faults", data=stream.faults, compression="gzip")


class Signals:
    """Reads runs from the signal files of several subjects."""

    def __init__(self, paths: Mapping[str, str]) -> None:
        self._paths = paths

    def stream(self, subject: str, name: str, channels: Sequence[str] | None = None) -> Stream:
        """The run, with the given channels in their order."""
        with hdf5.reading(self._paths[subject], "signals") as (file, header):
            group, found = file[str(header["runs"].index(name))], tuple(header["channels"])
            signal, usable = group["signal"][()], group["usable"][()]
            faults = group["faults"][()] if "faults" in group else None
        stream = Stream(subject, name, signal, usable, header["sfreq"], found, faults)
        if channels is None or tuple(channels) == found:
            return stream
        rows = match_channels(channels, found, f"subject {subject}")
        return replace(stream.of(rows), channels=tuple(channels))

    def training_streams(
        self, fold: "StoredFold", channels: Sequence[str] | None = None
    ) -> list[Stream]:
        """Unless `channels` are given, all runs get the first one's."""
        streams = []
        for subject, name in fold.train:
            streams.append(self.stream(subject, name, channels))
            channels = streams[0].channels
        return streams


@dataclass(frozen=True)
class StoredFold:
    """Runs are (subject, name)."""

    name: str
    outer: int
    """The position of the outer fold that it is, or lies within."""
    cross: bool
    train: list[tuple[str, str]]
    test: list[tuple[str, str]]
    train_labels: tuple[Labels, ...]
    held_labels: tuple[Labels, ...]
    """Labels of an inner fold's test runs, which are training data. An outer fold has none."""
    amplitude_uv: float | None
    """That of its training runs. Format 1 doesn't record it."""


def write_sets(
    path: str,
    folds: Sequence[tuple[int, Fold]],
    classes: Sequence[str],
    settings: Mapping[str, Any],
    *,
    cross: bool,
    inner: bool,
) -> None:
    """`folds` pairs each with the position of its outer fold."""
    entries = [
        {
            "name": fold.name,
            "outer": outer,
            "amplitude_uv": fold.amplitude_uv,
            "train": _names(fold.train),
            "test": _names(fold.test),
        }
        for outer, fold in folds
    ]
    header = {"folds": entries, "classes": classes, "cross": cross, "settings": settings}
    with hdf5.writing(path, "training sets", header) as file:
        for number, (_, fold) in enumerate(folds):
            _write_labels(file.create_group(f"{number}/train"), fold.train)
            _write_labels(file.create_group(f"{number}/held"), fold.test if inner else ())


def read_sets(path: str) -> tuple[list[StoredFold], tuple[str, ...]]:
    """The folds, and the class names."""
    with hdf5.reading(path, "training sets") as (file, header):
        folds = [
            StoredFold(
                entry["name"],
                entry["outer"],
                header["cross"],
                [tuple(run) for run in entry["train"]],
                [tuple(run) for run in entry["test"]],
                _read_labels(file[f"{number}/train"]),
                _read_labels(file[f"{number}/held"]),
                entry.get("amplitude_uv"),
            )
            for number, entry in enumerate(header["folds"])
        ]
    return folds, tuple(header["classes"])


def _names(runs: Sequence[Run]) -> list[tuple[str, str]]:
    return [(run.subject, run.name) for run in runs]


def _write_labels(group: h5py.Group, runs: Sequence[Run]) -> None:
    for number, run in enumerate(runs):
        for name, array in vars(run.labels).items():
            group[f"{number}/{name}"] = array


def _read_labels(group: h5py.Group) -> tuple[Labels, ...]:
    return tuple(
        Labels(**{name: array[()] for name, array in group[str(number)].items()})
        for number in range(len(group))
    )
