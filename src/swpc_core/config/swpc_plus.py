"""Settings of SWPC+."""

from typing import Annotated, Any

from pydantic import Field

from swpc_core.config.section import Count, Number, OptionalPositive, Positive, Section

LOWEST_HZ = 7.0
"""Below it, cue responses and eye movements give the class away."""

Edge = Annotated[Number, Field(ge=LOWEST_HZ)]


class SwpcPlus(Section):
    """SWPC+."""

    bands_hz: Annotated[tuple[tuple[Edge, Edge], ...], Field(min_length=1)] = ((8, 14), (14, 30))
    """The filter bank. No edge may lie under 7 Hz."""
    channels: Count = 26
    """Most channels to use: those nearest the motor cortex."""
    alignment_s: OptionalPositive = 60.0
    """Memory of the running covariance that aligns the stream. `null` keeps the training one."""
    baseline_s: OptionalPositive = 3.0
    """Memory of the running mean that the gate compares a window with. `null` for none."""
    penalty: Positive = 10.0
    """Strength of the linear models' regularisation."""


ABLATIONS: dict[str, tuple[str, dict[str, Any]]] = {
    "no_alignment": ("Without running alignment", {"swpc_plus.alignment_s": None}),
    "no_baseline": ("Without the running baseline", {"swpc_plus.baseline_s": None}),
}
"""Rows of the ablation table: a name, its label, and the settings that it overrides."""
