"""Read a table of markers."""

import logging
import math
from pathlib import Path

from swpc_core.errors import SwpcError
from swpc_core.sources.readers.content import Marker
from swpc_core.sources.readers.numbers import read_numbers
from swpc_core.sources.readers.table import Row, read_table

_SECONDS = ("", "s", "sec", "secs", "seconds", "ins", "inseconds")
_MILLISECONDS = ("ms", "msec", "milliseconds", "inms")
_ONSETS = ("onset", "onsettime", "time", "start", "starttime")


def _headings(stems: tuple[str, ...], units: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(stem + unit for stem in stems for unit in units)


_COLUMNS = {
    "onset_s": _headings(_ONSETS, _SECONDS) + _headings(("latency",), _SECONDS[1:]),
    "onset_ms": _headings((*_ONSETS, "latency"), _MILLISECONDS),
    "onset_samples": _headings(("", *_ONSETS, "latency"), ("sample", "samples")),
    "duration_s": _headings(("duration",), _SECONDS),
    "duration_ms": _headings(("duration",), _MILLISECONDS),
    "duration_samples": ("durationsamples",),
    "name": (
        "trialtype", "marker", "label", "description", "event", "eventtype", "class", "condition",
        "annotation", "type", "name",
    ),
    "code": ("value", "code", "trigger", "eventid", "eventcode"),
}  # fmt: skip
_NEEDS = "a time column (onset, time or sample) and a marker column (trial_type, marker or value)"

log = logging.getLogger(__name__)


def read_events(path: Path, sfreq: float, length_s: float) -> list[Marker]:
    """The markers of a recording that has this rate and length, in time order."""
    rows = read_table(path, _COLUMNS, _complete, _NEEDS)
    rows = [row for row in rows if row.cells.get("name") or row.cells.get("code")]
    if not rows:
        raise SwpcError(f"{path}: it lists no markers")
    onsets, durations = (_seconds(rows, stem, sfreq, length_s) for stem in ("onset", "duration"))
    markers = [_marker(*entry) for entry in zip(rows, onsets, durations, strict=True)]
    late = [row for row, onset in zip(rows, onsets, strict=True) if onset > length_s]
    if 2 * len(late) > len(rows):
        raise SwpcError(
            f"{late[0].where}: most markers lie past the recording's end at {length_s:.1f} s; "
            "if the times aren't seconds, head their column 'onset_ms' or 'sample'"
        )
    if late:
        log.warning(f"{path}: {len(late)} markers lie past the recording's end, and are left out")
    return sorted(marker for marker in markers if marker.onset_s <= length_s)


def _complete(keys: set[str]) -> bool:
    return any(key.startswith("onset") for key in keys) and bool(keys & {"name", "code"})


def _seconds(rows: list[Row], stem: str, sfreq: float, length_s: float) -> list[float]:
    for unit, per_second in (("s", 1.0), ("ms", 1000.0), ("samples", sfreq)):
        if (key := f"{stem}_{unit}") in rows[0].cells:
            largest = length_s * per_second
            values = read_numbers(rows, key, largest=largest, whole=unit != "s")
            return [value / per_second for value in values]
    return [math.nan] * len(rows)


def _marker(row: Row, onset: float, duration: float) -> Marker:
    name, code = row.cells.get("name", ""), row.cells.get("code", "")
    if math.isnan(onset):
        raise SwpcError(f"{row.where}: marker '{name or code}' has no time")
    if duration < 0:
        raise SwpcError(f"{row.where}: marker '{name or code}' has a negative duration")
    return Marker(onset, 0.0 if math.isnan(duration) else duration, name or code, name and code)
