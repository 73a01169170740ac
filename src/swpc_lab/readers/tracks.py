"""From the channels that a format offers to a recording's EEG and markers."""

import logging
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from swpc_core.signals.recording import LazySignal, Read, excerpts
from swpc_lab.readers.channels import (
    TRIGGER,
    pick_channels,
    rename,
    trigger_onsets,
    unit_correction,
    unlike_eeg,
)
from swpc_lab.readers.content import Content, Marker, ReadOptions
from swpc_lab.readers.paths import check_shape

MOST_VALUES_HELD = 8 * 10**6
"""A longer signal stays in its file, and is read in blocks."""
_BLOCK = 2**16
_PROBES = 40
_EARLY_S = 0.05
"""A marker this little before the first sample belongs to it."""
_JOIN = re.compile(r"((bad|edge)[ _])?boundary|new segment/.*|dc correction/.*|32766", re.I)

log = logging.getLogger("swpc_core")


@dataclass(frozen=True)
class Tracks:
    """Every channel of a file, before the EEG is chosen."""

    names: Sequence[str]
    kinds: Sequence[str]
    """The declared types in lower case, and "eeg" where the file doesn't say."""
    sfreq: float
    n_samples: int
    read: Read
    """Voltages in µV."""
    markers: Sequence[Marker] = ()
    positions: np.ndarray | None = None
    """Each sample's place in time, counted in samples, if some may be missing."""
    bad: Sequence[str] = ()
    """The channels that are marked as bad."""

    @property
    def length(self) -> int:
        return self.n_samples if self.positions is None else int(self.positions[-1]) + 1


def assemble(tracks: Tracks, options: ReadOptions, origin: str) -> Content:
    names, kinds, sfreq, stored = tracks.names, tracks.kinds, tracks.sfreq, range(tracks.n_samples)
    check_shape(len(names), min(len(stored), 1), sfreq, origin)

    def observe(rows: Sequence[int]) -> list[str]:
        pieces = excerpts(LazySignal(tracks.read, rows, stored), max(round(sfreq), 2), _PROBES)
        return unlike_eeg(pieces * options.scale, sfreq)

    if options.channel_names:
        names, kinds = rename(names, kinds, options.channel_names, observe, origin)
    picks, left_out = pick_channels(names, kinds, options, observe, origin)
    check_shape(len(picks), length := tracks.length, sfreq, origin)
    eeg = LazySignal(tracks.read, picks, stored)
    held = eeg[:, :] if len(picks) * length <= MOST_VALUES_HELD else None
    factor = unit_correction(eeg if held is None else held, sfreq, origin, options.scale)
    gaps = _gaps(tracks.markers, sfreq, length)

    def read(rows: Sequence[int], start: int, stop: int) -> np.ndarray:
        return _lay_out(tracks, rows, start, stop, gaps, held, options.scale * factor)

    signal = LazySignal(read, picks, range(length))
    content = Content(
        origin,
        signal if held is None else signal[:, :],
        sfreq,
        tuple(names[row] for row in picks),
        (),
        left_out=tuple((names[row], reason) for row, reason in left_out.items()),
        bad_channels=tuple(names[row] for row in picks if tracks.names[row] in tracks.bad),
    )
    _report_losses(tracks, origin)
    triggers = [row for row, reason in left_out.items() if reason == TRIGGER]
    triggered = [marker for row in triggers for marker in _triggered(tracks, row, origin)]
    return with_markers(content, [*tracks.markers, *triggered])


def with_markers(content: Content, markers: Iterable[Marker]) -> Content:
    """Markers outside the signal are kept apart, so that they don't count as present."""
    inside: list[Marker] = []
    outside: list[Marker] = []
    for marker in sorted(markers):
        if -_EARLY_S < marker.onset_s < 0:
            marker = replace(marker, onset_s=0.0)
        reaches = marker.onset_s + (marker.duration_s if marker.bad else 0) >= 0
        (inside if reaches and marker.onset_s < content.duration_s else outside).append(marker)
    if inside and outside:
        log.warning(f"{content.origin}: {len(outside)} markers lie outside the signal")
    return replace(content, markers=tuple(inside), outside=tuple(outside))


def _lay_out(
    tracks: Tracks,
    rows: Sequence[int],
    start: int,
    stop: int,
    gaps: np.ndarray,
    held: np.ndarray | None,
    factor: float,
) -> np.ndarray:
    """A block on the regular grid, with NaN where nothing was recorded."""
    if tracks.positions is None:
        block = tracks.read(rows, start, stop) if held is None else held
    else:
        block = np.full((len(rows), stop - start), np.nan)
        first, last = map(int, np.searchsorted(tracks.positions, [start, stop]))
        if last > first:
            values = tracks.read(rows, first, last) if held is None else held
            block[:, tracks.positions[first:last] - start] = values
    for begin, end in gaps[(gaps[:, 0] < stop) & (gaps[:, 1] > start)] - start:
        block[:, max(begin, 0) : end] = np.nan
    block *= factor
    return block


def _gaps(markers: Sequence[Marker], sfreq: float, length: int) -> np.ndarray:
    """The spans of padding, and the samples on both sides of each join."""
    spans = []
    for marker in markers:
        at = round(marker.onset_s * sfreq)
        if marker.name == "BAD_ACQ_SKIP":
            spans.append((at, max(round((marker.onset_s + marker.duration_s) * sfreq), at + 1)))
        elif _JOIN.fullmatch(marker.name) and 0 < at < length:
            spans.append((at - 1, at + 1))
    return np.array(spans, np.int64).reshape(-1, 2)


def _report_losses(tracks: Tracks, origin: str) -> None:
    steps = np.diff([] if tracks.positions is None else tracks.positions)
    if len(lost_s := (steps[steps > 1] - 1) / tracks.sfreq):
        log.warning(f"{origin}: {lost_s.sum():.2f} s of signal is missing, in {len(lost_s)} gaps")


def _triggered(tracks: Tracks, row: int, origin: str) -> list[Marker]:
    """One channel at a time, since a long file may have a dozen of them."""
    signal, places = LazySignal(tracks.read, [row], range(tracks.n_samples)), tracks.positions
    values = np.hstack([signal[:, at : at + _BLOCK] for at in range(0, tracks.n_samples, _BLOCK)])
    return [
        Marker(float(at if places is None else places[at]) / tracks.sfreq, 0.0, code)
        for at, code in trigger_onsets(values[0], tracks.names[row], origin)
    ]
