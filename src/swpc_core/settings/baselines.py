"""Settings of the eleven baselines."""

from typing import Annotated

from pydantic import Field

from swpc_core.settings.section import (
    Count,
    CountOrZero,
    NonNegative,
    OpenShare,
    Positive,
    Section,
    Share,
)


class Byol(Section):
    """BYOL."""

    momentum: Share = 0.97
    """The target's momentum at the start; it climbs to 1 along a cosine."""
    hidden: Count = 256
    """Hidden width of the projector and the predictor."""
    width: Count = 64
    """Their output width."""


class Simclr(Section):
    """SimCLR."""

    temperature: Positive = 0.5
    """Temperature of NT-Xent."""
    width: Count = 128
    """Width of the two-layer projector."""


class Moco(Section):
    """MoCo."""

    momentum: Share = 0.999
    """Momentum of the key encoder."""
    temperature: Positive = 0.07
    """Temperature of the contrast."""
    width: Count = 128
    """Width of the linear head."""
    queue: Count = 4096
    """Longest queue of keys. It never holds more than half the training set."""


class Contrawr(Section):
    """ContraWR."""

    momentum: Share = 0.9995
    """Momentum of the encoder of the positives."""
    sigma: Positive = 2.0
    """σ of the Gaussian kernel."""
    margin: NonNegative = 0.2
    """δ, the margin."""
    temperature: Positive = 0.3
    """Temperature of the weights that average the world vector."""


class Sscl(Section):
    """The stand-in for SSCL."""

    temperature: Positive = 0.5
    """Temperature of NT-Xent."""


class Ou2022(Section):
    """Ou2022."""

    blocks: Annotated[Count, Field(ge=2)] = 4
    """Time blocks that a window is cut into."""
    permuted_share: OpenShare = 0.5
    """Share of a batch that is rearranged."""


class Maml(Section):
    """MAML. It stops as supervised training does; an update counts as one step per task."""

    inner_steps: Count = 5
    """Gradient steps on a task's support set."""
    inner_learning_rate: Positive = 0.01
    """Their size."""
    tasks: Count = 4
    """Tasks per update."""
    shots: Count = 5
    """Support examples per class, and as many queries."""
    learning_rate: Positive = 1e-3
    """The outer Adam's learning rate."""


class Eoa(Section):
    """Ensemble of averages."""

    members: Count = 6
    """Networks in the ensemble."""
    start_step: CountOrZero = 100
    """The running mean copies the live weights until this step."""


class Jts(Section):
    """JTS."""

    mi_shares: Annotated[tuple[OpenShare, ...], Field(min_length=1)] = (0.25, 0.5, 0.75)
    """For each added window at a trial's onset, the share of it that is imagery."""


class Cec(Section):
    """CEC."""

    filters: Count = 6
    """CSP filters per class, at most one per channel."""


class Song2022(Section):
    """Song2022."""

    bands_hz: Annotated[tuple[tuple[Positive, Positive], ...], Field(min_length=1)] = (
        (8, 13),
        (13, 30),
    )
    """Bands whose power is compared with rest."""
    motor_channels: Annotated[tuple[str, ...], Field(min_length=1)] = ("C3", "Cz", "C4")
    """Channels of the first detector; the nearest electrodes stand in for absent ones."""
    detect_threshold: OpenShare = 0.5
    """Threshold of the first detector."""
    veto_threshold: OpenShare = 0.5
    """Threshold of the second, which vetoes false detections."""
