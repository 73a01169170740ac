"""The paper's datasets: BNCI Horizon 2020's 001-2014, 002-2014 and 004-2014.

Each subject has a training file (T) and an evaluation file (E).
"""

import csv
import logging
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from swpc_core.datasets.cache import cache_root, mne_environment
from swpc_core.datasets.download import RemoteFile, download_settings, fetch_files, require_files
from swpc_core.datasets.moabb_runs import read_runs, to_recording
from swpc_core.datasets.spec import DatasetSpec
from swpc_core.errors import SwpcError
from swpc_core.signals.recording import Recording

log = logging.getLogger(__name__)

HOST = "https://lampx.tugraz.at"
FOLDER = "~bci/database"
FILE_PREFIX = {"001-2014": "A", "002-2014": "S", "004-2014": "B"}
NEMAR_ID = {"001-2014": "nm000139", "002-2014": "nm000171", "004-2014": "nm000135"}
MOABB_CLASS = {"001-2014": "BNCI2014_001", "002-2014": "BNCI2014_002", "004-2014": "BNCI2014_004"}


def fetch(spec: DatasetSpec, subject: str) -> list[dict[str, Any]]:
    return fetch_files(subject_files(spec.options["code"], subject), download_settings(spec))


def load(spec: DatasetSpec, subject: str) -> list[Recording]:
    files = subject_files(spec.options["code"], subject)
    require_files(files)
    flags = [(file.path, run) for file in files for run in _artifact_flags(file.path)]
    with mne_environment():
        from moabb import datasets

        dataset = getattr(datasets, MOABB_CLASS[spec.options["code"]])()
        runs = read_runs(dataset, int(subject), " or ".join(str(file.path) for file in files))
    labels = {event: event if event in spec.classes else None for event in dataset.event_id}
    recordings = [
        _with_flags(to_recording(run, labels, str(path)), flagged)
        for run, (path, flagged) in zip(runs, flags, strict=True)
    ]
    trials = [cue for recording in recordings for cue in recording.cues if cue.label]
    log.info(
        "Read %d runs with %d trials; %d are flagged as artifacts, and are used",
        len(recordings),
        len(trials),
        sum(cue.flagged for cue in trials),
    )
    return recordings


def subject_files(code: str, subject: str) -> list[RemoteFile]:
    folder = cache_root() / "MNE-bnci-data" / FOLDER / code
    names = [f"{FILE_PREFIX[code]}{int(subject):02d}{side}.mat" for side in "TE"]
    return [
        RemoteFile(
            f"{HOST}/{FOLDER}/{code}/{name}",
            folder / name,
            *_published()[code, name],
            NEMAR_ID[code],
        )
        for name in names
    ]


@cache
def _published() -> dict[tuple[str, str], tuple[str, int]]:
    """The checksum and size of each file, by dataset code and file name."""
    lines = Path(__file__).with_name("bnci_sha256.tsv").read_text(encoding="utf-8").splitlines()
    rows = csv.DictReader((line for line in lines if not line.startswith("#")), delimiter="\t")
    return {(row["dataset"], row["file"]): (row["sha256"], int(row["bytes"])) for row in rows}


def _artifact_flags(path: Path) -> list[np.ndarray]:
    """One flag per trial, for each run that has trials. MOABB passes them on for 001 only."""
    from scipy.io import loadmat

    try:
        runs = np.atleast_1d(loadmat(path, struct_as_record=False, squeeze_me=True)["data"])
        flags = [_flags_of(run) for run in runs if np.size(run.trial)]
    except Exception as error:  # what a damaged file raises depends on the damage
        raise SwpcError(f"{path}: damaged, or not a BNCI .mat file: {error!r}") from error
    if not flags:
        raise SwpcError(f"{path}: it holds no trials")
    return flags


def _flags_of(run: Any) -> np.ndarray:
    flags = np.ravel(getattr(run, "artifacts", ())) != 0
    return flags if len(flags) else np.zeros(np.size(run.trial), dtype=bool)


def _with_flags(recording: Recording, flags: np.ndarray) -> Recording:
    """Trials are in time order, so any that MOABB drops for starting past the end come last."""
    if len(recording.cues) > len(flags):
        raise SwpcError(
            f"{recording.origin}: {len(recording.cues)} trials but {len(flags)} artifact flags"
        )
    if len(recording.cues) < len(flags):
        log.warning(
            "%s: only %d of %d trials are cued inside the run",
            recording.origin,
            len(recording.cues),
            len(flags),
        )
    pairs = zip(recording.cues, flags, strict=False)
    return replace(recording, cues=tuple(replace(cue, flagged=bool(flag)) for cue, flag in pairs))
