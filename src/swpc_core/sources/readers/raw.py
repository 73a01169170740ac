"""Read the formats that MNE reads, and convert its `Raw` objects."""

import logging
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import mne
import numpy as np

from swpc_core.errors import SwpcError
from swpc_core.sources.readers.content import Content, Marker, ReadOptions
from swpc_core.sources.readers.limits import check_shape
from swpc_core.sources.readers.picks import is_trigger, pick_channels, trigger_markers
from swpc_core.sources.readers.units import unit_correction

_DAMAGE = re.compile(r"does not match the file size|Invalid tag|Omitted \d+ annotation|not found")
_EDF_KIND = slice(192, 197)

log = logging.getLogger(__name__)


@contextmanager
def reading(origin: str) -> Iterator[None]:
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
        if _DAMAGE.search(str(warning.message)):
            log.warning(f"{origin}: {warning.message}")


def _drop(record: logging.LogRecord) -> bool:
    return False


def read_with_mne(path: Path, options: ReadOptions) -> Content:
    with reading(str(path)):
        raw = _open(path)
    return from_raw(raw, options, str(path))


def _open(path: Path) -> mne.io.BaseRaw:
    if path.suffix.lower() not in (".edf", ".bdf"):
        return mne.io.read_raw(path)
    with path.open("rb") as file:
        if file.read(_EDF_KIND.stop)[_EDF_KIND].endswith(b"+D"):
            log.warning(f"{path}: marked as discontinuous; markers after a pause will be late")
    try:
        return mne.io.read_raw(path)
    except Exception as error:
        if not isinstance(error.__cause__, UnicodeDecodeError):
            raise
        return mne.io.read_raw(path, encoding="latin1")


def from_raw(raw: mne.io.BaseRaw, options: ReadOptions, origin: str) -> Content:
    """A copy of the EEG in µV, with the markers of the annotations and the trigger channels."""
    names, sfreq = raw.ch_names, float(raw.info["sfreq"])
    kinds = raw.get_channel_types()
    picks = pick_channels(names, kinds, options, origin)
    check_shape(len(picks), int(raw.n_times), sfreq, origin)
    with reading(origin):
        signal = np.asarray(raw.get_data(picks), dtype=np.float64)
        markers = _annotations(raw)
        for i, name in enumerate(names):
            if i not in picks and is_trigger(name, kinds[i]):
                markers += _triggers(raw, i)
        signal *= 1e6
    for marker in markers:
        if marker.name == "BAD_ACQ_SKIP":  # padding, where nothing was recorded
            start = max(round(marker.onset_s * sfreq), 0)
            signal[:, start : round((marker.onset_s + marker.duration_s) * sfreq)] = np.nan
    signal *= options.scale
    signal *= unit_correction(signal, sfreq, origin)
    channels = tuple(names[i] for i in picks)
    return Content(
        origin,
        signal,
        sfreq,
        channels,
        tuple(sorted(markers)),
        unused_channels=tuple(name for name in names if name not in channels),
        bad_channels=tuple(name for name in channels if name in raw.info["bads"]),
    )


def _annotations(raw: mne.io.BaseRaw) -> list[Marker]:
    notes = raw.annotations
    return [
        # BrainVision files hold free text as markers of the type Comment.
        Marker(float(onset - raw.first_time), float(duration), str(name).removeprefix("Comment/"))
        for onset, duration, name in zip(
            notes.onset, np.nan_to_num(notes.duration), notes.description, strict=True
        )
    ]


def _triggers(raw: mne.io.BaseRaw, position: int) -> list[Marker]:
    values = raw.get_data([position])[0]
    if np.abs(values).max() < 0.5:  # codes that the format took for µV
        values = values * 1e6
    return trigger_markers(values, raw.times, raw.ch_names[position])
