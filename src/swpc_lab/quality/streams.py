"""The monitor on whole filtered runs, as training and the workflow have them."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from swpc_core.errors import SwpcError
from swpc_core.signals.labels import true_spans
from swpc_core.signals.streams import Stream
from swpc_lab.quality.limits import FLAT, LIMITS, MISSING, NOISY, STATES, Limits
from swpc_lab.quality.monitor import Change, Monitor, summarise
from swpc_lab.quality.reference import Reference, measure, middle

CHUNK = 2**12
NOTED_SHARE = 0.05
PAUSE_S = 5
"""All channels missing for longer than this, within a run, are a pause in the recording."""

log = logging.getLogger("swpc_core")


def reference_of(streams: Sequence[Stream], limits: Limits = LIMITS) -> Reference:
    return measure([(s.signal, _faults(s)) for s in streams], streams[0].sfreq, limits)


def without_dead(streams: Sequence[Stream], origin: str, limits: Limits = LIMITS) -> list[Stream]:
    """Leave out the channels that are bad for most of the time, in half of the runs or more."""
    channels, states = streams[0].channels, np.array([_lasting_faults(s) for s in streams])
    dead = states.max(axis=0) * (2 * (states > 0).sum(axis=0) >= len(streams))
    if not dead.all():
        live = np.flatnonzero(dead == 0)
        levels = reference_of(streams).levels[:, live]
        excess = (levels - middle(levels)) / 2 / np.log(limits.dead)
        dead[live] = np.select([excess[1] > 1, excess.max(axis=0) < -1], [NOISY, FLAT])
    named = ", ".join(f"{channels[row]} ({STATES[dead[row]]})" for row in np.flatnonzero(dead))
    if dead.all():
        raise SwpcError(f"{origin}: no channel works: {named}")
    if not dead.any():
        return list(streams)
    log.warning(f"{origin}: leaving out {named}")
    return [stream.of(np.flatnonzero(dead == 0).tolist()) for stream in streams]


def clean(
    stream: Stream,
    reference: Reference,
    origin: str,
    rows: Sequence[int] | None = None,
    limits: Limits = LIMITS,
) -> Stream:
    """The run with its bad channels rebuilt, and its artifacts unusable.

    If `rows` are given, the other channels are neither judged nor changed.
    """
    rows = list(range(len(stream.channels)) if rows is None else rows)
    monitor = Monitor([stream.channels[r] for r in rows], stream.sfreq, limits, reference.of(rows))
    changes: list[Change] = []
    monitor.on_change = changes.append
    signal, usable, faults = stream.signal, stream.usable.copy(), _faults(stream)
    for at in range(0, len(usable), CHUNK):
        part = slice(at, at + CHUNK)
        mended, usable[part] = monitor(stream.signal[rows, part], faults[rows, part])
        if changes:  # most runs need no copy
            signal = signal.copy() if signal is stream.signal else signal
            signal[rows, part] = mended
    for line in summarise(changes, len(usable) / stream.sfreq):
        log.warning(f"{origin}: {line}")
    return replace(stream, signal=signal, usable=usable, faults=None)


def clean_for_training(
    streams: Sequence[Stream], origins: Sequence[str], limits: Limits = LIMITS
) -> tuple[list[Stream], Reference]:
    """Monitor training runs against their own robust statistics."""
    reference, pairs = reference_of(streams, limits), zip(streams, origins, strict=True)
    cleaned = [clean(stream, reference, origin, limits=limits) for stream, origin in pairs]
    shares = [1 - new.usable[recorded(s)].mean() for new, s in zip(cleaned, streams, strict=True)]
    if min(shares) > 0.5:
        raise SwpcError(f"{origins[0]}: {shares[0]:.0%} of it is artifacts or lost signal")
    for origin, share in zip(origins, shares, strict=True):
        if share > NOTED_SHARE:
            log.warning(f"{origin}: {share:.0%} is artifacts or lost signal, and isn't trained on")
    return cleaned, reference


def monitored(
    stream: Stream, reference: Reference | None, origin: str, rows: Sequence[int] | None = None
) -> Stream:
    """A run of the workflow, whose methods have the monitor only if they have a reference."""
    if reference:
        return clean(stream, reference, origin, rows)
    require_usable(stream, origin, "; exclude it, or set monitor_all: true to have it rebuilt")
    return stream


def require_usable(stream: Stream, origin: str, advice: str = "") -> None:
    """Refuse a run that is mostly missing or flat, naming its worst channels."""
    if stream.usable[recorded(stream)].mean() < 0.5:
        faults = _faults(stream)
        shares = (faults > 0).mean(axis=1)
        worst = np.flatnonzero(shares >= 0.9 * shares.max())
        state = np.bincount(faults[worst].ravel())[1:].argmax() + 1
        names = ", ".join(stream.channels[row] for row in worst)
        raise SwpcError(
            f"{origin}: over half of the run is unusable: channel {names} is "
            f"{'NaN or infinite' if state == MISSING else STATES[state]}{advice}"
        )


def recorded(stream: Stream) -> np.ndarray:
    """Which samples lie outside the recording's pauses."""
    outside = np.ones_like(stream.usable)
    for start, stop in true_spans(_faults(stream).min(axis=0) == MISSING):
        outside[start:stop] = not (
            start > 0 and start + PAUSE_S * stream.sfreq < stop < len(outside)
        )
    return outside


def _faults(stream: Stream) -> np.ndarray:
    if stream.faults is not None:
        return stream.faults
    return np.broadcast_to(np.uint8(MISSING) * ~stream.usable, stream.signal.shape)


def _lasting_faults(stream: Stream) -> np.ndarray:
    """Each channel's fault, if it has one for over half of the time that any channel works."""
    faults = _faults(stream)
    faults = faults[:, ~faults.all(axis=0)]
    return np.asarray(faults.max(axis=1, initial=0) * (2 * (faults > 0).sum(1) > faults.shape[1]))
