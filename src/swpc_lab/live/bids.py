"""Write a session as BIDS while it happens. The files on disk are valid at every moment."""

import itertools
import json
import os
import queue
import threading
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np

from swpc_core.errors import SwpcError
from swpc_core.storage import library_versions, write_json, write_text
from swpc_lab.live.receiver import Amplifier
from swpc_lab.readers.recorded import OWN_KEY

_FLUSH_S = 0.25
_SLACK_S = 0.02
"""An event waits for its samples, but the last window may end a little after them."""
_README = """\
EEG recorded with swpc. The tasks `imagery`, `rest` and `artifacts` are a calibration for motor
imagery, and `live` is a decoded session. Samples that the amplifier lost are NaN.
"""
_HEADER = """\
Brain Vision Data Exchange Header File Version 1.0

[Common Infos]
Codepage=UTF-8
DataFile={stem}_eeg.eeg
MarkerFile={stem}_eeg.vmrk
DataFormat=BINARY
DataOrientation=MULTIPLEXED
NumberOfChannels={count}
SamplingInterval={interval_us!r}

[Binary Infos]
BinaryFormat=IEEE_FLOAT_32

[Channel Infos]
{channels}
"""
_MARKERS = """\
Brain Vision Data Exchange Marker File, Version 1.0

[Common Infos]
Codepage=UTF-8
DataFile={stem}_eeg.eeg

[Marker Infos]
"""
_COLUMNS = {
    "trial_type": {"Description": "What was cued, or what happened. BAD_ spans are not used."},
    "value": {"Description": "A command's class, a threshold, or the cue of a bad trial."},
}


class SessionFolder:
    """A new session in a folder that is empty or that swpc wrote. It is made on first use."""

    def __init__(self, root: Path, subject: str, mains_hz: float | None) -> None:
        if not (subject.isascii() and subject.isalnum()):
            raise SwpcError(f"--subject: BIDS allows only letters and digits, not '{subject}'")
        self.root, self.subject, self.mains_hz = root, subject, mains_hz
        self._description = root / "dataset_description.json"
        if root.exists() and not self._is_ours():
            raise SwpcError(f"{root}: it holds something that swpc didn't record; choose another")
        parent = next(folder for folder in (root, *root.absolute().parents) if folder.exists())
        if not parent.is_dir() or not os.access(parent, os.W_OK):
            raise SwpcError(f"{root}: cannot write into {parent}")
        self._path: Path | None = None
        self._runs: Counter[str] = Counter()

    def _is_ours(self) -> bool:
        with suppress(OSError, ValueError, LookupError, TypeError):
            return bool(
                json.loads(self._description.read_bytes())["GeneratedBy"][0]["Name"] == "swpc"
            )
        return self.root.is_dir() and not any(self.root.glob("[!.]*"))

    @property
    def used(self) -> bool:
        return self._path is not None

    @property
    def path(self) -> Path:
        if self._path is None:
            if not self._description.exists():
                maker = {"Name": "swpc", "Version": library_versions().get("swpc", "n/a")}
                about = {"Name": "Motor imagery", "BIDSVersion": "1.10.0", "DatasetType": "raw"}
                write_json(self._description, about | {"GeneratedBy": [maker]})
                write_text(self.root / "README", _README)
            (person := self.root / f"sub-{self.subject}").mkdir(exist_ok=True)
            for number in itertools.count(1):
                self._path = person / f"ses-{number:02}"
                if any(self.derivative(end).exists() for end in (".swpc", "_live.swpc")):
                    continue  # the session was moved or deleted, but its decoder is still here
                with suppress(FileExistsError):
                    self._path.mkdir()  # only one of two recorders can make it
                    break
            self._list_subject()
        assert self._path is not None
        return self._path

    def _list_subject(self) -> None:
        """Add a row for a new person, keeping any columns that the user has added."""
        table, name = self.root / "participants.tsv", f"sub-{self.subject}"
        lines = table.read_text("utf-8").splitlines() if table.exists() else []
        lines = lines or ["participant_id"]
        if name not in (line.partition("\t")[0] for line in lines):
            row = name + "\tn/a" * lines[0].count("\t")
            write_text(table, "\n".join([*lines, row, ""]))

    def derivative(self, suffix: str) -> Path:
        """Where the session's decoder, or its page, is kept."""
        return self.root / "derivatives" / "swpc" / f"sub-{self.subject}_{self.path.name}{suffix}"

    def start_run(self, task: str, amplifier: Amplifier, about: Mapping[str, Any]) -> "RunWriter":
        self._runs[task] += 1
        name = f"sub-{self.subject}_{self.path.name}_task-{task}_run-{self._runs[task]:02}"
        sidecar = {
            "TaskName": task,
            "SamplingFrequency": amplifier.sfreq,
            "PowerLineFrequency": self.mains_hz or "n/a",
            "EEGReference": "n/a",
            "SoftwareFilters": "n/a",
            "RecordingType": "continuous",
            "EEGChannelCount": len(amplifier.eeg),
            "MISCChannelCount": len(amplifier.channels) - len(amplifier.eeg),
            OWN_KEY: {**about, "simulated": amplifier.simulated},
        }
        return RunWriter(self.path / "eeg" / name, amplifier, sidecar)


