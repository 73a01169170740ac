"""Find a channel that has stopped moving with its neighbours, even if its size looks right."""

import numpy as np

from swpc_lab.quality.levels import middle
from swpc_lab.quality.limits import Limits
from swpc_lab.quality.reference import TINY, Reference, ridged


class Strays:
    """Watches what is left of each channel once the good others have predicted it."""

    def __init__(self, reference: Reference, limits: Limits) -> None:
        self._reference, self._limits = reference, limits
        self._usual = np.zeros(len(reference.covariance))
        """The log power that is left today, against the training data."""
        self._blocks = 0

    def regroup(self, good: np.ndarray) -> None:
        covariance = ridged(self._reference.covariance, self._limits.stray_ridge)
        inverse, remains = np.linalg.inv(covariance[np.ix_(good, good)]), np.eye(len(good))
        remains[np.ix_(good, good)] = inverse
        remains[np.ix_(~good, good)] = -covariance[np.ix_(~good, good)] @ inverse
        sizes = np.sqrt((remains @ covariance * remains).sum(axis=1, keepdims=True))
        self._remains, self._good = remains / sizes, good

    def measure(self, block: np.ndarray, gain: float) -> np.ndarray:
        """Each channel's log amplitude against the usual. `gain` is the signal's own."""
        left = self._remains @ block / gain
        return np.asarray(np.log((left * left).mean(axis=1) + TINY) - self._usual) / 2

    def scattered(self, excess: np.ndarray) -> bool:
        """The channels have parted from each other, which no change of gain does."""
        return bool(middle(excess)[0] > np.log(self._limits.same_colour))

    def find(self, excess: np.ndarray, *, room: bool) -> np.ndarray:
        """Take a block without an artifact. A stray raises its neighbours too, so of the good
        channels only the worst is named, and only if there is `room` to rebuild it."""
        limits, over = self._limits, excess > np.log(self._limits.stray)
        worst = np.where(self._good, excess, -np.inf).argmax()
        strays = over & ~self._good
        strays[worst] = over[worst] and room
        self._blocks += 1
        memory = min(self._blocks, limits.follow_s / limits.block_s)
        step = (2 * excess).clip(-1, 1) * (self._good & ~strays) / memory
        self._usual = np.minimum(self._usual + step, np.log(limits.drift))
        return np.asarray(strays)
