"""Read a recording of any format, with its tables beside it or in BIDS. MNE reads most formats."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
import numpy as np

from swpc_core.datasets.spec import RunFile
from swpc_core.errors import SwpcError, log, suggest
from swpc_core.signals.channels import canonical
from swpc_core.signals.recording import Part
from swpc_lab.readers import paths
from swpc_lab.readers.content import Content, Marker, ReadOptions
from swpc_lab.readers.recorded import Calibration
from swpc_lab.readers.stamps import Timing
from swpc_lab.readers.table import decode, read_table
from swpc_lab.readers.text import read_text
from swpc_lab.readers.tracks import Tracks, assemble
from swpc_lab.readers.xdf import read_xdf

_EXTENSIONS = [".edf", ".bdf", ".vhdr", ".set", ".fif"]
_CHANNEL_COLUMNS = {key: (key,) for key in ("name", "type", "status")}
_CUT_SHORT = re.compile(r"does not match the file size|Invalid tag|not found")
_DAMAGE = re.compile(rf"{_CUT_SHORT.pattern}|Omitted \d+ annotation")
_READ_IN_BLOCKS = (".gdf", ".fif", ".set", ".cnt", ".mff")
"""MNE would unpack a packed file for every block, and misreads the blocks of some formats."""
_EDF = ("EDF", "BDF")
_NOTE = re.compile(rb"([+-][\d.]+)(?:\x15([\d.]*))?\x14([^\0]*)\0")


def read_signal(path: Path, options: ReadOptions) -> Content:
    """The recording, without looking for a table beside it."""
    kind, origin = paths.format_of(_checked(path)), str(path)
    if kind != "text" and (options.electrodes or (options.unit and kind != "XDF")):
        log.warning(f"{path}: --electrodes and --unit are for text; give --channels or --scale")
    if kind not in ("XDF", "text"):
        return assemble(open_tracks(path), options, origin)
    with reading(origin):
        return (read_xdf if kind == "XDF" else read_text)(path, options)


def _checked(path: Path) -> Path:
    for part in paths.parts_of(path) if path.is_file() or path.suffix == ".mff" else [path]:
        paths.check_file(part, paths.MAX_RECORDING_BYTES)
    return path


def read_file(path: Path, options: ReadOptions) -> Content:
    """The recording, with the markers of a table beside it, unless the options name one."""
    if (events := options.events) is None and (events := paths.table_beside(_checked(path))):
        log.warning(f"{path}: taking its markers from {events}")
    content = read_signal(path, replace(options, events=events))
    for fault in () if events else content.marker_faults:
        if not content.markers:
            raise SwpcError(f"{fault}; a table of markers beside the file can stand in for them")
        log.warning(fault)
    return content


def find_runs(
    root: Path, tasks: Sequence[str], test_sessions: Sequence[str], own: Calibration | None
) -> dict[str, tuple[RunFile, ...]]:
    """Each subject's EEG recordings of the tasks, or of all tasks, in the order of their names.

    Of a folder that `swpc record` wrote, only the runs of its `own` calibration count.
    """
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
    is_rest = {run.path.name: run in own.rest for run in own.trials + own.rest} if own else {}
    files: dict[str, tuple[RunFile, ...]] = {}
    for run in sorted(found, key=lambda run: (run.subject, paths.natural_order(run.basename))):
        part: Part = "test" if run.session in test_sessions else "train" if test_sessions else "any"
        rest = is_rest.get(run.fpath.name, False)
        entry = RunFile(path=str(run.fpath), part=part, rest=rest, session=run.session or "")
        if not own or run.fpath.name in is_rest:
            files[run.subject] = (*files.get(run.subject, ()), entry)
    return files


def _check_known(entity: str, chosen: Sequence[str], found: list[str | None], root: Path) -> None:
    known = sorted({name for name in found if name})
    for name in (name for name in chosen if name not in known):
        hint = suggest(name, known) if known else "it has none"
        raise SwpcError(f"{root}: no {entity} '{name}'; {hint}")


def sidecars(path: Path) -> dict[str, Path]:
    """The tables of a recording's `events` and `channels`, where it has them."""
    from mne_bids import get_bids_path_from_fname

    with reading(str(path)):
        find = get_bids_path_from_fname(path.absolute(), check=False).find_matching_sidecar
        found = {kind: find(kind, ".tsv", on_error="ignore") for kind in ("events", "channels")}
    return {kind: Path(table) for kind, table in found.items() if table}


def read_bids(path: Path, options: ReadOptions) -> Content:
    """Only the sidecars that matter are read, so that a fault in another stops nothing."""
    tracks, tables = open_tracks(_checked(path)), sidecars(path)
    if table := tables.get("channels"):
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
        bad = [name for name, state in states if state == "bad"]
        tracks = replace(tracks, kinds=kinds, bad=bad)
    return assemble(tracks, replace(options, events=tables.get("events")), str(path))


@contextmanager
def reading(origin: str, damage: re.Pattern[str] = _DAMAGE) -> Iterator[None]:
    """Turn a library's failures into messages, and pass on only its warnings of damage."""
    with warnings.catch_warnings(record=True) as caught, mne.use_log_level("warning"):
        warnings.simplefilter("always")
        # It writes to stdout, where results go.
        mne.utils.logger.addFilter(drop := lambda record: False)
        try:
            yield
        except SwpcError:
            raise
        except MemoryError:
            raise SwpcError(f"{origin}: too large for the memory, or damaged") from None
        except Exception as error:  # damaged files raise every kind there is
            cause = " ".join(str(error).split())[:300] or type(error).__name__
            raise SwpcError(f"{origin}: cannot read it as a recording: {cause}") from error
        finally:
            mne.utils.logger.removeFilter(drop)
    for warning in caught:
        if damage.search(str(warning.message)):
            log.warning(f"{origin}: {warning.message}")


