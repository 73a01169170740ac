"""Left- and right-hand imagery of PhysioNet's EEG Motor Movement/Imagery dataset.

MNE reads the files directly. MOABB's loader would cut every trial to 3 s, which turns the last
second of imagery into rest.
"""

from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from swpc_core.datasets.download import RemoteFile, cache_root, fetch_file, mne_environment, require
from swpc_core.datasets.spec import DatasetSpec
from swpc_core.errors import SwpcError, log
from swpc_core.signals.recording import Cue, Recording

HOST = "https://physionet.org"
FOLDER = "files/eegmmidb/1.0.0"
RUNS = ("R04", "R08", "R12")
CLASS_OF_MARKER = {"T1": "left_hand", "T2": "right_hand"}


def fetch(spec: DatasetSpec, subject: str) -> list[dict[str, Any]]:
    return [fetch_file(spec, file) for file in subject_files(subject)]


def load(spec: DatasetSpec, subject: str) -> list[Recording]:
    paths = [require(file) for file in subject_files(subject)]
    return [_read(run, path) for run, path in zip(RUNS, paths, strict=True)]


@cache
def _checksums() -> dict[str, str]:
    """The table that MNE ships."""
    table = metadata.distribution("mne").locate_file("mne/data/eegbci_checksums.txt")
    return dict(line.split() for line in table.read_text().splitlines() if line.strip())


def subject_files(subject: str) -> list[RemoteFile]:
    stem = f"S{int(subject):03d}"
    folder = cache_root() / "MNE-eegbci-data" / FOLDER
    names = [f"{stem}/{stem}{run}.edf" for run in RUNS]
    return [
        RemoteFile(f"{HOST}/{FOLDER}/{name}", folder / name, _checksums()[name]) for name in names
    ]


def _read(run: str, path: Path) -> Recording:
    with mne_environment():
        import mne

        try:
            raw = mne.io.read_raw_edf(path, preload=True, verbose="error")
        except Exception as error:  # what a damaged file raises depends on the damage
            raise SwpcError(f"{path}: cannot read it as EDF: {error}") from error
        if not CLASS_OF_MARKER.keys() & set(raw.annotations.description):
            raise SwpcError(f"{path}: it holds no imagery markers (T1, T2)")
        mne.datasets.eegbci.standardize(raw)
        signal = raw.get_data(units="uV")
    sfreq = float(raw.info["sfreq"])
    cues = _cues(raw.annotations, signal.shape[1] / sfreq)
    log.info("Read %s: %d trials at %g Hz", path, sum(bool(cue.label) for cue in cues), sfreq)
    return Recording(run, signal, sfreq, tuple(raw.ch_names), cues, "any", str(path))


def _cues(annotations: Any, length_s: float) -> tuple[Cue, ...]:
    """The trials, and the padding that follows the last marked period."""
    cues = [
        Cue(float(mark["onset"]), float(mark["duration"]), CLASS_OF_MARKER[mark["description"]])
        for mark in annotations
        if mark["description"] in CLASS_OF_MARKER
    ]
    end_s = round(float((annotations.onset + annotations.duration).max()), 6)
    if end_s < length_s:
        cues.append(Cue(end_s, length_s - end_s, None))
    return tuple(cues)
