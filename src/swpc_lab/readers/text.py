"""Read a recording that was saved as text, with a row for each sample.

The user's options say which column is what. Failing those, the headings do, and a file without
headings gets them from its row of `_KNOWN`.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from swpc_core.errors import SwpcError, log, suggest
from swpc_core.signals.recording import LazySignal, Signal
from swpc_lab.readers.channels import NO_MARKERS, by_description, microvolts_per
from swpc_lab.readers.content import Content, Marker, ReadOptions
from swpc_lab.readers.paths import MAX_TEXT_BYTES, check_shape, parts_of
from swpc_lab.readers.stamps import Timing, counted_losses, date_samples, rough_step
from swpc_lab.readers.table import EMPTY, Layout, find_layout, heading, read_columns, read_utf8
from swpc_lab.readers.tracks import Tracks, assemble

_OPENBCI = "(?P<counter>n)(?P<eeg>{})n*(T(?P<marker>n)?.*)?"
_KNOWN = (
    # Its sign, in its titles or suffix; its columns, as times (T) and other numbers (n); its unit.
    *((rf"Number of channels = {n}\b", _OPENBCI.format("n" * n), "") for n in (4, 8, 16)),
    ("OpenBCI|OBCI", _OPENBCI.format("n{16}|n{8}|n{4}"), ""),  # the GUI's oldest files
    (r"\.easy", "(?P<eeg>n{32}|n{20}|n{8})(nnn)?(?P<marker>n)T", " (nV)"),  # Enobio
    ("", "(?P<counter>n)(?P<eeg>n{4})n{8}T(?P<marker>n)", ""),  # BrainFlow, from a Ganglion
    ("", "(?P<counter>n)(?P<eeg>n{16}|n{8})n{13}T(?P<marker>n)", ""),  # and from a Cyton
)
_LISTED_NAMES = re.compile(r"\blabels:([^,\n]+)|^Channel \d+: (.+)", re.MULTILINE)
"""Emotiv's older files name their columns in a title, and Enobio's its electrodes."""
_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)(?::eeg_)?|(?<![a-z] )\bs?rate|\bfs|\bsfreq|sampling(?=:)|"
    r"time(?=:\d+Hz))(?: ?[(\[]Hz[)\]])?[\s:=,;\"]*(\d+(?:\.\d+)?)(?!\d*[.,]?\d* ?kHz)",
    re.IGNORECASE,
)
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
_TRIAL = "trial(id|index|no|nr|num|number)?"
_COUNTER = "sampleindex|(eeg|sample|packet|package)?counter|packagenum(ber)?"
_ROLES = "|".join([_TIME.pattern, _MARKERS.pattern, _TRIAL, _COUNTER])
_OPENVIBE = ("eventid", "eventdate", "eventduration")
_UNIT = re.compile(r"(.*?)\s*[(\[]([uµμmn]?V|\w*volts?)[)\]]$", re.IGNORECASE)
_CLOCK = re.compile(r".*\d:\d\d:\d\d.*")
_DATED = re.compile(_CLOCK.pattern + r"|1(\d{9}|\d{12})([.,]\d*)?|1[.,]\d+[eE]\+?0?(9|12)")
_PER_SECOND = {"s": 1.0, "m": 1e3, "u": 1e6, "μ": 1e6, "n": 1e9}
_SLOWEST_HZ, _SELDOM_S = 20, 2.5


@dataclass(frozen=True)
class _Table:
    path: Path
    names: list[str]
    cells: list[np.ndarray]

    def headed(self, pattern: str) -> np.ndarray | None:
        found = (i for i, name in enumerate(self.names) if re.fullmatch(pattern, heading(name)))
        return next((self.cells[i] for i in found), None)


def read_text(path: Path, options: ReadOptions) -> Content:
    data = read_utf8(path, MAX_TEXT_BYTES)
    layout = find_layout(data, path, named=bool(options.channel_names))
    beside = [read_utf8(part).decode() for part in parts_of(path)[1:]]
    titles = "\n".join([path.suffix.lower(), *layout.titles, *beside])
    names = _column_names(layout, titles)
    given = options.channel_names
    if len(given) == len(names) and any(re.fullmatch(_ROLES, heading(name)) for name in given):
        units = ["".join(re.findall(r" ?[(\[].*V[)\]]$", old)) for old in names]
        names = [new + unit for new, unit in zip(given, units, strict=True)]
        options = replace(options, channel_names=())
    check_shape(len(names), 1, options.rate or 1, str(path))
    time = _time_column(names, layout, options, path)
    wanted = None if options.events else options.marker_column  # then it names the table's
    marked = _columns(wanted, "marker-column", names, path) or _marker_columns(names)
    chosen = _columns(options.electrodes, "electrodes", names, path)
    events = [i for i, name in enumerate(names) if heading(name) in _OPENVIBE]
    table = _Table(path, names, read_columns(data, layout, marked + events, chosen, path))
    del data
    others = [i for i in range(len(names)) if i not in [time, *marked, *events, *chosen]]
    marked += [] if wanted else _unheaded_markers(table, others, marked)
    roles = dict.fromkeys(others if chosen else [], "not chosen")
    roles |= {i: "text" for i, column in enumerate(table.cells) if column.dtype == object}
    roles |= dict.fromkeys(marked, "markers") | ({} if time is None else {time: "time"})
    rows = [i for i in others if i not in roles]
    rows = chosen or [i for i in rows if layout.headings[i] or np.isfinite(table.cells[i]).any()]

    sampled = np.ones(len(table.cells[0]), bool)
    for marks in (_is_filled(table.cells[i]) for i in marked):
        if all(np.isnan(table.cells[i][marks]).all() for i in rows):
            sampled &= ~marks  # each of its events has a row of its own, which is no sample
    samples = table if sampled.all() else replace(table, cells=[c[sampled] for c in table.cells])

    def read(picks: Sequence[int], start: int, stop: int) -> np.ndarray:
        return np.array([samples.cells[rows[i]][start:stop] for i in picks])

    length, stated = len(samples.cells[0]), _RATE.search(titles)
    signal = LazySignal(read, range(len(rows)), range(length)) if rows else None
    timing, sfreq = _timing(samples, time, float(stated[1]) if stated else 0, options, signal)
    places = timing.positions[(sampled.cumsum() - 1).clip(0)]
    markers = _markers(table, marked, timing, places / sfreq, sfreq)

    channels = tuple(_UNIT.sub(r"\1", names[i]) for i in rows)
    sizes = [microvolts_per(options.unit or (_UNIT.match(names[i]) or [""] * 3)[2]) for i in rows]
    if chosen and not options.channels:
        options = replace(options, channels=options.channel_names or channels)
    tracks = Tracks(channels, ["eeg"] * len(rows), sfreq, length, read, sizes, markers, timing)
    content = assemble(tracks, options, str(path))
    left_out = (*content.left_out, *((names[i], roles[i]) for i in sorted(roles)))
    return replace(content, left_out=left_out)


def _column_names(layout: Layout, titles: str) -> list[str]:
    """The headings, or those that a known layout gives. Any other column is named by its number."""
    names = [name or str(number) for number, name in enumerate(layout.headings, 1)]
    if any(layout.headings):
        return names
    listed = [name for found in _LISTED_NAMES.findall(titles) for name in "".join(found).split()]
    if len(listed) == len(names):
        return listed
    row = layout.usual_row[: max(i for i, cell in enumerate(layout.usual_row) if cell) + 1]
    kinds = "".join("T" if _DATED.fullmatch(cell) else "n" for cell in row)
    for sign, order, unit in _KNOWN:
        if re.search(sign, titles) and (found := re.fullmatch(order, kinds)):
            first, last = found.span("eeg")
            eeg = listed if len(listed) == last - first else []
            eeg = eeg or [f"EXG Channel {n}" for n in range(last - first)]
            names = ["Sample Index"] * first + [name + unit for name in eeg]
            names += [f"Aux {n}" for n in range(len(layout.headings) - last)]
            if found["marker"]:
                names[found.start("marker")] = "Marker Channel"
            break
    return ["Timestamp" if kinds[i : i + 1] == "T" else name for i, name in enumerate(names)]


def _columns(wanted: Sequence[str] | None, flag: str, names: list[str], path: Path) -> list[int]:
    """The columns that the user gives by heading, by number from 1, or as a range like `2-9`."""
    keys, found = [heading(_UNIT.sub(r"\1", name)) for name in names], []
    for name in [wanted] if isinstance(wanted, str) else wanted or ():
        span = re.fullmatch(r"(\d+)(?:-(\d+))?", name)
        if (key := heading(_UNIT.sub(r"\1", name))) in keys and not (span and span[2]):
            found.append(keys.index(key))
        elif span and 0 < int(span[1]) <= int(span[2] or span[1]) <= len(names):
            found += range(int(span[1]) - 1, int(span[2] or span[1]))
        else:
            raise SwpcError(f"{path}: --{flag}: no column '{name}'; {suggest(name, names)}")
    return found


def _time_column(names: list[str], layout: Layout, options: ReadOptions, path: Path) -> int | None:
    """The user's, one that is headed as such, or else one that holds Unix times or times of day."""
    if options.time_column and options.time_column.lower() != "none":
        return _columns(options.time_column, "time-column", names, path)[0]
    found = [i for i, name in enumerate(names) if _TIME.fullmatch(heading(name))]
    clocks = (i for i, cell in enumerate(layout.usual_row) if _DATED.fullmatch(cell))
    return min(found, key=lambda i: not layout.numeric[i], default=next(clocks, None))


