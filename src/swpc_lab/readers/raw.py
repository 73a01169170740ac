"""Read the formats that MNE reads, with the pauses of an EDF+D, and convert `Raw` objects."""

import logging
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np

from swpc_core.errors import SwpcError
from swpc_lab.readers.content import Content, Marker, ReadOptions
from swpc_lab.readers.paths import format_of, linked_parts
from swpc_lab.readers.table import decode
from swpc_lab.readers.tracks import Tracks, assemble

_CUT_SHORT = re.compile(r"does not match the file size|Invalid tag|not found")
_DAMAGE = re.compile(rf"{_CUT_SHORT.pattern}|Omitted \d+ annotation")
_READ_IN_BLOCKS = (".gdf", ".fif", ".set", ".cnt", ".mff")
"""MNE would unpack a packed file for every block, and misreads the blocks of some formats."""
_HEAD = 256
_KIND, _N_SIGNALS = slice(192, 197), slice(252, 256)
_LABEL_BYTES, _SIZES_AT, _SIZE_BYTES = 16, 216, 8
_ANNOTATIONS = (b"EDF Annotations", b"BDF Annotations")
_NOTE = re.compile(rb"([+-][\d.]+)(?:\x15([\d.]*))?\x14([^\0]*)\0")

log = logging.getLogger("swpc_core")


class EdfLayout:
    """What MNE doesn't tell of an EDF or BDF file: whether it has signals, and its pauses."""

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
            Marker(float(onset) - starts[0], float(duration or 0), decode(name))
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
    origin = str(path)
    with reading(origin):
        edf = EdfLayout(path) if format_of(path) in ("EDF", "BDF") else None
    paused = edf if edf and edf.has_pauses else None
    # MNE omits the annotations that pauses make late, but the layout has them.
    with reading(origin, _CUT_SHORT if paused else _DAMAGE):
        tracks = _tracks(_open(path), origin)
        return paused.with_pauses(tracks) if paused else tracks


def _open(path: Path) -> mne.io.BaseRaw:
    if format_of(path) == "BrainVision":
        return mne.io.read_raw(path, overrides=_renamed_parts(path))
    if format_of(path) in ("EDF", "BDF"):  # Latin-1 hands over the annotations' bytes unchanged
        raw = mne.io.read_raw(path, encoding="latin1")
        names = set(raw.annotations.description)
        raw.annotations.rename({name: decode(name.encode("latin1")) for name in names})
        return raw
    return mne.io.read_raw(path, preload=path.suffix.lower() not in _READ_IN_BLOCKS)


def _renamed_parts(header: Path) -> dict[str, str]:
    """A header names its other two files, and renaming all three leaves the old names in it."""
    found = {}
    for key, suffix in (("data_fname", ".eeg"), ("marker_fname", ".vmrk")):
        named = linked_parts(header).get(key)
        beside = header.with_suffix(named.suffix if named else suffix)
        if named and beside.is_file() and not (named.is_file() and named.samefile(beside)):
            log.warning(f"{header}: it names {named.name}; taking {beside.name}, as if renamed")
            found[key] = beside.name
    return found


def from_raw(raw: mne.io.BaseRaw, options: ReadOptions, origin: str) -> Content:
    """The EEG in µV, with the markers of the annotations and the trigger channels."""
    return assemble(_tracks(raw, origin), options, origin)


def _tracks(raw: mne.io.BaseRaw, origin: str) -> Tracks:
    sfreq, length, kinds = float(raw.info["sfreq"]), int(raw.n_times), raw.get_channel_types()
    microvolts = np.array([[1.0 if kind == "stim" else 1e6] for kind in kinds])
    if "n_samps" in raw._raw_extras[0] and not raw.preload:  # MNE takes an EDF's nV for volts
        microvolts[[raw._orig_units.get(name) == "nV" for name in raw.ch_names]] = 1e-3
    record = _mixed_record(raw)

    def read(rows: Sequence[int], start: int, stop: int) -> np.ndarray:
        first, last = start, stop
        if record:  # whole records, and a second to spare for the resampler's spoilt ends
            first, last = start - round(sfreq), stop + round(sfreq)
            first = max(first - (first + raw.first_samp) % record, 0)
            last = min(last + -(last + raw.first_samp) % record, length)
        with reading(origin):
            values = raw.get_data(list(rows), first, last)
        block = np.asarray(values[:, start - first : stop - first], np.float64)
        block *= microvolts[list(rows)]
        return block

    return Tracks(raw.ch_names, kinds, sfreq, length, read, _annotations(raw), bad=raw.info["bads"])


def _mixed_record(raw: mne.io.BaseRaw) -> int:
    """The samples in a data record, if an EDF, BDF or GDF file mixes rates; otherwise 0.

    MNE shifts and stretches the slower channels of a block that starts or ends inside a record.
    """
    layout = raw._raw_extras[0]
    mixed = not raw.preload and "n_samps" in layout and np.ptp(layout["n_samps"][layout["sel"]])
    return int(layout["max_samp"]) if mixed else 0


def _annotations(raw: mne.io.BaseRaw) -> list[Marker]:
    notes = raw.annotations
    return [
        # BrainVision files hold free text as markers of the type Comment.
        Marker(float(onset - raw.first_time), float(duration), str(name).removeprefix("Comment/"))
        for onset, duration, name in zip(
            notes.onset, np.nan_to_num(notes.duration), notes.description, strict=True
        )
    ]
