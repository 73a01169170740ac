"""Read XDF, the file that Lab Streaming Layer's recorder writes."""

import logging
from pathlib import Path
from typing import Any

import numpy as np
import pyxdf

from swpc_core.errors import SwpcError
from swpc_core.sources.readers.content import Content, Marker, ReadOptions
from swpc_core.sources.readers.limits import check_shape
from swpc_core.sources.readers.picks import is_trigger, pick_channels, trigger_markers
from swpc_core.sources.readers.raw import reading
from swpc_core.sources.readers.units import microvolts_per, unit_correction

Header = dict[str, Any]
Stream = dict[str, Any]

_GAP_S = 0.25
"""A longer step between time stamps is a dropout; a shorter one is jitter."""
_RATE_TOLERANCE = 0.02
_MARKER_TYPES = ("marker", "event", "trigger", "stim")

log = logging.getLogger(__name__)


def read_xdf(path: Path, options: ReadOptions) -> Content:
    """One EEG stream, with the markers of every marker stream."""
    origin = str(path)
    with reading(origin):
        headers = pyxdf.resolve_streams(origin)
        eeg = _choose(headers, options.stream, origin)
        check_shape(eeg["channel_count"], 1, eeg["nominal_srate"], origin)
        others = [header for header in headers if header is not eeg and _holds_markers(header)]
        streams = _load(origin, [eeg, *others])
        return _assemble(streams[0], streams[1:], options, origin)


def _choose(headers: list[Header], name: str | None, origin: str) -> Header:
    signals = [h for h in headers if h["nominal_srate"] > 0 and h["channel_format"] != "string"]
    if name is None:
        chosen = [h for h in signals if (h["type"] or "").lower() == "eeg"] or signals
    else:
        chosen = [h for h in signals if (h["name"] or "").lower() == name.lower()]
    if len(chosen) == 1:
        return chosen[0]
    found = ", ".join(f"'{h['name']}' ({h['type']})" for h in headers) or "none"
    if chosen:
        raise SwpcError(f"{origin}: several streams could be the EEG; name one of {found}")
    wanted = "EEG stream" if name is None else f"signal stream '{name}'"
    raise SwpcError(f"{origin}: no {wanted}; its streams are: {found}")


def _holds_markers(header: Header) -> bool:
    kind = (header["type"] or "").lower()
    return header["channel_format"] == "string" or any(word in kind for word in _MARKER_TYPES)


def _load(origin: str, headers: list[Header]) -> list[Stream]:
    def report_damage(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR:
            log.warning(f"{origin}: part of it is damaged and was skipped")
        return False

    ids = [header["stream_id"] for header in headers]
    library_log = logging.getLogger("pyxdf.pyxdf")
    library_log.addFilter(report_damage)
    try:
        streams, _ = pyxdf.load_xdf(
            origin, ids, jitter_break_threshold_seconds=_GAP_S, jitter_break_threshold_samples=2
        )
    finally:
        library_log.removeFilter(report_damage)
    return sorted(streams, key=lambda stream: ids.index(stream["info"]["stream_id"]))


def _assemble(eeg: Stream, others: list[Stream], options: ReadOptions, origin: str) -> Content:
    sfreq, values = float(eeg["info"]["nominal_srate"][0]), eeg["time_series"]
    names, kinds, units = _describe_channels(eeg)
    picks = pick_channels(names, kinds, options, origin)
    check_shape(len(picks), len(values), sfreq, origin)
    positions = _positions(eeg, sfreq, origin)
    check_shape(len(picks), int(positions[-1]) + 1, sfreq, origin)
    signal = np.full((len(picks), positions[-1] + 1), np.nan)
    for row, i in enumerate(picks):
        signal[row, positions] = values[:, i].astype(np.float64) * microvolts_per(units[i])
    signal *= options.scale
    signal *= unit_correction(signal, sfreq, origin)

    times = positions / sfreq
    markers = [m for other in others for m in _markers(other, eeg["time_stamps"], times)]
    for i, name in enumerate(names):
        if i not in picks and is_trigger(name, kinds[i]):
            markers += trigger_markers(values[:, i], times, name)
    unused = tuple(name for i, name in enumerate(names) if i not in picks)
    channels = tuple(names[i] for i in picks)
    return Content(origin, signal, sfreq, channels, tuple(sorted(markers)), unused)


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


def _positions(eeg: Stream, sfreq: float, origin: str) -> np.ndarray:
    """Where each sample falls on a regular grid that leaves room for the dropouts."""
    stamps = eeg["time_stamps"]
    steps = np.diff(stamps, prepend=stamps[0])
    gaps = steps > max(_GAP_S, 2 / sfreq)
    if gaps.any():
        log.warning(f"{origin}: {steps[gaps].sum():.1f} s of signal is missing, in dropouts")
    measured = eeg["info"]["effective_srate"]
    if measured and abs(measured / sfreq - 1) > _RATE_TOLERANCE:
        log.warning(f"{origin}: it declares {sfreq:g} Hz, but samples came at {measured:.1f} Hz")
    return np.cumsum(np.where(gaps, np.round(steps * sfreq), 1)).astype(np.int64) - 1


def _markers(stream: Stream, eeg_stamps: np.ndarray, eeg_times: np.ndarray) -> list[Marker]:
    """Place markers by the EEG's own time stamps, so that its clock's drift doesn't move them."""
    stamps, values = stream["time_stamps"], stream["time_series"]
    inside = stamps.clip(eeg_stamps[0], eeg_stamps[-1])
    times = np.interp(inside, eeg_stamps, eeg_times) + stamps - inside
    if isinstance(values, list):
        names = ["/".join(text.strip() for text in row if text.strip()) for row in values]
    elif float(stream["info"]["nominal_srate"][0]) > 0:
        return trigger_markers(values[:, 0], times)
    else:
        names = [f"{value:.10g}" for value in values[:, 0]]
    return [Marker(float(time), 0.0, name) for time, name in zip(times, names, strict=True) if name]