def _marker_columns(names: list[str]) -> list[int]:
    """Those headed as markers, labels first, or else those with a likely heading."""
    keys = [heading(name) for name in names]
    if "markervalueint" in keys:  # Emotiv's other marker columns only describe this one
        return [keys.index("markervalueint")]
    headed = [i for i, key in enumerate(keys) if _MARKERS.fullmatch(key)]
    likely = [i for i, key in enumerate(keys) if _MAYBE_MARKERS.match(key)]
    labels = [i for i, key in enumerate(keys) if re.search("label|class", key)]
    return sorted(headed or likely, key=lambda i: (i not in labels, i not in likely))


def _unheaded_markers(table: _Table, others: list[int], marked: list[int]) -> list[int]:
    """Columns that look like markers stand in where none is headed so. Otherwise, say so."""
    likely = [i for i in others if _looks_like_markers(table.cells[i], table.names[i])]
    if any(_is_filled(table.cells[i]).any() for i in marked):
        taken, likely = [], [i for i in likely if "marker" not in table.names[i].lower()]
    else:
        taken = [i for i in likely if table.cells[i].dtype == object or len(likely) == 1]
    for i in likely:
        log.warning(
            f"{table.path}: column '{table.names[i]}' looks like markers, and is "
            f"{'' if i in taken else 'not '}taken as such; --marker-column names the one to take, "
            "or a table beside the file can give them"
        )
    return taken


