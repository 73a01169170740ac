"""The paper's datasets, BNCI Horizon 2020's 001-2014, 002-2014 and 004-2014, read by MOABB.

Each subject has a training file (T) and an evaluation file (E). MOABB's downloads stay under our
control, for these and for its other datasets.
"""

import csv
import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from swpc_core.datasets.download import RemoteFile, cache_root, fetch_file, mne_environment, require
from swpc_core.datasets.spec import DatasetSpec
from swpc_core.errors import SwpcError, log
from swpc_core.signals.recording import Cue, Part, Recording

HOST = "https://lampx.tugraz.at"
FOLDER = "~bci/database"
FILE_PREFIX = {"001-2014": "A", "002-2014": "S", "004-2014": "B"}
NEMAR_ID = {"001-2014": "nm000139", "002-2014": "nm000171", "004-2014": "nm000135"}
MOABB_CLASS = {"001-2014": "BNCI2014_001", "002-2014": "BNCI2014_002", "004-2014": "BNCI2014_004"}
_SCREENING, _SCREENING_S = {"BNCI2014_004": ("0train", "1train")}, 4.0
"""MOABB gives these sessions the 4.5 s of imagery that only those with feedback have."""

Fetch = Callable[[RemoteFile], object]


def fetch(spec: DatasetSpec, subject: str) -> list[dict[str, Any]]:
    return [fetch_file(spec, file) for file in subject_files(spec.options["code"], subject)]


def load(spec: DatasetSpec, subject: str) -> list[Recording]:
    files = subject_files(spec.options["code"], subject)
    for file in files:
        require(file)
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
        f"Read {len(recordings)} runs with {len(trials)} trials; "
        f"{sum(cue.flagged for cue in trials)} are flagged as artifacts, and are used"
    )
    return recordings


def subject_files(code: str, subject: str) -> list[RemoteFile]:
    names = [f"{FILE_PREFIX[code]}{int(subject):02d}{side}.mat" for side in "TE"]
    urls = {name: f"{HOST}/{FOLDER}/{code}/{name}" for name in names}
    return [
        RemoteFile(url, _place(url, NEMAR_ID[code]), _checksums()[code, name], NEMAR_ID[code])
        for name, url in urls.items()
    ]


def _place(url: str, nemar_id: str | None) -> Path:
    """Where MOABB keeps a BNCI file, unless an older MOABB or its NEMAR route has fetched it."""
    root, name = cache_root(), url.partition(f"{FOLDER}/")[2]
    places = [root / "MNE-bnci-data" / folder / name for folder in (FOLDER, "database/data-sets")]
    places += sorted(root.glob(f"NEMAR/{nemar_id}/sourcedata/**/{Path(name).name}"))
    return next((place for place in places if place.exists()), places[0])


@cache
def _checksums() -> dict[tuple[str, str], str]:
    """By dataset code and file name."""
    lines = Path(__file__).with_name("bnci_sha256.tsv").read_text(encoding="utf-8").splitlines()
    rows = csv.DictReader((line for line in lines if not line.startswith("#")), delimiter="\t")
    return {(row["dataset"], row["file"]): row["sha256"] for row in rows}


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
    origin, cued = recording.origin, len(recording.cues)
    if cued > len(flags):
        raise SwpcError(f"{origin}: {cued} trials but {len(flags)} artifact flags")
    if cued < len(flags):
        log.warning(f"{origin}: only {cued} of {len(flags)} trials are cued inside the run")
    pairs = zip(recording.cues, flags, strict=False)
    return replace(recording, cues=tuple(replace(cue, flagged=bool(flag)) for cue, flag in pairs))


@dataclass(frozen=True)
class MoabbRun:
    session: str
    run: str
    raw: Any
    """An MNE `Raw` in volts, whose annotations already start at the cue."""

    @property
    def part(self) -> Part:
        """MOABB's session or run names end in the side of the split, where there is one."""
        keys = (self.session.lower(), self.run.lower())
        if any(key.endswith("test") for key in keys):
            return "test"
        return "train" if any(key.endswith("train") for key in keys) else "any"


@contextmanager
def calling_moabb(origin: str, dataset: Any = None, download: Fetch = require) -> Iterator[None]:
    """Take over MOABB's downloads and explain its failures. Use it inside `mne_environment`.

    MOABB has no offline switch and skips TLS verification, so the function through which its
    downloader, pooch, fetches a missing file is replaced for the duration. So is its search for
    a BNCI file, which knows only the present place.
    """
    import mne
    import pooch.core
    from moabb.datasets import download as theirs

    def divert(url: str, path: Path, known_hash: str | None, *_: Any, **__: Any) -> None:
        sha256 = re.fullmatch(r"(?:sha256:)?([0-9a-f]{64})", (known_hash or "").lower())
        download(RemoteFile(url, Path(path), sha256[1] if sha256 else None))

    def find(url: str, *arguments: Any, **options: Any) -> Any:
        place = FOLDER in url and _place(url, getattr(dataset, "nemar_id", None))
        return str(place) if place and place.exists() else originals[1](url, *arguments, **options)

    originals = pooch.core.stream_download, theirs.data_dl
    pooch.core.stream_download, theirs.data_dl = divert, find
    try:
        with mne.use_log_level("error"), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Montage name", FutureWarning)
            yield
    except SwpcError:
        raise
    except Exception as error:  # each loader fails in its own way
        raise SwpcError(f"{origin}: MOABB failed with {error!r}") from error
    finally:
        pooch.core.stream_download, theirs.data_dl = originals


def read_runs(dataset: Any, subject: int, origin: str, download: Fetch = require) -> list[MoabbRun]:
    """The subject's runs in MOABB's order."""
    with calling_moabb(origin, dataset, download):
        sessions = dataset.get_data([subject])[subject]
    for session in _SCREENING.get(type(dataset).__name__, ()):
        for raw in sessions[session].values():
            raw.annotations.duration[:] = raw.annotations.duration.clip(max=_SCREENING_S)
    return [
        MoabbRun(session, run, sessions[session][run])
        for session in sorted(sessions, key=_position)
        for run in sorted(sessions[session], key=_position)
    ]


def to_recording(
    run: MoabbRun, labels: Mapping[str, str | None], origin: str, sham: Sequence[str] = ()
) -> Recording:
    """`labels` gives each of MOABB's events its class. Others, unless `sham`, are left out."""
    raw, name = run.raw, f"{run.session}-{run.run}"
    eeg = [i for i, kind in enumerate(raw.get_channel_types()) if kind == "eeg"]
    if not eeg:
        raise SwpcError(f"{origin}: run {name} has no EEG channels")
    cues = tuple(
        Cue(
            float(mark["onset"] - raw.first_time),
            float(mark["duration"]),
            labels.get(event),
            sham=event in sham,
            ignored=labels.get(event) is None and event not in sham,
        )
        for mark in raw.annotations
        if (event := mark["description"]) in labels or event in sham
    )
    return Recording(
        name=name,
        signal=np.asarray(raw.get_data(eeg, units="uV")),
        sfreq=float(raw.info["sfreq"]),
        channels=tuple(raw.ch_names[i] for i in eeg),
        cues=cues,
        part=run.part,
        origin=f"{origin}, run {name}",
        session=run.session,
    )


def _position(key: str) -> int:
    """MOABB starts each session and run name with its number."""
    return int(re.split(r"\D", key)[0])
