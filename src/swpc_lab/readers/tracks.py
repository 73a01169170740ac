"""From the channels that a format offers to a recording's EEG and markers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from swpc_core.errors import log
from swpc_core.signals.recording import LazySignal, Read, excerpts
from swpc_lab.readers import channels
from swpc_lab.readers.content import Content, Marker, ReadOptions
from swpc_lab.readers.events import read_events
from swpc_lab.readers.paths import check_shape
from swpc_lab.readers.stamps import Timing

MOST_VALUES_HELD = 8 * 10**6
"""A longer signal stays in its file, and is read in blocks."""
_BLOCK, _PROBES = 2**16, 40
_EARLY_S = 0.05
"""A marker this little before the first sample belongs to it."""
_JOIN = re.compile(r"((bad|edge)[ _])?boundary|new segment/.*|dc correction/.*|32766", re.I)
_BRIDGED_S, _UNBROKEN_S = 0.25, 3.0
"""Gaps this short are bridged, if under half of a run lies in unbroken stretches this long."""


@dataclass(frozen=True)
class Tracks:
    """Every channel of a file, before the EEG is chosen."""

    names: Sequence[str]
    kinds: Sequence[str]
    """The declared types in lower case, and "eeg" where the file doesn't say."""
    sfreq: float
    n_samples: int
    read: Read
    microvolts: Sequence[float]
    """The size of each channel's unit."""
    markers: Sequence[Marker] = ()
    timing: Timing | None = None
    """Where samples may be missing. A table of markers may refer to its clock."""
    bad: Sequence[str] = ()
    """The channels that are marked as bad."""

    def read_uv(self, rows: Sequence[int], start: int, stop: int) -> np.ndarray:
        return np.asarray(self.read(rows, start, stop) * np.take(self.microvolts, rows)[:, None])


def assemble(tracks: Tracks, options: ReadOptions, origin: str) -> Content:
    names, kinds, sfreq, stored = tracks.names, tracks.kinds, tracks.sfreq, range(tracks.n_samples)
    check_shape(len(names), min(len(stored), 1), sfreq, origin)
    if options.rate not in (None, sfreq):
        log.warning(f"{origin}: its header says {sfreq:g} Hz; --rate is for text and XDF")

    def observe(rows: Sequence[int]) -> list[str]:
        pieces = excerpts(LazySignal(tracks.read_uv, rows, stored), max(round(sfreq), 2), _PROBES)
        return channels.unlike_eeg(pieces * options.scale, sfreq)

    if options.channel_names:
        names, kinds = channels.rename(names, kinds, options.channel_names, observe, origin)
    picks, left_out = channels.pick_channels(names, kinds, options, observe, origin)
    length = int(tracks.timing.positions[-1]) + 1 if tracks.timing else len(stored)
    check_shape(len(picks), length, sfreq, origin)

    markers = list(tracks.markers)
    if options.events:  # the recording's own marks of artifacts stay
        listed = read_events(options.events, sfreq, length / sfreq, tracks.timing, options)
        markers = list({*listed, *(marker for marker in markers if marker.bad)})
    for row in (row for row in left_out if left_out[row] == channels.TRIGGER):
        markers += [] if options.events else _triggered(tracks, row, origin)
    inside, outside = _apart(markers, length / sfreq, origin)
    losses, bridged = _losses(tracks.timing, sfreq, origin) if tracks.timing else ([], 0.0)
    gaps = np.reshape([*losses, *_breaks([*tracks.markers, *markers], sfreq, length)], (-1, 2))

    def read(rows: Sequence[int], start: int, stop: int) -> np.ndarray:
        return _lay_out(tracks, rows, start, stop, gaps)

    eeg = LazySignal(read, picks, range(length))
    held = eeg[:, :] if len(picks) * length <= MOST_VALUES_HELD else None
    factor = channels.unit_correction(eeg if held is None else held, sfreq, origin, options.scale)
    factor *= options.scale
    return Content(
        origin,
        replace(eeg, read=lambda *block: read(*block) * factor) if held is None else held * factor,
        sfreq,
        tuple(names[row] for row in picks),
        inside,
        left_out=tuple((names[row], reason) for row, reason in left_out.items()),
        bad_channels=tuple(names[row] for row in picks if tracks.names[row] in tracks.bad),
        outside=outside,
        bridged=bridged,
    )


