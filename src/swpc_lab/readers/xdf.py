"""Read XDF, the file that Lab Streaming Layer's recorder writes."""

import logging
import re
import weakref
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import Any

import numpy as np
import pyxdf

from swpc_core.errors import SwpcError, log
from swpc_core.signals.recording import LazySignal
from swpc_lab.readers.channels import microvolts_per, trigger_onsets
from swpc_lab.readers.content import Content, Marker, ReadOptions
from swpc_lab.readers.paths import check_shape
from swpc_lab.readers.stamps import Timing, date_samples, time_samples
from swpc_lab.readers.tracks import Tracks, assemble

Header = dict[str, Any]
Stream = dict[str, Any]

_MARKER_TYPE = re.compile("marker|event|trigger|stim|cue", re.IGNORECASE)
_MOST_BYTES_HELD = 64 * 10**6
_UNIX_TIMES = 1e9
_SAMPLED_HZ = 10


class _Spool:
    """A stream's samples. pyxdf would hold them all, twice; many go to a temporary file here."""

    def __init__(self) -> None:
        self._file = SpooledTemporaryFile(_MOST_BYTES_HELD)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._sample = np.empty(0)
        self.failure: OSError | None = None
        """Kept for later, since pyxdf would take it for damage in the file."""

    def write(self, values: np.ndarray) -> None:
        self._sample = np.empty(values.shape[1], values.dtype)
        try:
            self._file.write(values.tobytes())
        except OSError as error:
            self.failure = error

    def read(self, rows: Sequence[int], start: int, stop: int) -> np.ndarray:
        self._file.seek(start * self._sample.nbytes)
        data = self._file.read((stop - start) * self._sample.nbytes)
        return np.frombuffer(data, self._sample.dtype).reshape(stop - start, -1).T[list(rows)]


def read_xdf(path: Path, options: ReadOptions) -> Content:
    """One EEG stream, with the markers of every marker stream."""
    headers = pyxdf.resolve_streams(origin := str(path))
    candidates = _candidates(headers, options.stream, origin)
    others = [h for h in headers if h not in candidates and _holds_markers(h)]
    spools = {header["stream_id"]: _Spool() for header in candidates}
    streams = _load(origin, [*candidates, *others], spools)
    header = _with_samples(candidates, streams, origin)
    eeg, read = streams[header["stream_id"]], spools[header["stream_id"]].read
    names, kinds, units = _describe_channels(eeg)
    stamps, declared_hz = eeg["time_stamps"], float(eeg["info"]["nominal_srate"][0])
    signal = LazySignal(read, range(len(names)), range(len(stamps)))
    timing, sfreq = date_samples(stamps, declared_hz, options.rate, origin, signal=signal)

    markers, faults = [], []
    for stream in (streams[other["stream_id"]] for other in others):
        times, labels = _stream_events(stream, origin)
        if fault := _clock_fault(stream, times, timing):
            faults.append(f"{origin}: {fault}")
            continue
        onsets = (timing.place(times) / sfreq).tolist()
        markers += [Marker(onset, 0.0, name) for onset, name in zip(onsets, labels, strict=True)]
    sizes = [microvolts_per(options.unit or unit) for unit in units]
    grid = Timing.counted(timing.positions, sfreq)  # a table's times are from the first sample
    tracks = Tracks(names, kinds, sfreq, len(stamps), read, sizes, markers, grid)
    return replace(assemble(tracks, options, origin), marker_faults=tuple(faults))


def _candidates(headers: list[Header], name: str | None, origin: str) -> list[Header]:
    numeric = [h for h in headers if h["channel_format"] != "string"]
    typed = [h for h in numeric if str(h["type"]).lower() == "eeg"]
    signals = [h for h in numeric if h["nominal_srate"] > 0 or h in typed]
    if name is None:
        chosen = typed or [h for h in signals if not _holds_markers(h)]
    else:
        chosen = [h for h in signals if name.lower() in _names(h)]
    if not chosen:
        wanted = "EEG stream" if name is None else f"signal stream '{name}'"
        found = ", ".join(_listed(h, headers) for h in headers) or "none"
        raise SwpcError(f"{origin}: no {wanted}; its streams are: {found}")
    for header in chosen:
        check_shape(header["channel_count"], 1, header["nominal_srate"] or 1, origin)
    return chosen


def _with_samples(candidates: list[Header], streams: dict[int, Stream], origin: str) -> Header:
    counts = [len(streams[header["stream_id"]]["time_stamps"]) for header in candidates]
    filled = [header for header, count in zip(candidates, counts, strict=True) if count]
    if not filled:
        raise SwpcError(f"{origin}: stream '{candidates[0]['name']}' holds no samples")
    if len(filled) > 1:
        raise SwpcError(
            f"{origin}: several streams could be the EEG; with --stream, name one of "
            f"{', '.join(_listed(header, filled) for header in filled)}. They hold "
            f"{' and '.join(f'{count:,}' for count in counts if count)} samples"
        )
    return filled[0]


