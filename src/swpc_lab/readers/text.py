"""Read a recording that was saved as text, with a row for each sample."""

import logging
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from swpc_core.errors import SwpcError
from swpc_lab.readers.channels import microvolts_per
from swpc_lab.readers.content import Content, Marker, ReadOptions
from swpc_lab.readers.paths import MAX_TEXT_BYTES, check_shape
from swpc_lab.readers.raw import reading
from swpc_lab.readers.stamps import Timing, date_samples, rough_step
from swpc_lab.readers.table import EMPTY, Layout, find_layout, heading, read_columns, read_utf8
from swpc_lab.readers.tracks import Tracks, assemble

_OPENVIBE = ("eventid", "eventdate", "eventduration")
_UNIT = re.compile(r"(.*?)\s*[(\[]([uµμmn]?V|\w*volts?)[)\]]", re.IGNORECASE)
_SLOWEST_HZ = 20
_UNCOUNTED_S = 0.4
"""A counter goes round, so only the stamps can show a loss longer than this."""
_TIME = re.compile(
    r"(unix|lsl|elapsed|date|sample|board|device|system|local|rel|relative)?"
    r"(t|times?|timestamps?|zeit|clock|elapsed|(?=ms|milli|sec))(in)?"
    r"(?P<unit>s|secs?|seconds|ms|msec|millis|milliseconds|us|μs|ns)?(\d+hz|formatted|unix|utc)?"
)
_MARKERS = re.compile(
    r"(software)?(marker|label|event|trigger|trig|stim|stimulus|stimulation|class|cue|target|"
    r"condition|annotation|trialtype|task|state|direction|movement|action|command|imagery|tag)s?"
    r"(channel|id|code|name|type|label|value(int)?)?\d*"
)
_MAYBE_MARKERS = re.compile(
    r"(?!pred|.*(time|date|onset|duration|index|count)).*(marker|label|class|trigger|stim|event|cue)"
)
_CLASSES = re.compile(r"label|class")
_TRIAL = re.compile(r"trial(id|index|no|nr|num|number)?")
_COUNTER = re.compile(r"sampleindex|(eeg)?counter")
_SELDOM_S = 2.5
_PER_SECOND = {"s": 1.0, "m": 1e3, "u": 1e6, "μ": 1e6, "n": 1e9}
_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)(?::eeg_)?|(?<![a-z] )\bs?rate|\bfs|\bsfreq|time(?=:\d+Hz))"
    r"(?: ?[(\[]Hz[)\]])?[\s:=,;\"]*(\d+(?:\.\d+)?)(?!\d*[.,]?\d* ?kHz)",
    re.IGNORECASE,
)
_UNIX_TIME = re.compile(r"1(\d{9}|\d{12})([.,]\d*)?|1[.,]\d+[eE]\+?0?(9|12)")
_CLOCK = re.compile(r".*\d:\d\d:\d\d.*")
_BRAINFLOW_ELECTRODES = {15: 4, 24: 8, 32: 16}
"""By the number of columns, for OpenBCI's boards."""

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
    names = column_names(layout)
    check_shape(len(names), 1, rate or 1, str(path))
    keys = [heading(name) for name in names]
    time, trial = time_column(names, layout), _headed(names, _TRIAL)
    events = [keys.index(key) for key in _OPENVIBE] if set(_OPENVIBE) <= set(keys) else []
    cells = read_columns(data, layout, [*marker_columns(names, []), *events], path)
    del data
    texts = [i for i, column in enumerate(cells) if column.dtype == object]
    words = [i for i in texts if not _CLOCK.match(layout.usual_row[i])]
    marked = marker_columns(names, [i for i in words if not _TIME.fullmatch(keys[i])])

    declared = _RATE.search("\n".join(layout.titles))
    rate = rate or float(declared[1] if declared else 0)
    timing, sfreq, positions = _timing(cells, names, time, rate, path)
    markers = _openvibe_markers(cells, events, timing, positions, sfreq) if events else []
    trials = _trial_starts(cells, trial, timing)
    for i in (i for i in marked if i not in events):
        found = _held_markers(cells[i], trials, names[i], positions, sfreq, path)
        if {marker.name for marker in found} & {marker.name for marker in markers}:
            log.warning(
                f"{path}: '{names[i]}' has the same values as another column of markers, "
                f"so its own are named like '{names[i]}:{found[0].name}'"
            )
            found = [replace(marker, name=f"{names[i]}:{marker.name}") for marker in found]
        markers += found
    rows = [
        i
        for i in range(len(names))
        if i not in [*texts, time] and (layout.headings[i] or np.isfinite(cells[i]).any())
    ]
    units = [_UNIT.fullmatch(names[i]) for i in rows]
    channels = [unit[1] if unit else names[i] for i, unit in zip(rows, units, strict=True)]
    values = [cells[i] for i in rows]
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
    cells: list[np.ndarray], names: list[str], time: int | None, rate: float, path: Path
) -> tuple[Timing | None, float, np.ndarray]:
    """The timing by the time column, the rate, and each row's place on the regular grid."""
    stamps, timing, lost = None, None, np.zeros(len(cells[0]), np.int64)
    if time is not None:
        stamps = to_seconds(cells[time], names[time], rate, path)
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
    counter = _headed(names, _COUNTER)
    if counter is not None and (counted := counted_losses(cells[counter])) is not None:
        lost = np.where(lost > _UNCOUNTED_S * rate, lost, counted)
    positions = np.cumsum(lost + 1) - 1
    return timing and replace(timing, positions=positions), rate, positions


