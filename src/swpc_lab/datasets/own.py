"""A lab's own recordings, from a sample sheet or a BIDS folder.

Planning a run calls `describe` and `fetch`, so MNE is imported only where it is needed.
"""

import hashlib
import json
import os
import re
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import fields, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from swpc_core.datasets.download import receipt_of
from swpc_core.datasets.spec import DatasetSpec, RunFile
from swpc_core.errors import SwpcError, accessing
from swpc_core.settings.datasets import CustomDataset
from swpc_core.signals.recording import Recording, working_rate
from swpc_core.storage import read_json, write_json
from swpc_lab.readers.content import Content, ReadOptions
from swpc_lab.readers.paths import format_of, natural_order, parts_of, stem_of, table_beside
from swpc_lab.readers.recorded import Calibration, find_calibration
from swpc_lab.readers.sheet import read_sheet
from swpc_lab.readers.trials import Paradigm, as_run, check_markers

_READING = {field.name for field in fields(ReadOptions)} & CustomDataset.model_fields.keys()
_OPTIONS = {"bids", "classes", "imagery_s", "ignore", "sham", "max_rest_s", *_READING}
_EARLY, _LATE = re.compile(r"(?i)pre|before|baseline"), re.compile(r"(?i)post|after(?!n)|follow")
FOLDER = Path(".snakemake/swpc")
SETTLED_S = 2
"""A file that changed more recently could change again within the same tick of its clock."""
T = TypeVar("T")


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
    for run in runs:
        with suppress(SwpcError):
            files = [str(part) for part in parts_of(Path(run.path))]
            question = options | run.reading
            return working_rate(remembered(files, question, partial(_rate_of, run, options)))
    return 128.0


def _rate_of(run: RunFile, options: dict[str, Any]) -> float:
    return _read(run, options).sfreq


def input_files(spec: DatasetSpec, subject: str) -> list[str]:
    """Every file that the subject's recordings are read from."""
    found: list[Path] = []
    for run in spec.files[subject]:
        found += parts_of(Path(run.path))
        if spec.options["bids"] is not None:
            from swpc_lab.readers.files import sidecars

            found += sidecars(Path(run.path)).values()
        elif table := run.events or table_beside(Path(run.path)):
            found.append(Path(table))
    return list(dict.fromkeys(map(str, found)))


def fetch(spec: DatasetSpec, subject: str) -> list[dict[str, Any]]:
    """The size and checksum of each of the subject's files. Nothing is downloaded."""
    return [
        remembered([name], "receipt", partial(receipt_of, Path(name))) | {"file": name}
        for name in input_files(spec, subject)
    ]


def load(spec: DatasetSpec, subject: str) -> list[Recording]:
    runs, paradigm = spec.files[subject], _paradigm(spec.options)
    contents: list[Content] = []
    for run in runs:
        contents.append(_read(run, spec.options, contents))
    check_markers([c for c, run in zip(contents, runs, strict=True) if not run.rest], paradigm)
    return [
        replace(
            as_run(content, paradigm, rest=run.rest),
            name=name,
            part=run.part,
            session=run.session,
            bad_channels=content.bad_channels,
        )
        for content, name, run in zip(contents, _run_names(runs), runs, strict=True)
    ]


def _paradigm(options: dict[str, Any]) -> Paradigm:
    if options["imagery_s"] is None:
        raise SwpcError("imagery_s: give its start and end in seconds from the marker, as [0, 4]")
    others = (options[key] for key in ("ignore", "sham", "max_rest_s"))
    return Paradigm(options["classes"], tuple(options["imagery_s"]), *others)


def _find_files(declared: CustomDataset, own: Calibration | None) -> dict[str, tuple[RunFile, ...]]:
    if declared.bids is None:
        files = read_sheet(Path(str(declared.sheet)).expanduser())
    else:
        from swpc_lab.readers.files import find_runs

        root = Path(declared.bids).expanduser()
        files = find_runs(root, declared.tasks, declared.test_sessions, own)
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
    return {subject: _in_time_order(runs) for subject, runs in files.items()}


def _in_time_order(runs: tuple[RunFile, ...]) -> tuple[RunFile, ...]:
    """By session: numbered or dated ones by their names, `pre` before `post`, others as listed."""
    sessions = list(dict.fromkeys(run.session for run in runs))
    shapes = {re.sub(r"\d{4}-\d+-\d+|\d+", "#", name.lower()) for name in sessions if name}
    if len(shapes) == 1 and shapes.pop().count("#") == 1:
        sessions.sort(key=natural_order)
    sessions.sort(key=lambda name: bool(_LATE.match(name)) - bool(_EARLY.match(name)))
    return tuple(sorted(runs, key=lambda run: sessions.index(run.session)))


def _read(run: RunFile, options: dict[str, Any], earlier: Sequence[Content] = ()) -> Content:
    from swpc_lab.readers.files import read_bids, read_file

    given = {key: options[key] for key in _READING} | run.reading
    chosen = ReadOptions(**given, events=Path(run.events) if run.events else None).like(earlier)
    content = (read_bids if options["bids"] else read_file)(Path(run.path), chosen)
    bad = () if given["channels"] else content.bad_channels
    return replace(content, classes=run.classes, bad_channels=bad)


def _run_names(runs: tuple[RunFile, ...]) -> list[str]:
    """The files' own names, numbered if two are the same."""
    names = [re.sub(r"[^\w-]+", "_", stem_of(Path(run.path))) for run in runs]
    if len(set(names)) < len(names):
        return [f"{number}_{name}" for number, name in enumerate(names, 1)]
    return names


def remembered(files: list[str], question: Any, answer: Callable[[], T]) -> T:
    """A fact that planning needs, worked out once for each state of the files.

    A copy can keep a file's size and modification time, but not the time of its last change.
    """
    with accessing(" or ".join(files)):
        states = [os.stat(file) for file in files]
    stamp = [[s.st_size, s.st_mtime_ns, s.st_ctime_ns, s.st_ino] for s in states]
    note = FOLDER / hashlib.sha256(json.dumps([files, question]).encode()).hexdigest()[:32]
    with suppress(SwpcError):
        if (known := read_json(note))[0] == stamp:
            return known[1]
    settled = all(time.time() - state.st_ctime > SETTLED_S for state in states)
    found = answer()
    if settled and FOLDER.parent.is_dir():
        with suppress(SwpcError):
            write_json(note, [stamp, found])
    return found