def _names(header: Header) -> list[str]:
    """The name, alone or with the stream's number or source id, as in `amp#2`."""
    name, tags = header["name"] or "", (header["stream_id"], header.get("source_id"))
    return [text.lower() for text in (name, *(f"{name}#{tag}" for tag in tags if tag is not None))]


def _listed(header: Header, among: list[Header]) -> str:
    twin = sum(_names(other)[0] == _names(header)[0] for other in among) > 1
    number = f"#{header['stream_id']}" if twin else ""
    return f"'{header['name']}{number}' ({header['type']})"


def _holds_markers(header: Header) -> bool:
    return header["channel_format"] == "string" or bool(_MARKER_TYPE.search(str(header["type"])))


def _load(origin: str, headers: list[Header], spools: dict[int, _Spool]) -> dict[int, Stream]:
    def report_damage(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR:
            log.warning(f"{origin}: part of it is damaged and was skipped")
        return False

    def set_aside(values: Any, stamps: np.ndarray, header: Header, number: int) -> tuple[Any, ...]:
        if number in spools:
            spools[number].write(values)
            values = np.empty((len(values), 0))
        return values, stamps, header

    ids = [header["stream_id"] for header in headers]
    library_log = logging.getLogger("pyxdf.pyxdf")
    library_log.addFilter(report_damage)
    try:  # its dejittering would draw one line across losses, and across sparse markers
        streams, _ = pyxdf.load_xdf(origin, ids, on_chunk=set_aside, dejitter_timestamps=False)
    finally:
        library_log.removeFilter(report_damage)
    if failure := next((spool.failure for spool in spools.values() if spool.failure), None):
        raise SwpcError(f"{origin}: cannot unpack it into TMPDIR: {failure.strerror}")
    return {stream["info"]["stream_id"]: stream for stream in streams}


def _describe_channels(stream: Stream) -> tuple[list[str], list[str], list[str]]:
    """Names, types and units. Channels without a description are EEG, numbered from 1."""
    count = int(stream["info"]["channel_count"][0])
    try:
        entries = list(stream["info"]["desc"][0]["channels"][0]["channel"])
    except (TypeError, LookupError):
        entries = []
    entries = (entries + [None] * count)[:count]

    def field(key: str) -> list[str]:
        return [(((entry or {}).get(key) or [""])[0] or "").strip() for entry in entries]

    names = [name or str(number) for number, name in enumerate(field("label"), 1)]
    return names, [kind.lower() or "eeg" for kind in field("type")], field("unit")


def _stream_events(stream: Stream, origin: str) -> tuple[np.ndarray, list[str]]:
    """Their stamps and their names."""
    stamps, values = stream["time_stamps"], stream["time_series"]
    rate = float(stream["info"]["nominal_srate"][0])
    # Some senders of sparse markers declare a rate all the same.
    sampled = _SAMPLED_HZ <= rate < len(stamps) and len(stamps) > np.ptp(stamps) * rate / 3
    if sampled:
        stamps = time_samples(stamps, rate).taken
    if sampled and not isinstance(values, list):
        events = trigger_onsets(values[:, 0], stream["info"]["name"][0] or "", origin)
    else:
        texts = values if isinstance(values, list) else [[f"{row[0]:.10g}"] for row in values]
        names = ["/".join(text.strip() for text in row if text.strip()) for row in texts]
        held = [sampled and at > 0 and name == names[at - 1] for at, name in enumerate(names)]
        events = [(at, name) for at, name in enumerate(names) if name and not held[at]]
    return stamps[[at for at, _ in events]], [name for _, name in events]


def _clock_fault(stream: Stream, stamps: np.ndarray, eeg: Timing) -> str:
    """Why the stream's markers can't be placed in the EEG, or ""."""
    name, start, end = stream["info"]["name"][0], eeg.taken.min(), eeg.taken.max()
    if len(stamps) and not ((stamps > start - 1) & (stamps < end)).any():
        return (
            f"no marker of stream '{name}' lies within the EEG, so their clocks must differ: the "
            f"EEG is stamped {_span(eeg.taken)}, and the markers {_span(stamps)}"
        )
    for at in np.flatnonzero(np.diff(eeg.taken) < -1):
        if ((stamps > eeg.taken[at + 1]) & (stamps < eeg.taken[at])).any():
            return (
                f"the EEG's clock was set back from {eeg.taken[at]:.0f} to {eeg.taken[at + 1]:.0f} "
                f"s, so the markers of stream '{name}' have no certain place"
            )
    return ""


def _span(stamps: np.ndarray) -> str:
    clock = "Unix time" if stamps.min() > _UNIX_TIMES else "LSL time"
    return f"from {stamps.min():.0f} to {stamps.max():.0f} s ({clock})"
