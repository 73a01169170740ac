"""The monitor on whole filtered runs, as training and the workflow have them."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from swpc_core.errors import SwpcError, log
from swpc_core.signals.faults import FLAT, NOISY, STATES, faults_of, recorded
from swpc_core.signals.streams import Stream
from swpc_core.training.model import Model
from swpc_lab.quality.limits import LIMITS, Limits
from swpc_lab.quality.monitor import Change, Monitor, spells, summarise
from swpc_lab.quality.reference import Reference, measure, middle

CHUNK = 2**12
NOTED_SHARE = 0.05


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
        return watch(stream, Reference(**reference.arrays), rows, self.limits).noted(origin)


def reference_of(streams: Sequence[Stream], limits: Limits = LIMITS) -> Reference:
    return measure([(s.signal, faults_of(s)) for s in streams], streams[0].sfreq, limits)


def dead_channels(streams: Sequence[Stream], limits: Limits = LIMITS) -> dict[str, str]:
    """Those that are stuck or far off the others for most of the time, in half of the runs."""
    channels, states = streams[0].channels, np.array([_lasting_faults(s) for s in streams])
    dead = states.max(axis=0) * (2 * (states > 0).sum(axis=0) >= len(streams))
    if not dead.all():
        live = np.flatnonzero(dead == 0)
        levels = reference_of(streams).levels[:, live]
        excess = (levels - middle(levels)) / 2 / np.log(limits.dead)
        dead[live] = np.select([excess[1] > 1, excess.max(axis=0) < -1], [NOISY, FLAT])
    return {channels[row]: STATES[dead[row]] for row in np.flatnonzero(dead)}


def without(streams: Sequence[Stream], names: Collection[str]) -> list[Stream]:
    rows = [row for row, name in enumerate(streams[0].channels) if name not in names]
    return [stream.of(rows) for stream in streams] if names else list(streams)


def without_dead(streams: Sequence[Stream], origin: str, limits: Limits = LIMITS) -> list[Stream]:
    dead = dead_channels(streams, limits)
    if len(dead) == len(streams[0].channels):
        raise SwpcError(f"{origin}: no channel works: {_named(dead)}")
    if dead:
        log.warning(f"{origin}: leaving out {_named(dead)}")
    return without(streams, dead)


def _named(faults: Mapping[str, str]) -> str:
    return ", ".join(f"{name} ({state})" for name, state in faults.items())


@dataclass(frozen=True)
class Watched:
    stream: Stream
    """With its bad channels rebuilt, and its artifacts unusable."""
    changes: list[Change]
    artifacts_s: dict[str, float]

    @property
    def seconds(self) -> float:
        return len(self.stream.usable) / self.stream.sfreq

    def noted(self, origin: str) -> Stream:
        for line in summarise(self.changes, self.seconds):
            log.warning(f"{origin}: {line}")
        return self.stream

    def mostly_rebuilt(self) -> dict[str, str]:
        """The channels that were for over half of the time, each with its longest fault."""
        running = [Change(c.time_s, {} if c.stopped else c.bad) for c in self.changes]
        lengths: dict[str, Counter[str]] = defaultdict(Counter)
        for (name, state), spans in spells(running, self.seconds).items():
            lengths[name][state] = round(sum(stop - start for start, stop in spans))
        mostly = {name: each for name, each in lengths.items() if 2 * each.total() > self.seconds}
        return {name: each.most_common(1)[0][0] for name, each in mostly.items()}


def watch(
    stream: Stream, reference: Reference, rows: Sequence[int] | None = None, limits: Limits = LIMITS
) -> Watched:
    """If `rows` are given, the other channels are neither judged nor changed."""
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
    mended_run = replace(stream, signal=signal, usable=usable, faults=None)
    return Watched(mended_run, changes, monitor.artifacts_s)


def watch_training(
    streams: Sequence[Stream], limits: Limits = LIMITS
) -> tuple[list[Watched], Reference, dict[str, str]]:
    """Monitor runs against their own robust statistics, and name the channels that are left out:
    one that is mostly rebuilt, in half of the runs or more, holds nothing of its own."""
    reference = reference_of(streams, limits)
    watched = [watch(stream, reference, limits=limits) for stream in streams]
    faults = [fault for run in watched for fault in run.mostly_rebuilt().items()]
    runs = Counter(name for name, _ in faults)
    lasting = {name: state for name, state in faults if 2 * runs[name] >= len(streams)}
    if not 0 < len(lasting) < len(streams[0].channels):
        return watched, reference, {}
    watched, reference, others = watch_training(without(streams, lasting), limits)
    return watched, reference, lasting | others


def clean_for_training(
    streams: Sequence[Stream], origins: Sequence[str], limits: Limits = LIMITS
) -> tuple[list[Stream], Reference]:
    watched, reference, lasting = watch_training(streams, limits)
    if lasting:
        origin = "the training data" if origins[1:] else origins[0]
        log.warning(f"{origin}: leaving out {_named(lasting)}")
    cleaned = [run.noted(origin) for run, origin in zip(watched, origins, strict=True)]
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
