"""Read a table of markers, and the commands that another program gave."""

import math
from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import mne
import numpy as np

from swpc_core.errors import SwpcError, log, suggest
from swpc_lab.readers.content import Content, Marker, ReadOptions
from swpc_lab.readers.stamps import Timing
from swpc_lab.readers.table import Row, heading, read_numbers, read_table

_SECONDS = ("", "s", "sec", "secs", "seconds", "ins", "inseconds")
_MILLISECONDS = ("ms", "msec", "milliseconds", "inms")
_ONSETS = ("onset", "onsettime", "time", "start", "starttime", "timestamp")


def _headings(stems: tuple[str, ...], units: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(stem + unit for stem in stems for unit in units)


_COLUMNS = {
    "onset_s": _headings(_ONSETS, _SECONDS) + _headings(("latency",), _SECONDS[1:]),
    "latency": ("latency",),  # seconds in Emotiv's tables, but samples in EEGLAB's
    "emotiv": ("markervalue",),
    "onset_ms": _headings((*_ONSETS, "latency"), _MILLISECONDS),
    "onset_samples": _headings(("", *_ONSETS, "latency"), ("sample", "samples")),
    "duration_s": _headings(("duration",), _SECONDS),
    "duration_ms": _headings(("duration",), _MILLISECONDS),
    "duration_samples": ("durationsamples",),
    "name": (
        "trialtype", "marker", "label", "description", "event", "eventtype", "class", "condition",
        "annotation", "direction", "movement", "task", "cue", "stimulus", "target", "type", "name",
    ),
    "code": ("value", "markervalue", "code", "trigger", "eventid", "eventcode", "identifier"),
}  # fmt: skip
_NEEDS = (
    "a time column (onset, time, sample or --time-column) and a marker column (trial_type, marker, "
    "value or --marker-column)"
)


def read_events(
    path: Path,
    sfreq: float,
    length_s: float,
    timing: Timing | None = None,
    options: ReadOptions | None = None,
) -> list[Marker]:
    """The markers of a recording that has this rate and length, in time order."""
    columns, options = dict(_COLUMNS), options or ReadOptions()
    for key, name in (("onset_s", options.time_column), ("name", options.marker_column)):
        if name and heading(name) not in (*_COLUMNS["onset_ms"], *_COLUMNS["onset_samples"]):
            columns[key] = (heading(name), *columns[key])
    rows = [_from_emotiv(row) for row in read_table(path, columns, _has_columns, _NEEDS)]
    rows = _timed([row for row in rows if _name(row)], path)
    largest_s = length_s + (max(timing.taken[0], 0) if timing else 0)
    onsets = _in_seconds(rows, "onset", sfreq, largest_s)
    if timing:
        onsets = _by_time_column(np.array(onsets), _time_key(rows[0], "onset"), timing, sfreq, path)
    durations = _in_seconds(rows, "duration", sfreq, length_s)
    late = [row for row, onset in zip(rows, onsets, strict=True) if onset > length_s]
    if 2 * len(late) > len(rows):
        raise SwpcError(
            f"{late[0].where}: most markers lie past the recording's end at {length_s:.1f} s; "
            "if the times aren't seconds, head their column 'onset_ms' or 'sample'"
        )
    return sorted(map(_marker, rows, onsets, durations))


def _has_columns(keys: set[str]) -> bool:
    timed = any(key.startswith("onset") for key in keys) or keys >= {"latency", "emotiv"}
    return timed and bool(keys & {"name", "code"})


def _from_emotiv(row: Row) -> Row:
    """Its `marker_value` is what the recording's marker channel holds; `type` is a second name."""
    cells = row.cells
    if not cells.keys() >= {"latency", "emotiv"}:
        return row
    renamed = {"onset_s": cells["latency"], "name": cells["emotiv"], "code": cells.get("name", "")}
    return Row(row.where, cells | renamed)


def _time_key(row: Row, stem: str) -> str:
    return next((key for key in _COLUMNS if key.startswith(stem) and key in row.cells), "")


def _timed(rows: list[Row], path: Path) -> list[Row]:
    """BIDS writes `n/a` for a time that is not known. An empty cell is more likely a slip."""
    unknown = [row for row in rows if _time_key(row, "onset") in row.not_available]
    if len(unknown) == len(rows):
        raise SwpcError(f"{path}: it lists no markers{' with a time' if rows else ''}")
    if names := ", ".join(sorted(set(map(_name, unknown)))):
        where, count = unknown[0].where, len(unknown)
        log.warning(f"{where}: leaving out {count} markers whose onset is n/a: {names}")
    return [row for row in rows if _time_key(row, "onset") not in row.not_available]


def _name(row: Row) -> str:
    return row.cells.get("name") or row.cells.get("code", "")


def _in_seconds(rows: list[Row], stem: str, sfreq: float, length_s: float) -> list[float]:
    if not (key := _time_key(rows[0], stem)):
        return [math.nan] * len(rows)
    per_second = {"s": 1.0, "ms": 1000.0, "samples": sfreq}[key.partition("_")[2]]
    values = read_numbers(rows, key, largest=length_s * per_second, whole=not key.endswith("_s"))
    return [value / per_second for value in values]


def _by_time_column(
    onsets: np.ndarray, key: str, timing: Timing, sfreq: float, path: Path
) -> list[float]:
    """Times are on the column's clock, unless more of them fit if counted from its start."""
    if key == "onset_samples":
        rows = np.arange(len(timing.positions))
        return list(onsets + np.interp(onsets * sfreq, rows, timing.positions - rows) / sfreq)
    start, end = timing.taken[0], timing.taken[-1]
    if start > 1e9 and np.nanmedian(onsets) > 1e11:  # Unix time in ms, µs or ns
        onsets = onsets / 1000 ** round(np.log10(np.nanmedian(onsets) / start) / 3)
    same, shifted = (np.sum((t >= start - 0.05) & (t <= end)) for t in (onsets, onsets + start))
    if same == shifted and abs(start) > 0.05:
        log.warning(f"{path}: reading its times on the recording's clock, starting at {start:g}")
    return list(timing.place(onsets + (start if shifted > same else 0)) / sfreq)


def _marker(row: Row, onset: float, duration: float) -> Marker:
    if math.isnan(onset) or duration < 0:
        fault = "a negative duration" if duration < 0 else "no time"
        raise SwpcError(f"{row.where}: marker '{_name(row)}' has {fault}")
    code = row.cells.get("code", "") if row.cells.get("name") else ""
    return Marker(float(onset), float(np.nan_to_num(duration)), _name(row), code)


def read_commands(
    commands: Any, recording: Any, content: Content, classes: Mapping[str, Sequence[str]]
) -> list[tuple[float, int]]:
    """Each one's time from the first sample, and its class's number, in time order.

    A command names its class, or one of that class's markers. None may be dropped, since that
    would flatter the program.
    """
    numbers = {marker: n for n, markers in enumerate(classes.values()) for marker in markers}
    numbers |= {name: number for number, name in enumerate(classes)}
    found = []
    for where, time_s, label in _listed(commands, recording, content):
        if label not in numbers:
            raise SwpcError(f"{where}: '{label}' is not a class; {suggest(label, classes)}")
        if not 0 <= time_s <= content.duration_s + 0.01:  # times are often rounded
            raise SwpcError(
                f"{where}: the time {time_s:g} is not within {content.origin}; give seconds from "
                f"its first sample, up to {content.duration_s:g}"
            )
        found.append((time_s, numbers[label]))
    return sorted(found)


def _listed(commands: Any, recording: Any, content: Content) -> Iterator[tuple[str, float, str]]:
    if isinstance(commands, str | PathLike):
        needs = "a time column (onset, time or sample) and a class column (trial_type or class)"
        rows = read_table(Path(commands), _COLUMNS, _has_columns, needs)
        times = _in_seconds(rows, "onset", content.sfreq, content.duration_s) if rows else []
        for row, time_s in zip(rows, times, strict=True):
            yield row.where, time_s, _name(row)
        return
    try:
        if isinstance(commands, mne.Annotations):
            times = commands.onset - _start_s(commands, recording)
            commands = zip(times, commands.description, strict=True)
        elif hasattr(commands, "columns"):
            commands = zip(commands["onset"], commands["trial_type"], strict=True)
        for number, each in enumerate(commands, 1):
            time_s, label = (each.time_s, each.label) if hasattr(each, "time_s") else each
            yield f"command {number}", float(time_s), str(label)
    except (KeyError, TypeError, ValueError):
        raise SwpcError(
            "commands: give a table's path, MNE Annotations, pairs of a time and a class, or a "
            "DataFrame with onset and trial_type"
        ) from None


def _start_s(annotations: mne.Annotations, recording: Any) -> float:
    """The first sample's time on their clock. Only a FIF file can start after its date."""
    if not isinstance(recording, mne.io.BaseRaw) and ".fif" in Path(recording).suffixes:
        recording = mne.io.read_raw_fif(recording, verbose="error")
    if annotations.orig_time is None or not isinstance(recording, mne.io.BaseRaw):
        return 0.0
    date = recording.info["meas_date"] or annotations.orig_time
    return float(recording.first_time + (date - annotations.orig_time).total_seconds())
