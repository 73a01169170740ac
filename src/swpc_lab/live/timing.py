"""Date a live stream's samples by the rules that hold for files."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from swpc_lab.readers.stamps import Pace, find_losses, measure_pace, set_backs

_MEMORY_S = 20.0


@dataclass(frozen=True)
class Stretch:
    """Samples with none missing between them."""

    samples: np.ndarray
    """(channels, samples)."""
    taken: np.ndarray
    """When each was taken, on the sender's clock."""
    lost: int = 0
    """How many are missing just before."""
    restarted: bool = False
    """The sender's clock was set back just before."""


class SampleTimer:
    """Samples whose stamps run ahead wait until those fall back, or prove a loss. That delays no
    command: the rest of a burst follows at once, and after a loss a window must fill anyway."""

    def __init__(self, sfreq: float, n_channels: int) -> None:
        self._sfreq = sfreq
        self.pace = Pace(1 / sfreq, 0.0)
        self.measured_on = 0
        """How many samples the pace was measured on."""
        self._held = np.empty((n_channels, 0))
        self._stamps = np.empty(0)
        """The recent ones, ending with those of the held samples."""
        self._last_taken = np.empty(0)
        self._unmeasured = 0
        self._restarted = False

    def feed(self, chunk: np.ndarray, stamps: np.ndarray) -> list[Stretch]:
        """Take (channels, samples), and return the samples that can be dated by now."""
        if np.diff(stamps, prepend=self._stamps[-1:]).min(initial=0) >= 0:
            return self._take(chunk, stamps)
        joined = np.append(self._stamps, stamps)
        backs = [at - len(self._stamps) for at in set_backs(joined, self.pace.period_s)]
        stretches, start = [], 0
        for at in (at for at in backs if at >= 0):
            stretches += self._take(chunk[:, start:at], stamps[start:at])
            self._held, self._stamps, self._last_taken = chunk[:, :0], stamps[:0], stamps[:0]
            self._restarted, start = True, at
        return stretches + self._take(chunk[:, start:], stamps[start:])

    def refresh(self) -> None:
        """Measure the pace anew, once a second. That takes milliseconds, so call it when idle."""
        if min(self._unmeasured, len(self._stamps)) >= self._sfreq:
            self.pace, self._unmeasured = measure_pace(self._stamps, self._sfreq), 0
            self.measured_on = len(self._stamps)

    def _take(self, chunk: np.ndarray, stamps: np.ndarray) -> list[Stretch]:
        self._held = np.concatenate([self._held, chunk], axis=1)
        n_held = self._held.shape[1]
        kept = max(round(_MEMORY_S * self._sfreq), n_held)
        self._stamps = np.append(self._stamps, stamps)[-kept:]
        self._unmeasured += len(stamps)
        # It can't wait if the pace is unknown or stale, or if a loss may have to be judged.
        if self._unmeasured >= self.measured_on or n_held >= len(stamps) + self._sfreq / 2:
            self.refresh()
        return self._release(n_held) if self.measured_on and len(stamps) else []

    def _release(self, n_held: int) -> list[Stretch]:
        first = len(self._last_taken)
        stamps = np.append(self._last_taken, self._stamps[-n_held:])
        taken, lost, proven = find_losses(stamps, self.pace)
        taken, lost = taken[first:proven], lost[first:proven]
        if not len(taken):
            return []
        edges = [0, *np.flatnonzero(lost[1:]) + 1, len(taken)]
        stretches = [
            Stretch(self._held[:, a:b], taken[a:b], int(lost[a]), self._restarted and a == 0)
            for a, b in pairwise(edges)
        ]
        self._held, self._last_taken = self._held[:, len(taken) :], taken[-1:]
        self._restarted = False
        return stretches
