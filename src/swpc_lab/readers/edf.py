"""What MNE doesn't tell of an EDF or BDF file: whether it has signals, and where it pauses."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from swpc_core.errors import SwpcError
from swpc_lab.readers.content import Marker
from swpc_lab.readers.tracks import Tracks

_HEAD = 256
_KIND, _N_SIGNALS = slice(192, 197), slice(252, 256)
_LABEL_BYTES, _SIZES_AT, _SIZE_BYTES = 16, 216, 8
_ANNOTATIONS = (b"EDF Annotations", b"BDF Annotations")
_NOTE = re.compile(rb"([+-][\d.]+)(?:\x15([\d.]*))?\x14([^\0]*)\0")


class EdfLayout:
    def __init__(self, path: Path) -> None:
        with path.open("rb") as file:
            head = file.read(_HEAD)
            count = int(head[_N_SIGNALS].strip(b" \0"))
            self._fields = file.read(_HEAD * max(count, 0))
        self._path, self._count = path, count
        self._value_bytes = 3 if head[0] == 0xFF else 2
        self.has_pauses = head[_KIND].endswith(b"+D")
        labels = self._column(0, _LABEL_BYTES)
        self._notes = [row for row, label in enumerate(labels) if label in _ANNOTATIONS]
        if len(self._notes) == count:
            raise SwpcError(f"{path}: it holds only annotations, and no signal")

    def with_pauses(self, tracks: Tracks) -> Tracks:
        """Put each data record at the time that its first annotation gives."""
        records = self._records()
        if not records or not all(records):
            raise SwpcError(f"{self._path}: it has pauses (EDF+D), but doesn't say where")
        starts = np.array([float(notes[0][0]) for notes in records])
        size = tracks.n_samples // len(records)
        pauses = np.round(np.diff(starts, prepend=starts[0]) * tracks.sfreq - size).clip(0)
        positions = np.arange(size * len(records)) + np.repeat(pauses.cumsum(), size)
        markers = [
            Marker(float(onset) - starts[0], float(duration or 0), _text(name))
            for notes in records
            for onset, duration, names in notes
            for name in names.split(b"\x14")
            if name
        ]
        return replace(
            tracks, n_samples=len(positions), markers=markers, positions=positions.astype(np.int64)
        )

    def _column(self, start: int, width: int) -> list[bytes]:
        first = start * self._count
        cells = range(first, first + width * self._count, width)
        return [self._fields[at : at + width].strip(b" \0") for at in cells]

    def _records(self) -> list[list[tuple[bytes, bytes, bytes]]]:
        """Each record's annotations: onset, duration and texts."""
        sizes = [int(size) * self._value_bytes for size in self._column(_SIZES_AT, _SIZE_BYTES)]
        ends, records = np.cumsum(sizes), []
        with self._path.open("rb") as file:
            file.seek(_HEAD * (self._count + 1))
            while len(record := file.read(ends[-1])) == ends[-1]:
                texts = [record[ends[row] - sizes[row] : ends[row]] for row in self._notes]
                records.append(_NOTE.findall(b"\0".join([*texts, b""])))
        return records


def _text(name: bytes) -> str:
    try:
        return name.decode()
    except UnicodeDecodeError:
        return name.decode("latin1")
