"""Settings of SWPC's networks and of their training."""

from typing import Annotated, Literal

from pydantic import Field

from swpc_core.settings.section import (
    Count,
    CountOrZero,
    NonNegative,
    Number,
    OpenShare,
    OptionalNonNegative,
    OptionalPositive,
    Positive,
    Section,
    Share,
)


class Network(Section):
    """EEGNet, in both modules."""

    temporal_filters: Count = 8
    """F1, the number of temporal filters."""
    depth: Count = 2
    """D, the spatial filters per temporal filter."""
    separable_filters: Count = 16
    """F2, the outputs of the separable convolution."""
    temporal_kernel_s: Positive = 0.5
    """Length of the temporal filters."""
    separable_kernel: Count = 16
    """Length of the separable convolution, in pooled samples."""
    pools: tuple[Count, Count] = (4, 8)
    """Widths of the two average poolings."""
    dropout: Annotated[Number, Field(ge=0, lt=1)] = 0.25
    """Share of activations dropped after each pooling."""
    spatial_max_norm: OptionalPositive = 1.0
    """Largest norm of a spatial filter; `null` for no limit."""
    head_max_norm: OptionalPositive = 0.25
    """Largest norm of a class's weights in the head; `null` for no limit."""


class Training(Section):
    """Supervised training: find the best epoch count on held-out trials, then train on all."""

    learning_rate: Positive = 5e-4
    """Adam's learning rate."""
    batch_size: Annotated[Count, Field(ge=4)] = 32
    """Largest batch, in SSL too. An epoch is cut into batches of near-equal size."""
    validation_share: OpenShare = 0.4
    """Share of the trials held out; whole subjects where there are at least four."""
    patience: Count = 30
    """Epochs without a better validation loss before the search stops."""
    min_steps: CountOrZero = 500
    """Optimiser steps before the patience starts. The final fit makes at least as many."""
    min_epochs: Count = 100
    """The same floor in epochs. Without the floors, small sets stop at chance."""
    max_epochs: Count = 500
    """Ceiling on the epoch count. It overrides the floors."""
    fixed_window_s: OptionalNonNegative = None
    """Always take the window that starts this long into a trial; `null` draws one each epoch."""


class ClassifierSsl(Section):
    """Self-supervised refinement of the classifier. SSL baselines share the first two keys."""

    epochs: CountOrZero = 40
    """Epochs of refinement."""
    learning_rate: Positive = 5e-5
    """Adam's learning rate."""
    momentum: Share = 0.9995
    """λ of the moving-average extractor."""
    sigma: Positive = 2.0
    """σ of the Gaussian kernel."""
    kernel: Literal["per_sample", "literal"] = "per_sample"
    """`literal` sums a batch's distances inside one exponential, as the paper prints it."""


class PrescreenerSsl(ClassifierSsl):
    """Self-supervised refinement of the prescreener. SSL baselines share the first two keys."""

    delta: NonNegative = 0.3
    """δ, the weight of the term that pushes away mixtures of rest and MI."""


class Augmentation(Section):
    """The four augmentations that make views of a window."""

    noise: NonNegative = 0.5
    """Amplitude of the uniform noise, in standard deviations of the window."""
    scales: tuple[Positive, Positive] = (0.75, 1.25)
    """The two scale factors."""
    channel_share: OpenShare = 0.2
    """Share of the channels zeroed: at least one, never all."""
    time_share: OpenShare = 0.2
    """Share of the samples zeroed."""
    time_segments: Count = 2
    """Segments that the zeroed samples fall into."""