def open_tracks(path: Path) -> Tracks:
    origin, kind = str(path), paths.format_of(path)
    with reading(origin):
        paused = kind in _EDF and bytes(np.fromfile(path, "u1", 197)[195:]) == b"+D"
    # MNE omits the annotations that pauses make late, so those are read again.
    with reading(origin, _CUT_SHORT if paused else _DAMAGE):
        if not (raw := _open(path, kind)).ch_names:
            raise SwpcError(f"{path}: it holds only annotations, and no signal")
        tracks = _tracks(raw, origin)
        return _with_pauses(tracks, path, raw._raw_extras[0]) if paused else tracks


def _with_pauses(tracks: Tracks, path: Path, layout: dict[str, Any]) -> Tracks:
    """Put each data record of an EDF+D at the time that its first annotation gives."""
    edges = np.cumsum([0, *layout["n_samps"]]) * layout["dtype_byte"]
    data = np.memmap(path, "u1", "r", layout["data_offset"], (layout["n_records"], edges[-1]))
    texts = [
        b"\0".join(bytes(row[edges[i] : edges[i + 1]]) for i in layout["tal_idx"]) for row in data
    ]
    if not all(records := [_NOTE.findall(text + b"\0") for text in texts]):
        raise SwpcError(f"{path}: it has pauses (EDF+D), but doesn't say where")
    starts = np.array([float(notes[0][0]) for notes in records])
    size = tracks.n_samples // len(records)
    pauses = np.round(np.diff(starts, prepend=starts[0]) * tracks.sfreq - size).clip(0)
    positions = np.arange(size * len(records)) + np.repeat(pauses.cumsum(), size).astype(np.int64)
    markers = [
        Marker(float(onset) - starts[0], float(duration or 0), decode(name))
        for notes in records
        for onset, duration, names in notes
        for name in filter(None, names.split(b"\x14"))
    ]
    timing = Timing.counted(positions, tracks.sfreq)
    return replace(tracks, n_samples=len(positions), markers=markers, timing=timing)


def _open(path: Path, kind: str) -> mne.io.BaseRaw:
    if kind == "BrainVision":
        return mne.io.read_raw(path, overrides=_renamed_parts(path))
    if kind in _EDF:  # Latin-1 hands over the annotations' bytes unchanged
        raw = mne.io.read_raw(path, encoding="latin1")
        names = set(raw.annotations.description)
        raw.annotations.rename({name: decode(name.encode("latin1")) for name in names})
        return raw
    return mne.io.read_raw(path, preload=path.suffix.lower() not in _READ_IN_BLOCKS)


def _renamed_parts(header: Path) -> dict[str, str]:
    """A header names its other two files, and renaming all three leaves the old names in it."""
    found = {}
    for key, named in paths.linked_parts(header).items():
        beside = header.with_suffix(named.suffix)
        if beside.is_file() and not (named.is_file() and named.samefile(beside)):
            log.warning(f"{header}: it names {named.name}; taking {beside.name}, as if renamed")
            found[key] = beside.name
    return found


def from_raw(raw: mne.io.BaseRaw, options: ReadOptions, origin: str) -> Content:
    """The EEG in µV, with the markers of the annotations and the trigger channels."""
    return assemble(_tracks(raw, origin), options, origin)


def _tracks(raw: mne.io.BaseRaw, origin: str) -> Tracks:
    sfreq, length, kinds = float(raw.info["sfreq"]), int(raw.n_times), raw.get_channel_types()
    # Until an EDF, BDF or GDF file is loaded, MNE keeps its layout, and takes its nV for volts.
    layout = raw._raw_extras[0] if "n_samps" in raw._raw_extras[0] and not raw.preload else {}
    microvolts = np.array([1.0 if kind == "stim" else 1e6 for kind in kinds])
    microvolts[[bool(layout) and raw._orig_units.get(name) == "nV" for name in raw.ch_names]] = 1e-3
    # If it mixes rates, MNE stretches the slower channels of a block that cuts a data record.
    record = int(layout["max_samp"]) if layout and np.ptp(layout["n_samps"][layout["sel"]]) else 0

    def read(rows: Sequence[int], start: int, stop: int) -> np.ndarray:
        first, last = start, stop
        if record:  # whole records, and a second to spare for the resampler's spoilt ends
            first, last = start - round(sfreq), stop + round(sfreq)
            first = max(first - (first + raw.first_samp) % record, 0)
            last = min(last + -(last + raw.first_samp) % record, length)
        with reading(origin):
            return raw.get_data(list(rows), first, last)[:, start - first : stop - first]

    notes = raw.annotations
    markers = [
        # BrainVision files hold free text as markers of the type Comment.
        Marker(float(onset - raw.first_time), float(duration), str(name).removeprefix("Comment/"))
        for onset, duration, name in zip(
            notes.onset, np.nan_to_num(notes.duration), notes.description, strict=True
        )
    ]
    sizes, bad = microvolts.tolist(), raw.info["bads"]
    return Tracks(raw.ch_names, kinds, sfreq, length, read, sizes, markers, bad=bad)
