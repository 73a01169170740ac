"""The numbers by which the monitor judges signal."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from swpc_core.signals.faults import Factor, Seconds, SignalLimits, Size


@dataclass(frozen=True)
class Limits(SignalLimits):
    """A decoder file stores these. Factors are of amplitude, against a channel's usual level.

    A pair has one factor for the whole band and one for its upper part, where noise and muscle
    stand out and the rhythms that imagery changes don't.
    """

    # Artifacts
    block_s: Annotated[Seconds, Field(le=10)] = 0.25
    """Power is summed over blocks of this length."""
    rhythm_hz: Size = 10.5
    """The upper part of the band is what a broad notch at this frequency leaves."""
    loud: tuple[Factor, Factor] = (8, 5)
    """One channel this loud is an artifact."""
    widespread: tuple[Factor, Factor] = (4.5, 3)
    """So are more channels than can be spared at this loudness."""
    faint: Factor = 10
    """A channel this much weaker than usual is flat."""

    # Bad channels
    dead: Factor = 12
    """A channel that is usually this much noisier or weaker than the others isn't trained on."""
    stray: Factor = 3
    """A channel is noisy if what the others can't predict of it is this much larger."""
    stray_ridge: Size = 0.02
    """As `ridge`, for that prediction. It is larger, so that a new day's gains don't count."""
    spare: Annotated[float, Field(ge=0, lt=1)] = 0.32
    """The share of channels that can be rebuilt. Two of three don't stand in for the third."""
    doubt_s: Seconds = 5
    """A channel's blocks with an artifact are counted with this memory."""
    doubts: tuple[Size, Size, Size] = (1.75, 3.5, 4)
    """The count under which it is back, that over which it is bad, and the highest count."""
    ridge: Size = 0.003
    """Share of each channel's power taken as noise of its own when rebuilding from it."""
    learn_s: Seconds = 20
    """Without training data, this much clean signal shows how to rebuild a channel."""

    # Slow change
    follow_s: Seconds = 30
    """The usual levels follow clean signal with this memory."""
    drift: Factor = 3
    """How far one channel's level may move from the others'."""
    settled_s: Seconds = 8
    """After this much clean signal, a stream has shown its level."""
    new_level_s: tuple[Seconds, Seconds] = (1.5, 15)
    """How long another level must last to become the usual one: if plausible, and if doubtful."""
    same_colour: Factor = 1.4
    """A change of gain moves the band and its upper part alike, within this factor."""

    def spared(self, channels: int) -> int:
        return int(self.spare * channels + 1e-9)


LIMITS = Limits()
FAULTS_ONLY = Limits(loud=(1e6, 1e6), widespread=(1e6, 1e6), faint=1e6, dead=1e6, stray=1e6)
"""For a control that is meant to see artifacts: only stuck and missing channels count."""
