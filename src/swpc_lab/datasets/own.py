"""A lab's own recordings, from a sample sheet or a BIDS folder.

Planning a run calls `describe` and `fetch`, so MNE is imported only where it is needed.
"""

import hashlib
import logging
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from swpc_core.datasets.spec import DatasetSpec, RunFile
from swpc_core.errors import SwpcError
from swpc_core.settings.datasets import CustomDataset
from swpc_core.signals.recording import Recording, working_rate
from swpc_lab.datasets.remembered import remembered
from swpc_lab.readers.content import Content, ReadOptions
from swpc_lab.readers.paths import format_of, parts_of, stem_of, table_beside
from swpc_lab.readers.recorded import Calibration, find_calibration
from swpc_lab.readers.sheet import read_sheet
from swpc_lab.readers.trials import Paradigm, as_run, check_markers

_OPTIONS = {
    "bids",
    "classes",
    "imagery_s",
    "ignore",
    "sham",
    "channels",
    "exclude",
    "scale",
    "stream",
    "channel_names",
    "rate",
}

log = logging.getLogger("swpc_core")


def describe(name: str, declared: CustomDataset) -> DatasetSpec:
    """List the dataset's subjects and files, without reading any signal."""
    try:
        own = find_calibration(Path(declared.bids).expanduser()) if declared.bids else None
        if own:  # a folder of `swpc record` says what the config leaves out
            said = {key for key in declared.model_fields_set if getattr(declared, key)}
            unsaid = own.meanings.keys() - said
            declared = declared.model_copy(update={key: own.meanings[key] for key in unsaid})
        options = declared.model_dump(mode="json", include=_OPTIONS)
        start, end = _paradigm(options).imagery_s
        files = _find_files(declared, own)
        classes = _class_names(files, tuple(declared.classes))
    except SwpcError as error:
        raise SwpcError(f"custom_datasets.{name}: {error}") from error
    return DatasetSpec(
        name=name,
        source=__name__,
        subjects=tuple(files),
        classes=classes,
        trial_s=end - start,
        rate_hz=declared.rate_hz or _first_rate((runs[0] for runs in files.values()), options),
        mains_hz=declared.mains_hz,
        max_rest_s=declared.max_rest_s,
        simulated=bool(own and own.simulated),
        options=options,
        files=files,
    )


def _class_names(files: dict[str, tuple[RunFile, ...]], usual: tuple[str, ...]) -> tuple[str, ...]:
    """The dataset's, and those that rows of the sheet give. Every subject needs them all."""
    known = {}
    for subject, runs in files.items():
        lists = [tuple(run.classes or usual) for run in runs if not run.rest]
        if not all(lists):
            raise SwpcError("classes: give at least one, with the marker that cues it")
        known[subject] = [name for names in lists for name in names]
    classes = tuple(dict.fromkeys([*usual, *(name for names in known.values() for name in names)]))
    for subject, names in known.items():
        if lacking := [name for name in classes if name not in names]:
            raise SwpcError(f"no recording of subject {subject} lists class '{lacking[0]}'")
    return classes


def _first_rate(runs: Iterable[RunFile], options: dict[str, Any]) -> float:
    """A file that can't be read is passed over: its own job will say why."""

    def rate_of(run: RunFile) -> float:
        return _read(run, options).sfreq

    for run in runs:
        with suppress(SwpcError):
            files = [str(part) for part in parts_of(Path(run.path))]
            return working_rate(
                remembered(files, options | {"own_rate": run.rate}, partial(rate_of, run))
            )
    return 128.0


def input_files(spec: DatasetSpec, subject: str) -> list[str]:
    """Every file that the subject's recordings are read from."""
    found: list[Path] = []
    for run in spec.files[subject]:
        found += parts_of(Path(run.path))
        if spec.options["bids"] is not None:
            from swpc_lab.readers.bids import sidecars

            found += sidecars(Path(run.path))
        elif table := run.events or table_beside(Path(run.path)):
            found.append(Path(table))
    return list(dict.fromkeys(map(str, found)))


def fetch(spec: DatasetSpec, subject: str) -> list[dict[str, Any]]:
    """The size and checksum of each of the subject's files. Nothing is downloaded."""
    receipt = []
    for name in input_files(spec, subject):
        try:
            digest = remembered([name], "sha256", partial(_sha256, name))
            receipt.append({"file": name, "bytes": Path(name).stat().st_size, "sha256": digest})
        except OSError as error:
            raise SwpcError(f"{name}: cannot read it: {error.strerror}") from error
    return receipt


def _sha256(name: str) -> str:
    with open(name, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def load(spec: DatasetSpec, subject: str) -> list[Recording]:
    runs, paradigm = spec.files[subject], _paradigm(spec.options)
    contents: list[Content] = []
    for run in runs:
        contents.append(_read(run, spec.options, contents))
    check_markers([c for c, run in zip(contents, runs, strict=True) if not run.rest], paradigm)
    return [
        replace(as_run(content, paradigm, rest=run.rest), name=name, part=run.part)
        for content, name, run in zip(contents, _run_names(runs), runs, strict=True)
    ]


def _paradigm(options: dict[str, Any]) -> Paradigm:
    if options["imagery_s"] is None:
        raise SwpcError("imagery_s: give its start and end in seconds from the marker, as [0, 4]")
    classes = {
        name: [markers] if isinstance(markers, str) else markers
        for name, markers in options["classes"].items()
    }
    return Paradigm(classes, tuple(options["imagery_s"]), options["ignore"], options["sham"])


def _find_files(declared: CustomDataset, own: Calibration | None) -> dict[str, tuple[RunFile, ...]]:
    if declared.bids is None:
        files = read_sheet(Path(str(declared.sheet)).expanduser())
    else:
        from swpc_lab.readers.bids import find_runs

        files = find_runs(Path(declared.bids).expanduser(), declared.tasks, declared.test_sessions)
        files = own.among(files) if own else files
    for subject, runs in files.items():
        for run in runs:
            format_of(Path(run.path))
        if all(run.rest for run in runs):
            raise SwpcError(f"subject {subject} has only recordings of rest")
        parts = {run.part for run in runs if not run.rest}
        if parts not in ({"any"}, {"train", "test"}):
            raise SwpcError(
                f"subject {subject} has runs of part {' and '.join(sorted(parts))}; "
                "it needs both train and test runs, or no parts at all"
            )
    return files


def _read(run: RunFile, options: dict[str, Any], earlier: Sequence[Content] = ()) -> Content:
    path = Path(run.path)
    chosen = ReadOptions(
        tuple(options["channels"]),
        tuple(options["exclude"]),
        options["scale"],
        options["stream"],
        channel_names=tuple(options["channel_names"]),
        rate=run.rate or options["rate"],
    ).like(earlier)
    if options["bids"] is None:
        from swpc_lab.readers.files import read_file

        content = read_file(path, chosen, Path(run.events) if run.events else None)
    else:
        from swpc_lab.readers.bids import read_bids

        content = read_bids(path, chosen)
    if content.bad_channels:
        bad = ", ".join(content.bad_channels)
        log.warning(f"{path}: using {bad}, though marked as bad; 'exclude' leaves channels out")
    return replace(content, classes=run.classes)


def _run_names(runs: tuple[RunFile, ...]) -> list[str]:
    """The files' own names, numbered if two are the same."""
    names = [re.sub(r"[^\w-]+", "_", stem_of(Path(run.path))) for run in runs]
    if len(set(names)) < len(names):
        return [f"{number}_{name}" for number, name in enumerate(names, 1)]
    return names
