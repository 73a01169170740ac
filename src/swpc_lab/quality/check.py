"""How each channel of some recordings fares, for `inspect` and a decoder's page.

It takes the steps that a fit takes, so that all three name the same faults.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from swpc_core.errors import SwpcError
from swpc_core.settings.settings import Filter
from swpc_core.signals.filtering import StreamFilter
from swpc_core.signals.prepare import through
from swpc_core.signals.recording import Recording, working_rate
from swpc_core.signals.streams import Stream
from swpc_lab.quality.limits import LIMITS, Limits
from swpc_lab.quality.monitor import Spans, spells, times
from swpc_lab.quality.reference import Reference
from swpc_lab.quality.streams import dead_channels, watch, watch_training, without


@dataclass(frozen=True)
class Health:
    size_uv: float
    """The median root mean square of its seconds."""
    seconds: float
    left_out: str = ""
    """Its fault, if it has one for so long that a fit leaves it out."""
    artifacts: float = 0.0
    """The share of the time."""
    spells: dict[str, Spans] = field(default_factory=dict)
    """When it was in each bad state, in the time of each run."""

    def share(self, state: str) -> float:
        return sum(stop - start for start, stop in self.spells[state]) / self.seconds

    @property
    def bad(self) -> float:
        return 1.0 if self.left_out else sum(map(self.share, self.spells))


def check_streams(
    streams: Sequence[Stream], reference: Reference | None = None, limits: Limits = LIMITS
) -> tuple[dict[str, Health], float]:
    """Each channel's health, and the share of the time that is not clean.

    They are judged against a decoder's `reference`, or else against themselves.
    """
    channels, second = streams[0].channels, round(streams[0].sfreq)
    left_out = {} if reference else dead_channels(streams, limits)
    if reference:
        watched = [watch(stream, reference, limits=limits) for stream in streams]
    elif len(left_out) < len(channels):
        watched, _, lasting = watch_training(without(streams, left_out), limits)
        left_out |= lasting
    else:
        watched = []
    seconds, found = sum(len(stream.usable) for stream in streams) / streams[0].sfreq, {}
    for row, name in enumerate(channels):
        whole = [s.signal[row, : len(s.usable) // second * second] for s in streams]
        sizes = np.concatenate(whole).reshape(-1, second).std(axis=1, dtype=float)
        artifacts = sum(run.artifacts_s.get(name, 0) for run in watched) / seconds
        found[name] = Health(float(np.median(sizes)), seconds, left_out.get(name, ""), artifacts)
    for run in watched:
        for (name, state), spans in spells(run.changes, run.seconds).items():
            found[name].spells.setdefault(state, []).extend(spans)
    return found, 1 - sum(run.stream.usable.mean() * run.seconds for run in watched) / seconds


def check_recording(recording: Recording) -> tuple[dict[str, str], float]:
    """Each channel's state in words, and the share of the samples that are not clean."""
    if recording.signal.shape[1] < 2 * recording.sfreq:
        raise SwpcError("it is shorter than 2 s")
    rate = working_rate(recording.sfreq)
    chain = StreamFilter(Filter(), recording.sfreq, rate, None, len(recording.channels))
    found, spoilt = check_streams([through(chain, recording, rate)])
    states = {}
    for name, health in found.items():
        words = [f"{state} at {times(spans)}" for state, spans in health.spells.items()]
        lasting = health.left_out and f"{health.left_out} for most of the time; fit leaves it out"
        states[name] = lasting or "; ".join(words) or "good"
    return states, spoilt
