"""The numbers that scoring depends on besides the settings. Each model records its own."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any


@dataclass(frozen=True)
class Constants:
    """The defaults are those that new models get."""

    update_s: float = 0.125
    """About how often a window is scored. Those in between overlap it, and repeat its scores."""
    logits_per_score: float = 6.0
    """Read-outs are fitted to ±1 and shrunk well inside that. This spreads them over 0 to 1."""
    softness: float = 2.0
    """The s of `tangent`. A larger one brings the map closer to linear."""
    shrinkage: float = 0.05
    """Share of the mean power added to a reference, so that no empty direction is amplified."""
    early_shrinkage: float = 0.3
    """A reference made of few windows is shrunk further, by this share at first."""
    early_s: float = 1.5
    """The time over which that share fades."""
    refresh_s: float = 2.0
    """How often the alignment follows its reference."""
    power_limit: float | None = 5.0
    """A window enters the reference with at most this many times the reference's power."""
    patience_s: float = 20.0
    """A reference that has been that many times too loud for this long is started afresh."""
    drift_limit: float = 0.1
    """The gate's score is lowered by as much as its running mean exceeds this."""


_FIRST_RELEASE = {
    "update_s": 0.125,
    "logits_per_score": 6.0,
    "softness": 2.0,
    "shrinkage": 0.05,
    "early_shrinkage": 0.3,
    "early_s": 1.5,
    "refresh_s": 2.0,
    "power_limit": None,
    "patience_s": 0.0,
    "drift_limit": 0.0,
}
"""For models that record none. These never change."""


def recorded(info: Mapping[str, Any]) -> Constants:
    known = {**_FIRST_RELEASE, **info}
    return Constants(**{field.name: known[field.name] for field in fields(Constants)})
