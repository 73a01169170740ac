"""A method's probabilities for every window of a stream, before any decision."""

from dataclasses import dataclass

import numpy as np

UNUSABLE = -1.0
"""The gate value of a window that is blocked for its signal: under every threshold, even 0."""


@dataclass(frozen=True)
class Outputs:
    gate: np.ndarray
    """Probability of MI, (windows,)."""
    classes: np.ndarray
    """Probability of each class, (windows, classes)."""
