"""Read the formats that MNE reads, with the pauses of an EDF+D, and convert `Raw` objects."""

import logging
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from io import BytesIO
from pathlib import Path
from typing import Any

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
_EDF, _EDF_KIND = ("EDF", "BDF"), slice(195, 197)
_NOTE = re.compile(rb"([+-][\d.]+)(?:\x15([\d.]*))?\x14([^\0]*)\0")

log = logging.getLogger("swpc_core")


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
    with reading(origin), path.open("rb") if format_of(path) in _EDF else BytesIO() as file:
        paused = file.read(256)[_EDF_KIND] == b"+D"
    # MNE omits the annotations that pauses make late, so those are read again.
    with reading(origin, _CUT_SHORT if paused else _DAMAGE):
        raw = _open(path)
        if not raw.ch_names:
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
    return replace(tracks, n_samples=len(positions), markers=markers, positions=positions)


def _open(path: Path) -> mne.io.BaseRaw:
    if format_of(path) == "BrainVision":
        return mne.io.read_raw(path, overrides=_renamed_parts(path))
    if format_of(path) in _EDF:  # Latin-1 hands over the annotations' bytes unchanged
        raw = mne.io.read_raw(path, encoding="latin1")
        names = set(raw.annotations.description)
        raw.annotations.rename({name: decode(name.encode("latin1")) for name in names})
        return raw
    return mne.io.read_raw(path, preload=path.suffix.lower() not in _READ_IN_BLOCKS)


def _renamed_parts(header: Path) -> dict[str, str]:
    """A header names its other two files, and renaming all three leaves the old names in it."""
    found = {}
    for key, named in linked_parts(header).items():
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
