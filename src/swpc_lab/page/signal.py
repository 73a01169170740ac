"""Is the signal good? Each channel's size, and how long it was faulty."""

from dataclasses import dataclass

import numpy as np

from swpc_core.signals.channels import among, match_channels
from swpc_lab.decoder.evidence import Evidence, filtered
from swpc_lab.quality.check import Health, check_streams

MOST_FAULTY = 0.1
"""A channel that is faulty for more of the time is named, and left off the scalp patterns."""
ODD_SIZE = 4
"""So is one that is this many times larger or smaller than the middle one."""


@dataclass(frozen=True)
class Channel:
    name: str
    read: bool
    """By the decoder."""
    health: Health
    relative_size: float

    @property
    def complaint(self) -> str:
        health = self.health
        if health.left_out:
            return f"{health.left_out} for most of the time"
        if (faulty := health.bad + health.artifacts) > MOST_FAULTY:
            shares = {state: health.share(state) for state in health.spells}
            shares["artifacts"] = health.artifacts
            return f"{max(shares, key=shares.__getitem__)} {faulty:.0%} of the time"
        if not 1 / ODD_SIZE < self.relative_size < ODD_SIZE:
            return f"{self.relative_size:.2g} times the usual size"
        return ""

    @property
    def state(self) -> str:
        health = self.health
        brief = (
            f"{state} for {health.share(state) * health.seconds:.0f} s" for state in health.spells
        )
        return self.complaint or ", ".join(brief) or "good"


def measure(evidence: Evidence) -> list[Channel]:
    """As the notes of the fit or of the evaluation found them."""
    decoder, names = evidence.decoder, evidence.wide[0].channels
    streams = [filtered(decoder, run, names) for run in evidence.wide]
    found, read = check_streams(streams)[0], among(names, decoder.channels_read)
    if read and decoder.reference and not evidence.cross_validated:
        reference = decoder.reference.of(match_channels(read, decoder.channels, "the decoder"))
        narrow = [stream.with_channels(read, stream.name) for stream in streams]
        found |= check_streams(narrow, reference, decoder.limits)[0]
    usual = max(float(np.median([health.size_uv for health in found.values()])), 1e-9)
    return [Channel(name, name in read, found[name], found[name].size_uv / usual) for name in names]


def plain(channel: str) -> str:
    """Without the dots that some EDF files pad a name with."""
    return channel.rstrip(". ") or channel