def _is_filled(column: np.ndarray) -> np.ndarray:
    return np.asarray(~np.isin(_labels(column), ["", "0"]))


def _looks_like_markers(column: np.ndarray, name: str) -> bool:
    """Words, or a few whole numbers that come and go, and change only now and then."""
    key = heading(name)
    if "marker" not in key and by_description([name], ["eeg"])[0] in NO_MARKERS:
        return False
    values = column if column.dtype == object else np.nan_to_num(column)
    changed = values[1:][values[1:] != values[:-1]]
    if column.dtype == object:
        return len(changed) > 0 and not _CLOCK.match(changed[0]) and not _TIME.fullmatch(key)
    seldom = 2 < len(changed) < len(column) / 30 and not (changed % 1).any()
    return seldom and np.unique(changed, return_counts=True)[1].max() > len(changed) / 8 + 1


def _timing(
    table: _Table, time: int | None, declared: float, options: ReadOptions, signal: Signal | None
) -> tuple[Timing, float]:
    """The timing by the time column and the counter, and the rate."""
    rate, timing, path = options.rate or declared, None, table.path
    counter = table.headed(_COUNTER)
    lost = None if counter is None else counted_losses(pd.to_numeric(counter, "coerce"))
    if time is not None and (options.time_column or "").lower() != "none":
        stamps = _to_seconds(table.cells[time], heading(table.names[time]), rate, path)
        if stamps is not None:
            timing, rate = date_samples(stamps, declared, options.rate, str(path), lost, signal)
    if not rate:
        raise SwpcError(
            f"{path}: no column of times gives its sampling rate; give it, as in --rate 250, or "
            "name one with --time-column (`rate` or `time_column` in Python, a config or a sheet)"
        )
    if rate < _SLOWEST_HZ:
        raise SwpcError(f"{path}: {rate:.3g} rows a second are too few for EEG; see --rate")
    rows = np.arange(len(table.cells[0])) + (0 if lost is None else lost.cumsum())
    return timing or Timing.counted(rows, rate), float(rate)