def _trial_starts(cells: list[np.ndarray], trial: int | None, timing: Timing | None) -> np.ndarray:
    """The rows at which the trial's number changes, or else at which the clock starts anew."""
    if trial is not None:
        return np.flatnonzero(np.diff(pd.factorize(cells[trial])[0])) + 1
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
    changes = label_changes(column, trials)
    if len(changes) > max(len(column) / 10, 50):
        log.warning(f"{path}: '{name}' changes too often to hold markers, so it gives none")
        return []
    return [
        Marker(float(positions[row] / sfreq), length / sfreq if length > 1 else 0.0, label)
        for row, length, label in changes
    ]


def _openvibe_markers(
    cells: list[np.ndarray],
    events: list[int],
    timing: Timing | None,
    positions: np.ndarray,
    sfreq: float,
) -> list[Marker]:
    """A cell may hold several events, joined by colons. Each has its own date."""
    markers = []
    for row in np.flatnonzero(cells[events[0]] != ""):
        ids, dates, durations = (cells[i][row].replace(",", ".").split(":") for i in events)
        for at, name in enumerate(map(tidy_label, ids)):
            date, duration = (tidy_label("".join(c[at : at + 1])) for c in (dates, durations))
            place = timing.place(np.array(float(date))) if timing and date else positions[row]
            markers += [Marker(float(place / sfreq), float(duration or 0), name)] if name else []
    return markers


def column_names(layout: Layout) -> list[str]:
    """The headings. OpenBCI's older files and BrainFlow's have none, but a known order."""
    if any(layout.headings):
        return [name or str(number) for number, name in enumerate(layout.headings, 1)]
    row = layout.usual_row[: max(i for i, cell in enumerate(layout.usual_row) if cell) + 1]
    times = [i for i, cell in enumerate(row) if _UNIX_TIME.fullmatch(cell) or _CLOCK.match(cell)]
    names = [str(number) for number in range(1, len(layout.headings) + 1)]
    electrodes = _BRAINFLOW_ELECTRODES.get(len(row), 0) if times == [len(row) - 2] else 0
    if stated := re.search(r"Number of channels = (\d+)", titles := "\n".join(layout.titles)):
        electrodes = int(stated[1])
    elif re.search("OpenBCI|OBCI", titles):
        electrodes = next((n for n in (16, 8, 4) if n < min([*times, len(row)])), 0)
    if 0 < electrodes < len(row):
        names = ["Sample Index", *(f"EXG Channel {n}" for n in range(electrodes))]
        names += [f"Aux {n}" for n in range(len(layout.headings) - len(names))]
        if times and (after := times[0] + 1) < len(row) and after not in times:
            names[after] = "Marker Channel"
    return ["Timestamp" if i in times else name for i, name in enumerate(names)]


def time_column(names: list[str], layout: Layout) -> int | None:
    """One that is headed as such, or else one that holds times of day."""
    found = [i for i, name in enumerate(names) if _TIME.fullmatch(heading(name))]
    clocks = (i for i, cell in enumerate(layout.usual_row) if _CLOCK.match(cell))
    return min(found, key=lambda i: not layout.numeric[i], default=next(clocks, None))


def marker_columns(names: list[str], words: list[int]) -> list[int]:
    """Those headed as markers, labels first. Or else likely headings, or columns of words."""
    keys = [heading(name) for name in names]
    if "markervalueint" in keys:  # Emotiv's other marker columns only describe this one
        return [keys.index("markervalueint")]
    headed = [i for i, key in enumerate(keys) if _MARKERS.fullmatch(key)]
    likely = [i for i, key in enumerate(keys) if _MAYBE_MARKERS.match(key)]
    return sorted(
        headed or likely or words, key=lambda i: (not _CLASSES.search(keys[i]), i not in likely)
    )


