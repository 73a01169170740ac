"""Relate a sender's time stamps to this machine's clock."""

import math

_DRIFT = 1e-3
"""Clocks may run apart by this many seconds each second without it counting as delay."""


class SenderClock:
    """Takes the promptest arrival so far as on time.

    That needs no clock synchronisation, and works for senders that stamp with any clock.
    """

    def __init__(self) -> None:
        self._offset = math.inf
        self._updated = 0.0

    def arrived(self, stamp: float, now: float) -> None:
        self._offset = min(self._offset + _DRIFT * (now - self._updated), now - stamp)
        self._updated = now

    def local(self, stamp: float) -> float:
        """When a sample with this stamp is due on this machine's clock."""
        return stamp + self._offset