class RunWriter:
    """One run, as BrainVision. A thread does the writing, so a slow disk delays nothing."""

    def __init__(self, stem: Path, amplifier: Amplifier, sidecar: Mapping[str, Any]) -> None:
        self._stem, self._amplifier, self._sidecar = stem, amplifier, sidecar
        self.samples = self._written = 0
        self._chunks: queue.SimpleQueue[np.ndarray] = queue.SimpleQueue()
        self._events: list[tuple[float, str]] = []
        self._saved_rows: list[str] | None = None
        self._error: Exception | None = None
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep_writing, daemon=True)
        self._thread.start()

    def append(self, chunk: np.ndarray) -> None:
        """Take µV as (channels, samples)."""
        self._check()
        self._chunks.put(chunk)
        self.samples += chunk.shape[1]

    def mark(
        self,
        onset_s: float,
        duration_s: float,
        kind: str,
        value: str = "n/a",
        at: int | None = None,
    ) -> int:
        """Add an event and return its number, or replace the one numbered `at`, closed or not."""
        event = onset_s, f"{onset_s:.6f}\t{duration_s:g}\t{kind}\t{value}\n"
        if at is None:
            self._events.append(event)
            return len(self._events) - 1
        self._events[at] = event
        if self._closing.is_set():
            self._flush()
        return at

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        self._check()

    def _check(self) -> None:
        if self._error is not None:
            cause = getattr(self._error, "strerror", None) or self._error
            raise SwpcError(f"{self._file('eeg.eeg')}: the recording stops here: {cause}")

    def _file(self, ending: str) -> Path:
        return self._stem.with_name(f"{self._stem.name}_{ending}")

    def _keep_writing(self) -> None:
        try:
            while not self._closing.wait(_FLUSH_S):
                self._flush()
            self._flush()
        except (OSError, SwpcError) as error:
            self._error = error

    def _flush(self) -> None:
        """The events go first, so that a trial never lies on disk as rest."""
        chunks = [self._chunks.get() for _ in range(self._chunks.qsize())]
        first = not self._written
        self._written += sum(chunk.shape[1] for chunk in chunks)
        if not self._written:
            return
        length_s = self._written / self._amplifier.sfreq
        events = sorted(self._events, key=itemgetter(0))  # those at one time keep their order
        rows = [row for onset_s, row in events if onset_s <= length_s + _SLACK_S]
        if rows != self._saved_rows:
            table = "".join(["onset\tduration\ttrial_type\tvalue\n", *rows])
            write_text(self._file("events.tsv"), table)
            self._saved_rows = rows
        if chunks:
            with self._file("eeg.eeg").open("xb" if first else "ab") as file:
                file.write(np.hstack(chunks).T.astype("<f4").tobytes())
                file.flush()
                os.fsync(file.fileno())
        if first:
            self._describe()

    def _describe(self) -> None:
        names, stem = self._amplifier.channels, self._stem.name
        kinds = ["EEG" if row in self._amplifier.eeg else "MISC" for row in range(len(names))]
        rows = [f"{name}\t{kind}\tµV\n" for name, kind in zip(names, kinds, strict=True)]
        write_text(self._file("channels.tsv"), "".join(["name\ttype\tunits\n", *rows]))
        write_json(self._file("events.json"), _COLUMNS)
        write_json(self._file("eeg.json"), self._sidecar)
        write_text(self._file("eeg.vmrk"), _MARKERS.format(stem=stem))
        escaped = (name.replace(",", r"\1") for name in names)
        lines = "\n".join(f"Ch{number}={name},,1,µV" for number, name in enumerate(escaped, 1))
        fields = {"count": len(names), "interval_us": 1e6 / self._amplifier.sfreq}
        write_text(self._file("eeg.vhdr"), _HEADER.format(stem=stem, channels=lines, **fields))