def _to_seconds(column: np.ndarray, key: str, rate: float, path: Path) -> np.ndarray | None:
    """None if the column doesn't advance, may just count the rows, or dates whole trials."""
    if column.dtype == object:  # only the time of day is read, since dates have too many forms
        texts = pd.Series(column).str.replace(",", ".")
        parts = texts.str.extract(r"(?:(\d+):)?(\d+):(\d\d(?:\.\d+)?)").astype(float)
        seconds = (parts[0].fillna(0) * 3600 + parts[1] * 60 + parts[2]).to_numpy().copy()
        if not (known := np.isfinite(seconds)).any():
            raise SwpcError(f"{path}: '{column[0]}' is not a time; see --time-column")
        seconds[known] = np.unwrap(seconds[known], period=3600 * (12 if parts[0].count() else 1))
    elif not (step := rough_step(column)):
        return None
    elif (found := _TIME.fullmatch(key)) and found["unit"]:
        seconds = column / _PER_SECOND[found["unit"][0]]
    elif step == 1 and column[0] < 1e9:
        return column / rate if rate else None
    else:  # the units lie a thousandfold apart, so only one gives a rate that EEG can have
        seconds = column / 1000 ** np.clip(round(np.log10(step * (rate or 600)) / 3), 0, 3)
    steps = np.diff(seconds)
    moves = steps[steps > 0]
    seldom = not len(moves) or (len(moves) < len(steps) / 2 and np.median(moves) > _SELDOM_S)
    return None if seldom else seconds


def _markers(
    table: _Table, marked: list[int], timing: Timing, times: np.ndarray, sfreq: float
) -> list[Marker]:
    """`times` are those of the rows, from the first sample."""
    if (trial := table.headed(_TRIAL)) is not None:
        trials = np.flatnonzero(np.diff(pd.factorize(trial)[0])) + 1
    else:  # the clock may start anew with each trial
        trials = np.flatnonzero(np.diff(timing.taken) < 0) + 1
    dated = [column for key in _OPENVIBE if (column := table.headed(key)) is not None]
    markers: list[Marker] = []
    for i in marked:
        name, column = table.names[i], table.cells[i]
        if len(dated) == len(_OPENVIBE) and column is dated[0]:
            found = _openvibe_markers(dated, timing, sfreq)
        elif len(found := _held_markers(column, trials, times)) > max(len(column) / 10, 50):
            log.warning(f"{table.path}: '{name}' changes too often to hold any markers")
            continue
        if {marker.name for marker in found} & {marker.name for marker in markers}:
            log.warning(
                f"{table.path}: '{name}' has the same values as another column of markers, "
                f"so its own are named like '{name}:{found[0].name}'"
            )
            found = [replace(marker, name=f"{name}:{marker.name}") for marker in found]
        markers += found
    return markers


def _held_markers(column: np.ndarray, trials: np.ndarray, times: np.ndarray) -> list[Marker]:
    """A label gives one marker, whether it stands in one row or is held through its trial.

    If labels change only at the rows where `trials` start, each of those gives a marker.
    """
    labels = _labels(column)
    starts = np.flatnonzero(np.append(True, labels[1:] != labels[:-1]))
    # What lies between trials comes most often. Otherwise 0 and -1 are classes.
    counts = Counter(labels[starts])
    between = max(("", "0", "-1"), key=counts.__getitem__)
    idle = ("", between if counts[between] > 0.7 * max(counts.values()) else "")
    if len(starts) > 1 and np.isin(starts[1:], trials).all():
        starts = np.union1d(starts, trials)
    held = np.diff(starts, append=len(labels)) > 1
    lengths = np.diff(times[starts], append=times[-1]) * held
    found = map(Marker, times[starts].tolist(), lengths.tolist(), labels[starts])
    return [marker for marker in found if marker.name not in idle]


def _openvibe_markers(columns: list[np.ndarray], timing: Timing, sfreq: float) -> list[Marker]:
    """A cell may hold several events, joined by colons. Each has its own date."""
    markers = []
    for row in np.flatnonzero(columns[0] != ""):
        ids, dates, durations = (column[row].replace(",", ".").split(":") for column in columns)
        for at, name in enumerate(map(_tidy_label, ids)):
            date, duration = (_tidy_label("".join(c[at : at + 1])) for c in (dates, durations))
            place = timing.place(np.array(float(date))) if date else timing.positions[row]
            markers += [Marker(float(place / sfreq), float(duration or 0), name)] if name else []
    return markers


def _labels(column: np.ndarray) -> np.ndarray:
    codes, texts = pd.factorize(column, use_na_sentinel=False)
    return np.array([_tidy_label(str(text)) for text in texts], object)[codes]


def _tidy_label(text: str) -> str:
    """`1.0000`, `1,0` and `1e+00` are `1`."""
    text = text.strip().removeprefix("'").replace("−", "-")
    if re.fullmatch(r"[+-]?\d+[.,]\d*([eE][+-]?\d\d?)?|[+-]?\d[eE][+-]\d\d?", text):
        return f"{float(text.replace(',', '.')) + 0:.12g}"
    return "" if text.lower() in EMPTY else text
