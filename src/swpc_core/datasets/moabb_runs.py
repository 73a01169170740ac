"""Read a subject through MOABB's own loader, with its downloads under our control."""

import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from swpc_core.datasets.download import RemoteFile, missing_file
from swpc_core.errors import SwpcError
from swpc_core.signals.recording import Cue, Part, Recording

Downloader = Callable[[RemoteFile], None]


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


def _refuse(file: RemoteFile) -> None:
    raise missing_file(file)


@contextmanager
def calling_moabb(origin: str, download: Downloader = _refuse) -> Iterator[None]:
    """Take over MOABB's downloads and explain its failures. Use it inside `mne_environment`.

    MOABB has no offline switch and skips TLS verification, so the function through which its
    downloader, pooch, fetches a missing file is replaced for the duration.
    """
    import mne
    import pooch.core

    def divert(url: str, path: Path, known_hash: str | None, *_: Any, **__: Any) -> None:
        sha256 = re.fullmatch(r"(?:sha256:)?([0-9a-f]{64})", (known_hash or "").lower())
        download(RemoteFile(url, Path(path), sha256[1] if sha256 else None))

    original, pooch.core.stream_download = pooch.core.stream_download, divert
    try:
        with mne.use_log_level("error"), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Montage name", FutureWarning)
            yield
    except SwpcError:
        raise
    except Exception as error:  # each loader fails in its own way
        raise SwpcError(f"{origin}: MOABB failed with {error!r}") from error
    finally:
        pooch.core.stream_download = original


def read_runs(
    dataset: Any, subject: int, origin: str, download: Downloader = _refuse
) -> list[MoabbRun]:
    """The subject's runs in MOABB's order."""
    with calling_moabb(origin, download):
        sessions = dataset.get_data([subject])[subject]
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
    )


def _position(key: str) -> int:
    """MOABB starts each session and run name with its number."""
    return int(re.split(r"\D", key)[0])
