"""Any of MOABB's imagery datasets whose runs are continuous recordings."""

import ast
import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import cache, partial
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock

from swpc_core.datasets.bnci import MoabbRun, calling_moabb, read_runs, to_recording
from swpc_core.datasets.download import cache_root, fetch_file, mne_environment, receipt_of
from swpc_core.datasets.spec import DatasetSpec
from swpc_core.errors import SwpcError, log, suggest
from swpc_core.settings.datasets import CustomDataset
from swpc_core.signals.recording import Cue, Recording, working_rate

EPOCHED = frozenset({
    "BCIComp2020UpperLimb", "Beetl2021_A", "Beetl2021_B", "Cho2017", "HefmiIch2025",
    "Kaneshiro2015", "Liu2024", "Nguyen2017_L", "Nguyen2017_S", "Nguyen2017_SL", "Nguyen2017_V",
    "Pressel2016", "Stieger2021", "Wairagkar2018", "Wang2026", "Weibo2014",
})  # fmt: skip
"""Published as separate trials, which MOABB strings together into something like a run."""
EXECUTED = frozenset({
    "BNCI2019_001", "BNCI2020_001", "BNCI2022_001", "BNCI2024_001", "BNCI2025_001", "BNCI2025_002",
    "GuttmannFlury2025_ME", "Nieto2022", "Schirrmeister2017", "Wu2020",
})  # fmt: skip
"""MOABB calls these imagery, but people moved or spoke, or tried to."""
ARGUMENTS = {"Ofner2017": {"executed": False}}
MENDED = {
    "BNCI2015_004": (
        ("word_association", "subtraction", "navigation", "right_hand", "feet"),
        [3, 10],
    )
}
"""The events and the interval, where MOABB has them wrong."""
CUE_S = {
    "BNCI2014_001": 2,
    "BNCI2014_002": 3,
    "BNCI2014_004": 3,
    "BNCI2015_004": 3,
    "TrianaGuzman2024": -3,
}
"""When the task is shown, after MOABB's event. In most datasets that event is the cue."""
LONGEST_S = {"AguileraRodriguez2025": 9.8, "Forenzo2023": 6, "Zhang2017": 6}
"""Tasks that may go on after MOABB's interval."""
NEEDS_CONTINUOUS = "decoding without triggers needs continuous runs with real rest between trials"
REST_EVENTS = ("rest", "passive", "baseline", "idle_sitting", "idle_standing")
MAX_REST_S = 10.0
"""Unless declared: a longer pause is taken for a break, not for rest."""


def describe(name: str, declared: CustomDataset) -> DatasetSpec:
    key = f"dataset {name}"
    with mne_environment():
        dataset = _open(str(declared.moabb), key)
    start, stop = declared.imagery_s or dataset.interval
    if stop <= start:
        raise SwpcError(f"{key}: imagery_s must end after it starts, not [{start:g}, {stop:g}]")
    classes = _classes(declared, list(dataset.event_id), key)
    given = declared.model_dump(include={"mains_hz", "max_rest_s"}, exclude_unset=True)
    return DatasetSpec(
        name=name,
        source=__name__,
        subjects=tuple(str(subject) for subject in dataset.subject_list),
        classes=tuple(classes),
        trial_s=stop - start,
        simulated=declared.moabb == "FakeDataset",
        options={
            "class": declared.moabb,
            "events": classes,
            "imagery_s": declared.imagery_s,
            "sham": declared.sham,
        },
        **{**_defaults(dataset, declared), **given},
    )


def fetch(spec: DatasetSpec, subject: str) -> list[dict[str, Any]]:
    """Load the subject once with downloads allowed: only the loader knows which files it needs."""
    origin, download = _origin(spec, subject), partial(fetch_file, spec)
    with mne_environment(), ExitStack() as stack:
        # Subjects may share an archive that MOABB unpacks. A read-only cache needs no lock.
        with suppress(OSError, NotImplementedError):
            if "download" in spec.options:
                stack.enter_context(FileLock(cache_root() / ".swpc.lock", mode=0o666))
        dataset = _open(spec.options["class"], origin)
        runs = read_runs(dataset, int(subject), origin, download)
        paths = [path for run in runs for path in run.raw.filenames]
        if not all(paths):
            with calling_moabb(origin, dataset, download):
                paths = dataset.data_path(int(subject))
    return [receipt_of(path) for path in sorted(set(_files_in(paths)))]


def load(spec: DatasetSpec, subject: str) -> list[Recording]:
    origin = _origin(spec, subject)
    with mne_environment():
        dataset = _open(spec.options["class"], origin)
        runs = read_runs(dataset, int(subject), origin)
        if spec.options["class"] == "PhysionetMI":
            runs = _mend_physionet(runs)
        labels = _labels(spec.options["events"], dataset.event_id)
        recordings = [to_recording(run, labels, origin, spec.options["sham"]) for run in runs]
    recordings = [run for run in recordings if any(cue.label or cue.sham for cue in run.cues)]
    log.info("Read %d runs, of which %d hold trials", len(runs), len(recordings))
    if not any(cue.label for run in recordings for cue in run.cues):
        raise SwpcError(f"{origin}: no run holds a trial of {' or '.join(spec.classes)}")
    for recording in recordings:
        _refuse_stitched(recording)
    recordings = [_timed(run, spec, dataset.interval[0]) for run in recordings]
    if {recording.part for recording in recordings} == {"train", "test"}:
        return recordings
    return [replace(recording, part="any") for recording in recordings]


