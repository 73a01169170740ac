"""Read a recording in any of the formats with the table beside it, or those of a BIDS dataset."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from swpc_core.datasets.spec import RunFile
from swpc_core.errors import SwpcError, suggest
from swpc_core.signals.channels import canonical
from swpc_core.signals.recording import Part
from swpc_lab.readers.content import Content, Marker, ReadOptions
from swpc_lab.readers.events import read_events
from swpc_lab.readers.paths import (
    MAX_RECORDING_BYTES,
    check_file,
    format_of,
    natural_order,
    parts_of,
    table_beside,
)
from swpc_lab.readers.raw import open_tracks, reading
from swpc_lab.readers.table import read_table
from swpc_lab.readers.text import read_text
from swpc_lab.readers.tracks import assemble, with_markers
from swpc_lab.readers.xdf import read_xdf

_EXTENSIONS = [".edf", ".bdf", ".vhdr", ".set", ".fif"]
_CHANNEL_COLUMNS = {key: (key,) for key in ("name", "type", "status")}

log = logging.getLogger("swpc_core")


def read_signal(path: Path, options: ReadOptions) -> Content:
    """The recording with only the markers that it holds itself."""
    if format_of(_checked(path)) in ("XDF", "text"):
        with reading(str(path)):
            return (read_xdf if format_of(path) == "XDF" else read_text)(path, options)
    content = assemble(open_tracks(path), options, str(path))
    if options.rate not in (None, content.sfreq):
        log.warning(f"{path}: its header says {content.sfreq:g} Hz; --rate is for text and XDF")
    return content


def _checked(path: Path) -> Path:
    for part in parts_of(path) if path.is_file() or path.suffix == ".mff" else [path]:
        check_file(part, MAX_RECORDING_BYTES)
    return path


def read_file(path: Path, options: ReadOptions, events: Path | None = None) -> Content:
    """The recording, with the markers of `events` or of a table beside it, if there is one."""
    if events is None and (events := table_beside(_checked(path))):
        log.warning(f"{path}: taking its markers from {events}")
    content = read_signal(path, replace(options, marker_column=None) if events else options)
    if events is not None:
        markers = read_events(events, content.sfreq, content.duration_s, content.timing, options)
        return _instead(content, markers)
    for fault in content.marker_faults:
        if not content.markers:
            raise SwpcError(f"{fault}; a table of markers beside the file can stand in for them")
        log.warning(fault)
    return content


def _instead(content: Content, markers: list[Marker]) -> Content:
    """Replace the markers by a table's. The recording's marks of artifacts stay."""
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
    """The files that describe a recording's markers and channels."""
    return [found for kind in ("events", "channels") if (found := _sidecar(path, kind))]


def read_bids(path: Path, options: ReadOptions) -> Content:
    """Only the sidecars that matter are read, so that a fault in another stops nothing."""
    tracks = open_tracks(_checked(path))
    if table := _sidecar(path, "channels"):
        rows = read_table(table, _CHANNEL_COLUMNS, lambda keys: "name" in keys, "a column 'name'")
        listed = {canonical(row.cells["name"]): row.cells for row in rows}
        cells = [listed.get(canonical(name), {}) for name in tracks.names]
        if not any(cells):
            raise SwpcError(f"{table}: it lists none of the channels {', '.join(tracks.names)}")
        kinds = [each.get("type", "").lower() for each in cells]
        if "eeg" not in kinds:  # then `MISC` or `OTHER` only stands for an unknown type
            kinds = ["" if kind in ("misc", "other") else kind for kind in kinds]
        kinds = [kind or own for kind, own in zip(kinds, tracks.kinds, strict=True)]
        states = zip(tracks.names, (each.get("status", "").lower() for each in cells), strict=True)
        tracks = replace(
            tracks, kinds=kinds, bad=[name for name, state in states if state == "bad"]
        )
    if not (table := _sidecar(path, "events")):
        return assemble(tracks, options, str(path))
    markers = read_events(table, tracks.sfreq, tracks.length / tracks.sfreq, None, options)
    tracks = replace(tracks, markers=[*tracks.markers, *markers])  # both may mark joins and padding
    return _instead(assemble(tracks, options, str(path)), markers)


def _sidecar(path: Path, suffix: str) -> Path | None:
    from mne_bids import get_bids_path_from_fname

    with reading(str(path)):
        run = get_bids_path_from_fname(path.absolute(), check=False)
        found = run.find_matching_sidecar(suffix, ".tsv", on_error="ignore")
    return None if found is None else Path(found)
