"""Read a recording that was saved as text, with a row for each sample."""

import logging
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from swpc_core.errors import SwpcError
from swpc_lab.readers import text_columns as columns
from swpc_lab.readers.clocks import date_samples
from swpc_lab.readers.content import Content, Marker, ReadOptions
from swpc_lab.readers.limits import MAX_TEXT_BYTES, check_shape
from swpc_lab.readers.raw import reading
from swpc_lab.readers.stamps import Timing
from swpc_lab.readers.table import heading, read_utf8
from swpc_lab.readers.text_cells import Cells, WordsError, read_cells
from swpc_lab.readers.text_layout import find_layout
from swpc_lab.readers.tracks import Tracks, assemble
from swpc_lab.readers.units import microvolts_per

_OPENVIBE = ("eventid", "eventdate", "eventduration")
_UNIT = re.compile(r"(.*?)\s*[(\[]([uµμmn]?V|\w*volts?)[)\]]", re.IGNORECASE)
_SLOWEST_HZ = 20
_UNCOUNTED_S = 0.4
"""A counter goes round, so only the stamps can show a loss longer than this."""

log = logging.getLogger("swpc_core")


def read_text(path: Path, options: ReadOptions) -> Content:
    with reading(str(path)):
        tracks, timing, others = _tracks(path, float(options.rate or 0))
    content = assemble(tracks, options, str(path))
    return replace(content, left_out=(*content.left_out, *others), timing=timing)


def _tracks(path: Path, rate: float) -> tuple[Tracks, Timing | None, list[tuple[str, str]]]:
    """The channels, the time column if there is one, and the columns that are no channels."""
    data = read_utf8(path, MAX_TEXT_BYTES)
    layout = find_layout(data, path)
    names = columns.column_names(layout)
    check_shape(len(names), 1, rate or 1, str(path))
    keys = [heading(name) for name in names]
    time, trial = columns.time_column(names, layout), columns.trial_column(names)
    events = [keys.index(key) for key in _OPENVIBE] if set(_OPENVIBE) <= set(keys) else []
    while True:
        marked = columns.marker_columns(names, layout)
        texts = [i for i in range(len(names)) if i in marked + events or not layout.numeric[i]]
        numbers = [i for i in range(len(names)) if i not in texts]
        wanted = [i for i in texts if i in [*marked, *events, time, trial]]
        try:
            cells = read_cells(data, layout, numbers, wanted, path)
            break
        except WordsError as words:
            layout.numeric[words.column] = False
    del data

    rate = rate or columns.declared_rate(layout)
    timing, sfreq, positions = _timing(cells, names, time, rate, path)
    markers = _openvibe_markers(cells, events, timing, positions, sfreq) if events else []
    trials = _trial_starts(cells, trial, timing)
    for i in (i for i in marked if i not in events):
        found = _held_markers(cells.texts[i], trials, names[i], positions, sfreq, path)
        if {marker.name for marker in found} & {marker.name for marker in markers}:
            log.warning(
                f"{path}: '{names[i]}' has the same values as another column of markers, "
                f"so its own are named like '{names[i]}:{found[0].name}'"
            )
            found = [replace(marker, name=f"{names[i]}:{marker.name}") for marker in found]
        markers += found
    rows = [
        i
        for i in numbers
        if i != time and (layout.headings[i] or np.isfinite(cells.numbers[i]).any())
    ]
    units = [_UNIT.fullmatch(names[i]) for i in rows]
    channels = [unit[1] if unit else names[i] for i, unit in zip(rows, units, strict=True)]
    values = [cells.numbers[i] for i in rows]
    microvolts = np.array([[microvolts_per(unit[2] if unit else None)] for unit in units])

    def read(picks: Sequence[int], start: int, stop: int) -> np.ndarray:
        return np.asarray([values[i][start:stop] for i in picks] * microvolts[list(picks)])

    roles = dict.fromkeys(texts, "text") | dict.fromkeys(marked + events, "markers")
    others = [
        (name, "time" if i == time else roles[i])
        for i, name in enumerate(names)
        if i in [*texts, time]
    ]
    tracks = Tracks(channels, ["eeg"] * len(rows), sfreq, len(positions), read, markers, positions)
    return tracks, timing, others


def _timing(
    cells: Cells, names: list[str], time: int | None, rate: float, path: Path
) -> tuple[Timing | None, float, np.ndarray]:
    """The timing by the time column, the rate, and each row's place on the regular grid."""
    stamps, timing, lost = None, None, np.zeros(len(cells.lines), np.int64)
    if time is not None:
        stamps = columns.to_seconds((cells.numbers | cells.texts)[time], names[time], rate, path)
    if stamps is not None:
        timing, rate = date_samples(stamps, rate, str(path))
        lost = np.diff(timing.positions, prepend=-1) - 1
    if not rate:
        raise SwpcError(
            f"{path}: no column of times gives its sampling rate; give it, as in --rate 250 "
            "(`rate` in Python, a config or a sample sheet)"
        )
    if rate < _SLOWEST_HZ:
        raise SwpcError(f"{path}: {rate:.3g} rows a second are too few for EEG; is it a recording?")
    counter = cells.numbers.get(columns.counter_column(names))  # type: ignore[arg-type]
    if counter is not None and (counted := columns.counted_losses(counter)) is not None:
        lost = np.where(lost > _UNCOUNTED_S * rate, lost, counted)
    positions = np.cumsum(lost + 1) - 1
    return timing and replace(timing, positions=positions), rate, positions


def _trial_starts(cells: Cells, trial: int | None, timing: Timing | None) -> np.ndarray:
    """The rows at which the trial's number changes, or else at which the clock starts anew."""
    if trial is not None:
        return np.flatnonzero(np.diff(pd.factorize((cells.numbers | cells.texts)[trial])[0])) + 1
    return np.flatnonzero(np.diff(timing.taken if timing else []) < 0) + 1


def _held_markers(
    column: np.ndarray,
    trials: np.ndarray,
    name: str,
    positions: np.ndarray,
    sfreq: float,
    path: Path,
) -> list[Marker]:
    """A label gives one marker, whether it stands in one row or is held through its trial."""
    changes = columns.label_changes(column, trials)
    if len(changes) > max(len(column) / 10, 50):
        log.warning(f"{path}: '{name}' changes too often to hold markers, so it gives none")
        return []
    return [
        Marker(float(positions[row] / sfreq), length / sfreq if length > 1 else 0.0, label)
        for row, length, label in changes
    ]


def _openvibe_markers(
    cells: Cells, events: list[int], timing: Timing | None, positions: np.ndarray, sfreq: float
) -> list[Marker]:
    """A cell may hold several events, joined by colons. Each has its own date."""
    markers = []
    for row in np.flatnonzero(cells.texts[events[0]] != ""):
        ids, dates, durations = (cells.texts[i][row].replace(",", ".").split(":") for i in events)
        for at, name in enumerate(map(columns.tidy_label, ids)):
            date, duration = (
                columns.tidy_label("".join(c[at : at + 1])) for c in (dates, durations)
            )
            place = timing.place(np.array(float(date))) if timing and date else positions[row]
            markers += [Marker(float(place / sfreq), float(duration or 0), name)] if name else []
    return markers
