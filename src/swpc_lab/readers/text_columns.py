"""What the columns of a text recording mean: its clock, its counter and its markers."""

import re
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from swpc_core.errors import SwpcError
from swpc_lab.readers.clocks import rough_step
from swpc_lab.readers.table import EMPTY, heading
from swpc_lab.readers.text_layout import Layout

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


def declared_rate(layout: Layout) -> float:
    found = _RATE.search(layout.titles)
    return float(found[1]) if found else 0.0


def column_names(layout: Layout) -> list[str]:
    """The headings. OpenBCI's older files and BrainFlow's have none, but a known order."""
    if any(layout.headings):
        return [name or str(number) for number, name in enumerate(layout.headings, 1)]
    row = layout.usual_row[: max(i for i, cell in enumerate(layout.usual_row) if cell) + 1]
    times = [i for i, cell in enumerate(row) if _UNIX_TIME.fullmatch(cell) or _CLOCK.match(cell)]
    names = [str(number) for number in range(1, len(layout.headings) + 1)]
    electrodes = _BRAINFLOW_ELECTRODES.get(len(row), 0) if times == [len(row) - 2] else 0
    if stated := re.search(r"Number of channels = (\d+)", layout.titles):
        electrodes = int(stated[1])
    elif re.search("OpenBCI|OBCI", layout.titles):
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


def marker_columns(names: list[str], layout: Layout) -> list[int]:
    """Those headed as markers, labels first. Or else likely headings, or columns of words."""
    keys = [heading(name) for name in names]
    if "markervalueint" in keys:  # Emotiv's other marker columns only describe this one
        return [keys.index("markervalueint")]
    words = [
        i
        for i, cell in enumerate(layout.usual_row)
        if not layout.numeric[i] and not _CLOCK.match(cell) and not _TIME.fullmatch(keys[i])
    ]
    headed = [i for i, key in enumerate(keys) if _MARKERS.fullmatch(key)]
    likely = [i for i, key in enumerate(keys) if _MAYBE_MARKERS.match(key)]
    return sorted(
        headed or likely or words, key=lambda i: (not _CLASSES.search(keys[i]), i not in likely)
    )


def trial_column(names: list[str]) -> int | None:
    return next((i for i, name in enumerate(names) if _TRIAL.fullmatch(heading(name))), None)


def counter_column(names: list[str]) -> int | None:
    return next((i for i, name in enumerate(names) if _COUNTER.fullmatch(heading(name))), None)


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
    steps = np.diff(counter)
    if not np.isfinite(counter).all() or not len(steps) or (step := np.median(steps)) < 1:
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