def _origin(spec: DatasetSpec, subject: str) -> str:
    return f"dataset {spec.name}, subject {subject}"


def _open(class_name: str, key: str) -> Any:
    if class_name not in class_names():
        raise SwpcError(f"{key}: MOABB has no '{class_name}'; {suggest(class_name, class_names())}")
    if class_name in EPOCHED:
        raise SwpcError(f"{key}: {class_name} is published as cut-out trials; {NEEDS_CONTINUOUS}")
    if class_name in EXECUTED:
        raise SwpcError(f"{key}: {class_name} holds executed or attempted movement, not imagery")
    from moabb import datasets

    with calling_moabb(key):
        dataset = getattr(datasets, class_name)(**ARGUMENTS.get(class_name, {}))
    if class_name in MENDED:
        events, dataset.interval = MENDED[class_name]
        dataset.event_id = {event: code for code, event in enumerate(events, 1)}
    if dataset.paradigm != "imagery":
        raise SwpcError(f"{key}: {class_name}'s paradigm is {dataset.paradigm}, not imagery")
    return dataset


def _defaults(dataset: Any, declared: CustomDataset) -> dict[str, Any]:
    acquisition = getattr(getattr(dataset, "METADATA", None), "acquisition", None)
    recorded_hz = getattr(acquisition, "sampling_rate", None) or 128
    return {
        "rate_hz": declared.rate_hz or working_rate(recorded_hz),
        "mains_hz": getattr(acquisition, "line_freq", None) or declared.mains_hz,
        "max_rest_s": MAX_REST_S,
    }


def _classes(declared: CustomDataset, events: list[str], key: str) -> dict[str, list[str]]:
    """Each class with MOABB's names for the events that cue it."""
    cued = (event for event in events if event not in (*REST_EVENTS, *declared.sham))
    classes = declared.classes or {event: [event] for event in cued}
    used = [event for markers in (*classes.values(), declared.sham) for event in markers]
    for event in used:
        where = f"{key}: {'sham' if event in declared.sham else 'classes'}"
        if event not in events:
            raise SwpcError(f"{where}: unknown event '{event}'; {suggest(event, events)}")
        if used.count(event) > 1:
            raise SwpcError(f"{where}: event '{event}' is listed twice")
    if not classes:
        raise SwpcError(f"{key}: it has no class besides rest")
    return classes


def _labels(classes: Mapping[str, list[str]], events: Mapping[str, Any]) -> dict[str, str | None]:
    """Events of no class are neither rest nor target, unless they name rest."""
    chosen = {event: name for name, markers in classes.items() for event in markers}
    return {**dict.fromkeys(event for event in events if event not in REST_EVENTS), **chosen}


def _mend_physionet(runs: list[MoabbRun]) -> list[MoabbRun]:
    """MOABB sorts these runs by task, and cuts to 3 s periods that last until the next marker."""
    for run in runs:
        marks = run.raw.annotations
        lengths = np.diff(marks.onset)
        marks.duration[:] = [*lengths, np.median(lengths[marks.description[:-1] != "rest"])]
    return sorted(runs, key=lambda run: str(run.raw.filenames[0]))


def _timed(run: Recording, spec: DatasetSpec, start_s: float) -> Recording:
    """Move the trials, which begin `start_s` after their events, to the declared `imagery_s`.

    Whatever that leaves of the time from the cue to the task's end is not rest.
    """
    name, cues = spec.options["class"], []
    for cue in run.cues:
        event_s = cue.onset_s - start_s
        start, stop = spec.options["imagery_s"] or (start_s, start_s + cue.duration_s)
        lead_s = max(start - CUE_S.get(name, 0), 0)
        cues.append(replace(cue, onset_s=event_s + start, duration_s=stop - start, lead_s=lead_s))
        left_s = start_s + max(cue.duration_s, LONGEST_S.get(name, 0)) - stop
        if left_s > 1e-6 and not cue.sham:
            cues.append(Cue(event_s + stop, left_s, None))
    return replace(run, cues=tuple(cues))


def _refuse_stitched(recording: Recording) -> None:
    """Catch cut-out trials that `EPOCHED` doesn't list, by the zeros that MOABB puts between."""
    silent = ~np.any(recording.signal, axis=0)
    onsets = sorted(round(cue.onset_s * recording.sfreq) for cue in recording.cues)
    padded = [stretch.any() for stretch in np.split(silent, onsets)[1:-1]]
    if len(padded) > 1 and all(padded):
        raise SwpcError(
            f"{recording.origin}: its trials are joined by zeros, so they were cut out of the "
            f"recording; {NEEDS_CONTINUOUS}"
        )


def _files_in(paths: Any) -> Iterator[Path]:
    """Loaders name their data as a file, a folder or nested lists of them."""
    if isinstance(paths, list | tuple):
        for entry in paths:
            yield from _files_in(entry)
    elif isinstance(paths, str | os.PathLike):
        yield from (path for path in (Path(paths), *Path(paths).rglob("*")) if path.is_file())


@cache
def class_names() -> tuple[str, ...]:
    """Those that `moabb.datasets` imports, found without the seconds that importing it takes."""
    index = Path(str(metadata.distribution("moabb").locate_file("moabb/datasets/__init__.py")))
    names = (
        alias.asname or alias.name
        for node in ast.parse(index.read_text(encoding="utf-8")).body
        if isinstance(node, ast.ImportFrom) and node.level
        for alias in node.names
    )
    return tuple(name for name in names if name[0].isupper())
