"""Read the formats that MNE reads, and convert its `Raw` objects."""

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
from swpc_lab.readers.edf import EdfLayout
from swpc_lab.readers.paths import format_of, linked_parts
from swpc_lab.readers.tracks import Tracks, assemble

_CUT_SHORT = re.compile(r"does not match the file size|Invalid tag|not found")
_DAMAGE = re.compile(rf"{_CUT_SHORT.pattern}|Omitted \d+ annotation")

log = logging.getLogger("swpc_core")


@contextmanager
def reading(origin: str, damage: re.Pattern[str] = _DAMAGE) -> Iterator[None]:
    """Turn a library's failures into messages, and pass on only its warnings of damage."""
    with warnings.catch_warnings(record=True) as caught, mne.use_log_level("warning"):
        warnings.simplefilter("always")
        mne.utils.logger.addFilter(_drop)  # it writes to stdout, where results go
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
            mne.utils.logger.removeFilter(_drop)
    for warning in caught:
        if damage.search(str(warning.message)):
            log.warning(f"{origin}: {warning.message}")


def _drop(record: logging.LogRecord) -> bool:
    return False


def read_with_mne(path: Path, options: ReadOptions) -> Content:
    origin = str(path)
    edf = paused_edf(path)
    # MNE omits the annotations that pauses make late, but `edf` has them.
    with reading(origin, _CUT_SHORT if edf else _DAMAGE):
        raw = _open(path)
    return from_raw(raw, options, origin, edf)


def paused_edf(path: Path) -> EdfLayout | None:
    """The file's layout, if it is an EDF or BDF with pauses, which MNE doesn't see."""
    with reading(str(path)):
        edf = EdfLayout(path) if format_of(path) in ("EDF", "BDF") else None
    return edf if edf and edf.has_pauses else None


def _open(path: Path) -> mne.io.BaseRaw:
    if format_of(path) == "BrainVision":
        return mne.io.read_raw(path, overrides=_renamed_parts(path))
    try:  # a packed file would be unpacked from its start for every block
        return mne.io.read_raw(path, preload=path.suffix.lower() == ".gz")
    except Exception as error:
        if not isinstance(error.__cause__, UnicodeDecodeError):
            raise
        return mne.io.read_raw(path, encoding="latin1")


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


def from_raw(
    raw: mne.io.BaseRaw, options: ReadOptions, origin: str, edf: EdfLayout | None = None
) -> Content:
    """The EEG in µV, with the markers of the annotations and the trigger channels."""
    with reading(origin):
        tracks = edf.with_pauses(_tracks(raw, origin)) if edf else _tracks(raw, origin)
    content = assemble(tracks, options, origin)
    bad = tuple(name for name in content.channels if name in raw.info["bads"])
    return replace(content, bad_channels=bad)


def _tracks(raw: mne.io.BaseRaw, origin: str) -> Tracks:
    sfreq, length, kinds = float(raw.info["sfreq"]), int(raw.n_times), raw.get_channel_types()
    microvolts = np.array([[1.0 if kind == "stim" else 1e6] for kind in kinds])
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

    return Tracks(raw.ch_names, kinds, sfreq, length, read, _annotations(raw))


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
