"""Read a recording in any of the formats with the table beside it, or those of a BIDS dataset."""

import logging
from collections.abc import Sequence
from pathlib import Path

from swpc_core.datasets.spec import RunFile
from swpc_core.errors import SwpcError, suggest
from swpc_core.signals.recording import Part
from swpc_lab.readers.content import Content, ReadOptions
from swpc_lab.readers.events import read_events
from swpc_lab.readers.paths import (
    MAX_RECORDING_BYTES,
    check_file,
    format_of,
    natural_order,
    parts_of,
    table_beside,
)
from swpc_lab.readers.raw import from_raw, paused_edf, read_with_mne, reading
from swpc_lab.readers.text import read_text
from swpc_lab.readers.tracks import with_markers
from swpc_lab.readers.xdf import read_xdf

_READERS = {"XDF": read_xdf, "text": read_text}
_EXTENSIONS = [".edf", ".bdf", ".vhdr", ".set", ".fif"]

log = logging.getLogger("swpc_core")


def read_signal(path: Path, options: ReadOptions) -> Content:
    """The recording with only the markers that it holds itself."""
    check_file(path, MAX_RECORDING_BYTES)
    for part in parts_of(path)[1:]:
        check_file(part, MAX_RECORDING_BYTES)
    return _READERS.get(format_of(path), read_with_mne)(path, options)


def read_file(path: Path, options: ReadOptions, events: Path | None = None) -> Content:
    """The recording, with the markers of `events` or of a table beside it, if there is one."""
    content = read_signal(path, options)
    if events is None and (events := table_beside(path)):
        log.warning(f"{path}: taking its markers from {events}")
    if events is not None:
        return with_table(content, events)
    for fault in content.marker_faults:
        if not content.markers:
            raise SwpcError(f"{fault}; a table of markers beside the file can stand in for them")
        log.warning(fault)
    return content


def with_table(content: Content, table: Path) -> Content:
    """Replace the markers by the table's. The recording's marks of artifacts stay."""
    markers = read_events(table, content.sfreq, content.duration_s, content.timing)
    artifacts = [marker for marker in content.markers if marker.bad]
    return with_markers(content, {*markers, *artifacts})


def find_runs(
    root: Path, tasks: Sequence[str], test_sessions: Sequence[str]
) -> dict[str, tuple[RunFile, ...]]:
    """Each subject's EEG recordings of the tasks, or of all tasks, in the order of their names."""
    from mne_bids import find_matching_paths

    if not root.is_dir():
        raise SwpcError(f"{root}: no such folder")
    with reading(str(root)):
        found = find_matching_paths(
            root, datatypes="eeg", suffixes="eeg", extensions=_EXTENSIONS, ignore_nosub=True
        )
    found = [run for run in found if run.split is None or int(run.split) == 1]
    if not found:
        raise SwpcError(f"{root}: no EEG recordings such as sub-01/eeg/sub-01_task-x_eeg.edf")
    _check_known("task", tasks, [run.task for run in found], root)
    found = [run for run in found if not tasks or run.task in tasks]
    _check_known("session", test_sessions, [run.session for run in found], root)
    files: dict[str, tuple[RunFile, ...]] = {}
    for run in sorted(found, key=lambda run: (run.subject, natural_order(run.basename))):
        part: Part = "test" if run.session in test_sessions else "train" if test_sessions else "any"
        entry = RunFile(path=str(run.fpath), part=part, session=run.session or "")
        files[run.subject] = (*files.get(run.subject, ()), entry)
    return files


def _check_known(entity: str, chosen: Sequence[str], found: list[str | None], root: Path) -> None:
    known = sorted({name for name in found if name})
    for name in chosen:
        if name not in known:
            hint = suggest(name, known) if known else "it has none"
            raise SwpcError(f"{root}: no {entity} '{name}'; {hint}")


def sidecars(path: Path) -> list[Path]:
    """The files that describe a recording's markers, channels and acquisition."""
    kinds = [("events", ".tsv"), ("channels", ".tsv"), ("eeg", ".json")]
    return [found for kind in kinds if (found := _sidecar(path, *kind))]


def read_bids(path: Path, options: ReadOptions) -> Content:
    from mne_bids import get_bids_path_from_fname, read_raw_bids

    check_file(path, MAX_RECORDING_BYTES)
    with reading(str(path)):
        raw = read_raw_bids(get_bids_path_from_fname(path.absolute(), check=False))
    content = from_raw(raw, options, str(path), paused_edf(path))
    events = _sidecar(path, "events", ".tsv")  # read again, so that `value` names a marker too
    return content if events is None else with_table(content, events)


def _sidecar(path: Path, suffix: str, extension: str) -> Path | None:
    from mne_bids import get_bids_path_from_fname

    with reading(str(path)):
        run = get_bids_path_from_fname(path.absolute(), check=False)
        found = run.find_matching_sidecar(suffix, extension, on_error="ignore")
    return None if found is None else Path(found)
