"""Find and read the recordings of a BIDS dataset."""

from collections.abc import Sequence
from pathlib import Path

from mne_bids import BIDSPath, find_matching_paths, get_bids_path_from_fname, read_raw_bids

from swpc_core.datasets.spec import RunFile
from swpc_core.errors import SwpcError, suggest
from swpc_core.signals.recording import Part
from swpc_lab.readers.content import Content, ReadOptions
from swpc_lab.readers.files import with_table
from swpc_lab.readers.limits import MAX_RECORDING_BYTES, check_file
from swpc_lab.readers.raw import from_raw, paused_edf, reading

_EXTENSIONS = [".edf", ".bdf", ".vhdr", ".set", ".fif"]


def find_runs(
    root: Path, tasks: Sequence[str], test_sessions: Sequence[str]
) -> dict[str, tuple[RunFile, ...]]:
    """Each subject's EEG recordings of the tasks, or of all tasks, in the order of their names."""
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
    for run in sorted(found, key=lambda run: (run.subject, run.session or "", run.basename)):
        part: Part = "test" if run.session in test_sessions else "train" if test_sessions else "any"
        entry = RunFile(path=str(run.fpath), part=part)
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
    check_file(path, MAX_RECORDING_BYTES)
    with reading(str(path)):
        raw = read_raw_bids(_locate(path))
    content = from_raw(raw, options, str(path), paused_edf(path))
    events = _sidecar(path, "events", ".tsv")  # read again, so that `value` names a marker too
    return content if events is None else with_table(content, events)


def _locate(path: Path) -> BIDSPath:
    return get_bids_path_from_fname(path.absolute(), check=False)


def _sidecar(path: Path, suffix: str, extension: str) -> Path | None:
    with reading(str(path)):
        found = _locate(path).find_matching_sidecar(suffix, extension, on_error="ignore")
    return None if found is None else Path(found)
