"""A fault to put into simulated or replayed signal."""

from typing import Literal

from swpc_core.config.section import NonNegative, OptionalPositive, Positive, Section


class Fault(Section):
    """One fault of the electrodes or the amplifier."""

    kind: Literal["flat", "railed", "missing", "loose", "noise", "spike", "first_sample"]
    """`loose` replaces the signal by noise, `noise` adds it, and `spike` is one railed sample."""
    channels: tuple[str, ...] = ()
    """The channels that it hits; without any, all."""
    start_s: NonNegative = 0
    """When it begins."""
    length_s: OptionalPositive = None
    """How long it lasts; by default, to the end."""
    noise_uv: Positive = 200
    """The standard deviation of `loose` and `noise`."""
    runs: Literal["test", "train", "all"] = "test"
    """The simulated runs that have it."""
