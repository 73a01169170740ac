"""The controls: decoders that should fail, unless the scores come from something else than imagery.

This is what planning a run needs of them. `evaluation/controls.py` has their channels and verdicts.
"""

from typing import Any

from swpc_core.errors import SwpcError

CONTROLS = {"far": "Far from motor cortex", "muscle": "Muscle frequencies"}
"""`far` is the method itself on other channels; `muscle` is `MUSCLE_METHOD` on another band."""
MUSCLE_METHOD = "swpc_plus"
MUSCLE_HZ = (35.0, 70.0)
"""Above the motor rhythms. The top comes down to what the rate allows."""
NARROWEST_HZ = 10.0
MOST_MUSCLE_CHANNELS = 64


class NotAllowed(SwpcError):
    """The recording cannot give this control. The message says why, as a clause."""


def muscle_band(rate_hz: float) -> tuple[float, float]:
    """At the working rate."""
    low, high = MUSCLE_HZ[0], min(MUSCLE_HZ[1], float(int(0.45 * rate_hz)))
    if high - low < NARROWEST_HZ:
        raise NotAllowed(f"a rate of {rate_hz:g} Hz is too low for muscle frequencies")
    return low, high


def muscle_settings(rate_hz: float) -> dict[str, Any]:
    """What the muscle control overrides, by dotted key."""
    band = muscle_band(rate_hz)
    return {"filter.band_hz": band, "swpc_plus.bands_hz": (band,)}