def _headed(names: list[str], pattern: re.Pattern[str]) -> int | None:
    return next((i for i, name in enumerate(names) if pattern.fullmatch(heading(name))), None)


def to_seconds(column: np.ndarray, name: str, rate: float, path: Path) -> np.ndarray | None:
    """None if the column doesn't advance, may just count the rows, or dates whole trials."""
    seconds: np.ndarray | None
    if column.dtype == object:
        seconds = _from_clock(pd.Series(column).str.replace(",", ".").str.strip(), name, path)
    elif (seconds := _from_numbers(column, name, rate)) is None:
        return None
    steps = np.diff(seconds)
    moves = steps[steps > 0]
    seldom = not len(moves) or (len(moves) < len(steps) / 2 and np.median(moves) > _SELDOM_S)
    return None if seldom else seconds


def _from_numbers(column: np.ndarray, name: str, rate: float) -> np.ndarray | None:
    if not (step := rough_step(column)):
        return None
    if (found := _TIME.fullmatch(heading(name))) and found["unit"]:
        return column / _PER_SECOND[found["unit"][0]]
    if step == 1 and column[0] < 1e9:
        return column / rate if rate else None
    # The units lie a thousandfold apart, so only one gives a rate that EEG can have.
    unit = min((1, 1e3, 1e6, 1e9), key=lambda unit: abs(np.log(unit / step / (rate or 600))))
    return np.asarray(column / unit)


def _from_clock(texts: pd.Series, name: str, path: Path) -> np.ndarray:
    """Only the time of day is read, since dates are written in too many ways."""
    parts = texts.str.extract(r"(?:(\d+):)?(\d+):(\d\d(?:\.\d+)?)").astype(float)
    seconds = (parts[0].fillna(0) * 3600 + parts[1] * 60 + parts[2]).to_numpy().copy()
    if not (known := np.isfinite(seconds)).any():
        raise SwpcError(f"{path}: '{texts[0]}' in column '{name}' is not a time")
    seconds[known] = np.unwrap(seconds[known], period=12 * 3600 if parts[0].notna().any() else 3600)
    return np.asarray(seconds)


def counted_losses(counter: np.ndarray) -> np.ndarray | None:
    """How many samples a counter that goes round shows to be lost before each one."""
    if counter.dtype == object or not np.isfinite(counter).all() or len(counter) < 2:
        return None
    steps = np.diff(counter)
    if (step := np.median(steps)) < 1:
        return None
    cycle = np.ptp(counter) + step
    lost = np.where(steps == 0, 0, np.round((steps - step) % cycle / step))
    lost[(steps < 0) & (cycle > 256 * step)] = 0  # such a counter started anew
    regular = np.mean(steps % cycle == step) > 0.95
    return np.append(0, lost).astype(np.int64) if regular else None


def label_changes(column: np.ndarray, trials: np.ndarray) -> list[tuple[int, int, str]]:
    """The first row, the length and the name of each stretch of one label.

    If labels change only at the rows where `trials` start, each of those starts a stretch.
    """
    codes, texts = pd.factorize(column)
    names = np.array([tidy_label(text) for text in texts], object)[codes]
    starts = np.flatnonzero(np.append(True, names[1:] != names[:-1]))
    # What lies between trials comes most often. Otherwise 0 and -1 are classes.
    counts = Counter(names[starts])
    between = max(("", "0", "-1"), key=counts.__getitem__)
    idle = ("", between if counts[between] > 0.7 * max(counts.values()) else "")
    if len(starts) > 1 and np.isin(starts[1:], trials).all():
        starts = np.union1d(starts, trials)
    lengths = np.diff(starts, append=len(names))
    stretches = zip(starts.tolist(), lengths.tolist(), names[starts], strict=True)
    return [stretch for stretch in stretches if stretch[2] not in idle]


def tidy_label(text: str) -> str:
    """`1.0000`, `1,0` and `1e+00` are `1`."""
    text = text.strip().removeprefix("'").replace("−", "-")
    if re.fullmatch(r"[+-]?\d+[.,]\d*([eE][+-]?\d\d?)?|[+-]?\d[eE][+-]\d\d?", text):
        return f"{float(text.replace(',', '.')) + 0:.12g}"
    return "" if text.lower() in EMPTY else text
