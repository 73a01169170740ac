"""Settings of SWPC+."""

from typing import Annotated, Any

from pydantic import Field, field_validator

from swpc_core.settings.section import (
    Count,
    NonNegative,
    OptionalPositive,
    Positive,
    Section,
    Share,
)

LOWEST_HZ = 7.0
"""Below it, cue responses and eye movements give the class away."""

Bands = tuple[tuple[Positive, Positive], ...]


class SwpcPlus(Section):
    """SWPC+. Its threshold follows from `false_per_min`."""

    bands_hz: Annotated[Bands, Field(min_length=1)] = ((8, 14), (14, 30))
    """The filter bank. No band may reach under 7 Hz."""
    parts: Annotated[Count, Field(le=4)] = 2
    """The change detector also reads each band cut into this many equal parts."""
    channels: Count = 37
    """Most channels to use: those nearest to C3, Cz and C4."""
    alignment_s: OptionalPositive = 60.0
    """Memory of the running covariance that aligns the stream; `null` keeps the training one."""
    baseline_s: Positive = 2.0
    """Memory of the running mean that the change detector compares a window with."""
    change_share: Share = 0.6
    """The change detector's share of the gate.
    The level detector has the rest, but not across subjects."""
    fixed_share: Share = 0.5
    """The fixed view's share of the class scores. The aligned view has the rest."""
    drift_s: OptionalPositive = 30.0
    """Memory of the guard against a session's shift of the level detector; `null` turns it off."""
    sureness: NonNegative = 0.5
    """How much a clear class adds to the gate, so that an unsure one is slow to give a command."""
    smoothing_s: OptionalPositive = 0.8
    """Memory of the running mean over all scores; `null` scores each window alone."""
    penalty: Positive = 0.06
    """The classifiers' ridge penalty, as a share of the features' total variance, times √trials."""
    gate_penalty: Positive = 0.015
    """The same for the two detectors."""
    sharpening: Annotated[Positive, Field(le=8)] = 2.0
    """The power that the eigenvalues of the classifiers' and the level detector's weights are
    raised to; 1 keeps them."""
    neighbourhood_m: OptionalPositive = 0.2
    """A pair of electrodes this far apart counts 1/e as much; `null` counts all pairs the same."""
    mirror: Share = 0.4
    """Weight of a left-right mirrored copy of the training data, where the names allow one."""
    transfer_share: Share = 0.25
    """In `transfer`, the share of the model that was trained on the other subjects."""

    @field_validator("bands_hz")
    @classmethod
    def _allowed(cls, bands: Bands) -> Bands:
        for low, high in bands:
            if low < LOWEST_HZ:
                raise ValueError(f"{low:g} Hz is under {LOWEST_HZ:g} Hz, where cues leave traces")
            if low >= high:
                raise ValueError(f"the low edge {low:g} must be under the high edge {high:g}")
        return bands


ABLATIONS: dict[str, tuple[str, dict[str, Any]]] = {
    "no_alignment": ("Without running alignment", {"swpc_plus.alignment_s": None}),
    "no_change": ("Without the change detector", {"swpc_plus.change_share": 0}),
    "no_level": ("Without the level detector", {"swpc_plus.change_share": 1}),
    "no_sureness": ("Without class sureness", {"swpc_plus.sureness": 0}),
    "no_smoothing": ("Without smoothing", {"swpc_plus.smoothing_s": None}),
    "no_neighbourhood": ("Without electrode distances", {"swpc_plus.neighbourhood_m": None}),
    "no_confidence": ("Without waiting for a clear class", {"calibration.confidence": 0}),
    "fixed_dwell": ("Without calibrating the dwell", {"calibration.longest_dwell_s": 0}),
    "no_mirror": ("Without mirroring", {"swpc_plus.mirror": 0}),
    "no_sharpening": ("Without sharpening", {"swpc_plus.sharpening": 1}),
    "no_fixed": ("Without the fixed view's classifier", {"swpc_plus.fixed_share": 0}),
    "no_parts": ("Without the finer bands", {"swpc_plus.parts": 1}),
    "no_drift": ("Without the drift guard", {"swpc_plus.drift_s": None}),
}
"""Rows of the ablation table: a name, its label, and the settings that it overrides."""
