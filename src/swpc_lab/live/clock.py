"""Relate a sender's time stamps to this machine's clock."""

import math
from collections import deque

import numpy as np

RATE_TOLERANCE = 0.05
"""A stream may be this much slower or faster than it declares."""
_DRIFT = 1e-3
"""Beyond the measured drift, this many seconds each second don't count as delay."""
_MEMORY_S = 30


class SenderClock:
    """Takes the promptest arrival so far as on time, allowing for a clock that is steadily slow.

    That needs no clock synchronisation, and works for senders that stamp with any clock.
    """

    def __init__(self) -> None:
        self.slowness = 0.0
        """The seconds that the stamps lose each second, at least."""
        self._drift = _DRIFT
        self._offset = math.inf
        self._updated = 0.0
        self._promptest: deque[tuple[float, float]] = deque(maxlen=_MEMORY_S)
        """The smallest offset of each second, and when it was seen."""
        self._second_ends = -math.inf

    def arrived(self, stamp: float, now: float) -> None:
        self._offset = min(self._offset + self._drift * (now - self._updated), now - stamp)
        self._updated = now
        if now < self._second_ends:
            self._promptest[-1] = min(self._promptest[-1], (now - stamp, now))
            return
        if len(self._promptest) > 2:
            offsets, times = np.diff(self._promptest, axis=0).T
            low, high = np.quantile(offsets / times, [0.25, 0.75])
            self.slowness = float(low)
            self._drift = _DRIFT + float(np.clip(high, 0, RATE_TOLERANCE))
        self._promptest.append((now - stamp, now))
        self._second_ends = now + 1

    def local(self, stamp: float) -> float:
        """When a sample with this stamp is due on this machine's clock."""
        return stamp + self._offset