def _apart(markers: list[Marker], length_s: float, origin: str) -> list[tuple[Marker, ...]]:
    """Those inside the signal, and those outside it, which must not count as present."""
    markers = sorted(replace(m, onset_s=0.0) if -_EARLY_S < m.onset_s < 0 else m for m in markers)
    inside = {m for m in markers if -m.duration_s * m.bad <= m.onset_s < length_s}
    outside = tuple(marker for marker in markers if marker not in inside)
    if inside and outside:
        log.warning(f"{origin}: {len(outside)} markers lie outside the signal, and are left out")
    return [tuple(marker for marker in markers if marker in inside), outside]


def _lay_out(
    tracks: Tracks, rows: Sequence[int], start: int, stop: int, gaps: np.ndarray
) -> np.ndarray:
    """A block on the regular grid, with NaN in the `gaps`. Other losses are interpolated."""
    if tracks.timing is None:
        block = tracks.read_uv(rows, start, stop)
    else:
        first, last = np.searchsorted(tracks.timing.positions, [start + 1, stop - 1]).tolist()
        places = tracks.timing.positions[first - 1 : last + 1]
        stored = tracks.read_uv(rows, first - 1, last + 1)
        block = np.array([np.interp(np.arange(start, stop), places, row) for row in stored])
    for begin, end in gaps[(gaps[:, 0] < stop) & (gaps[:, 1] > start)] - start:
        block[:, max(begin, 0) : end] = np.nan
    return block


def _breaks(markers: Sequence[Marker], sfreq: float, length: int) -> list[tuple[int, int]]:
    """The spans of padding, and the samples on both sides of each join."""
    spans = []
    for marker in markers:
        at = round(marker.onset_s * sfreq)
        if marker.name == "BAD_ACQ_SKIP":
            spans.append((at, max(round((marker.onset_s + marker.duration_s) * sfreq), at + 1)))
        elif (_JOIN.fullmatch(marker.name) or marker.code == "boundary") and 0 < at < length:
            spans.append((at - 1, at + 1))
    return spans


def _losses(timing: Timing, sfreq: float, origin: str) -> tuple[list[tuple[int, int]], float]:
    """The spans that stay missing, and the share of the run that is bridged."""
    places = timing.positions
    if not len(before := np.flatnonzero(np.diff(places) > 1)):
        return [], 0.0
    starts, stops = places[before] + 1, places[before + 1]
    lost_s, unbroken = (stops - starts) / sfreq, np.diff([-1, *before, len(places) - 1])
    crumbled = 2 * unbroken[unbroken > _UNBROKEN_S * sfreq].sum() < len(places)
    short = crumbled & (lost_s <= _BRIDGED_S) & (np.diff(timing.taken)[before] >= 0)
    log.warning(
        f"{origin}: {lost_s.sum():.2f} s of signal is missing, in {len(lost_s)} gaps"
        + f"; as they come so often, {short.sum()} short ones are interpolated" * bool(short.any())
    )
    spans = list(zip(starts[~short], stops[~short], strict=True))
    return spans, float(lost_s[short].sum() * sfreq / (places[-1] + 1))


def _triggered(tracks: Tracks, row: int, origin: str) -> list[Marker]:
    """One channel at a time, since a long file may have a dozen of them."""
    signal, timing = LazySignal(tracks.read_uv, [row], range(tracks.n_samples)), tracks.timing
    values = np.hstack([signal[:, at : at + _BLOCK] for at in range(0, tracks.n_samples, _BLOCK)])
    return [
        Marker(float(timing.positions[at] if timing else at) / tracks.sfreq, 0.0, code)
        for at, code in channels.trigger_onsets(values[0], tracks.names[row], origin)
    ]
