"""Read the commands that another program gave. None may be dropped: that would flatter it."""

from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import mne

from swpc_core.errors import SwpcError, suggest
from swpc_lab.readers import events
from swpc_lab.readers.content import Content
from swpc_lab.readers.table import read_table

_NEEDS = "a time column (onset, time or sample) and a class column (trial_type, label or class)"


def read_commands(
    commands: Any, recording: Any, content: Content, classes: Mapping[str, Sequence[str]]
) -> list[tuple[float, int]]:
    """Each one's time from the first sample, and its class's number, in time order.

    A command names its class, or one of that class's markers.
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
        rows = read_table(Path(commands), events.COLUMNS, events.has_columns, _NEEDS)
        times = events.in_seconds(rows, "onset", content.sfreq, content.duration_s) if rows else []
        for row, time_s in zip(rows, times, strict=True):
            yield row.where, time_s, row.cells.get("name") or row.cells.get("code", "")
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
    if annotations.orig_time is None:
        return 0.0
    if not isinstance(recording, mne.io.BaseRaw) and ".fif" in Path(recording).suffixes:
        recording = mne.io.read_raw_fif(recording, verbose="error")
    if not isinstance(recording, mne.io.BaseRaw):
        return 0.0
    date = recording.info["meas_date"] or annotations.orig_time
    return float(recording.first_time + (date - annotations.orig_time).total_seconds())
