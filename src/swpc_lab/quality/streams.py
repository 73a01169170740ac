"""The monitor on whole filtered runs, as training and the workflow have them."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from swpc_core.errors import SwpcError
from swpc_core.signals.faults import FLAT, NOISY, STATES, faults_of, recorded
from swpc_core.signals.streams import Stream
from swpc_core.training.model import Model
from swpc_lab.quality.limits import LIMITS, Limits
from swpc_lab.quality.monitor import Change, Monitor, summarise
from swpc_lab.quality.reference import Reference, measure, middle

CHUNK = 2**12
NOTED_SHARE = 0.05

log = logging.getLogger("swpc_core")


@dataclass(frozen=True)
class Watch:
    """The monitor as `swpc_core.pipeline` takes it."""

    limits: Limits = LIMITS

    def live_channels(self, streams: Sequence[Stream], origin: str) -> list[Stream]:
        return without_dead(streams, origin, self.limits)

    def learn(
        self, streams: Sequence[Stream], origins: Sequence[str]
    ) -> tuple[list[Stream], Model]:
        cleaned, reference = clean_for_training(streams, origins, self.limits)
        return cleaned, Model(vars(reference), {})

    def clean(
        self, stream: Stream, reference: Model, origin: str, rows: Sequence[int] | None
    ) -> Stream:
        return clean(stream, Reference(**reference.arrays), origin, rows, self.limits)


def reference_of(streams: Sequence[Stream], limits: Limits = LIMITS) -> Reference:
    return measure([(s.signal, faults_of(s)) for s in streams], streams[0].sfreq, limits)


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
    signal, usable, faults = stream.signal, stream.usable.copy(), faults_of(stream)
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


def _lasting_faults(stream: Stream) -> np.ndarray:
    """Each channel's fault, if it has one for over half of the time that any channel works."""
    faults = faults_of(stream)
    faults = faults[:, ~faults.all(axis=0)]
    return np.asarray(faults.max(axis=1, initial=0) * (2 * (faults > 0).sum(1) > faults.shape[1]))
