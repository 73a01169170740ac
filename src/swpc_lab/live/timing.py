"""Date a live stream's samples: which are missing, their rate, and when each was due here."""

import math
from collections import deque
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from swpc_lab.readers.stamps import DRIFT, JITTER_S, Pace, find_losses, measure_pace, set_backs

_RATE_TOLERANCE = 0.05
"""A stream may be this much slower or faster than it declares."""
_NEAR = 0.03
_RATE_PROOF_S = 0.45
"""Stamps must part from the count by this much to prove a very different rate; twice, another."""
_LONGEST_FILL_S = 3.0
"""Enough missing signal to end any run of windows and any refractory time."""
_LONGEST_BURST_S = 1.0
_LATEST_S = 1e15
"""A stamp beyond this, like NaN, is no time in seconds."""
_DRIFT = 1e-3
"""Beyond the measured drift, this many seconds each second don't count as delay."""
_CLOCK_MEMORY_S = 30
_MEMORY_S = 20.0
_BACKLOG_S = 1.5
"""Stamps that creep ahead may yet fall back. Beyond this, the samples count as lost."""


class Timeline:
    """One connection's samples, counted from its first, against this machine's clock.

    One thread feeds it, and any may ask it.
    """

    def __init__(self, sfreq: float, n_channels: int) -> None:
        self.dropouts = 0
        self.samples = 0
        """How many were given out, with the missing ones."""
        self._sfreq, self._timer, self._clock = sfreq, SampleTimer(sfreq, n_channels), SenderClock()
        self._last_stamp = self._last_taken = self._start = self._newest = 0.0

    def feed(self, chunk: np.ndarray, stamps: np.ndarray, now: float) -> np.ndarray:
        """Take (channels, samples) that arrived at `now`, and return those that can be dated.

        Lost samples are NaN, so that no window joins the two sides of a dropout.
        """
        parts, counted = [chunk[:, :0]], np.arange(1, len(stamps) + 1) / self._sfreq
        if not (known := np.abs(stamps) < _LATEST_S).all():  # count on from one that makes sense
            start = (stamps - counted)[known][0] if known.any() else self._last_stamp
            stamps = np.where(known, stamps, start + counted)
        self._last_stamp = float(stamps[-1])
        for stretch in self._timer.feed(chunk, stamps):
            if stretch.restarted:
                self._clock = SenderClock()
            if stretch.lost or stretch.restarted:
                missing = min(stretch.lost or math.inf, _LONGEST_FILL_S * self._sfreq)
                parts.append(np.full((len(chunk), round(missing)), np.nan))
                self.dropouts += 1
            parts.append(stretch.samples)
            self._last_taken = float(stretch.taken[-1])
        samples = np.hstack(parts)
        self.samples += samples.shape[1]
        self._clock.arrived(float(stamps[-1]), now)
        self._newest = self._clock.local(float(stamps[-1]))
        self._start = self._clock.local(self._last_taken) - self.samples / self._sfreq
        return samples

    def idle(self) -> None:
        """Do the work that takes milliseconds. Call it when no decision waits."""
        self._timer.refresh()

    def due(self, time_s: float) -> float:
        """When the signal that ends at this recent time of the stream was due."""
        return self._start + time_s

    def position(self, time: float) -> float:
        """The number of the sample that was taken at this recent time of the machine's clock."""
        return (time - self._start) * self._sfreq - 1

    def lag_s(self, now: float) -> float:
        """How long ago the newest sample was due."""
        return now - self._newest

    @property
    def burst_s(self) -> float:
        """How long the amplifier usually keeps samples before it hands them over."""
        return min(self._timer.pace.burst_s, _LONGEST_BURST_S)

    @property
    def wrong_rate_hz(self) -> float | None:
        """The rate at which samples come, if it is too far from the declared one to decode."""
        # A sender that stamps by counting shows its true rate only by when samples arrive.
        rate = (1 - max(self._clock.slowness, 0)) / self._timer.pace.period_s
        return rate if abs(rate / self._sfreq - 1) > _RATE_TOLERANCE else None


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
        self._first_stamp, self._received, self._crept_s = math.nan, 0, 0.0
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
            self._restarted, self._received, start = True, 0, at
        return stretches + self._take(chunk[:, start:], stamps[start:])

    def refresh(self) -> None:
        """Measure the pace anew, once a second. That takes milliseconds, so call it when idle."""
        if min(self._unmeasured, len(self._stamps)) < self._sfreq:
            return
        # A clock that was found a little off stays so, until the stamps show another.
        near = abs(self.pace.period_s * self._sfreq - 1) < _NEAR
        pace = measure_pace(self._stamps, 1 / self.pace.period_s if near else self._sfreq)
        counted_s = self._received / self._sfreq
        # A backlog that grows or shrinks looks like another rate, but not since the first sample.
        slower = pace.period_s * self._sfreq - 1
        parted_s = np.sign(slower) * (self._stamps[-1] - self._first_stamp - counted_s)
        proof_s = (_RATE_PROOF_S if abs(slower) > 0.4 else 2 * _RATE_PROOF_S) + _NEAR * counted_s
        if abs(slower) > _NEAR and parted_s < proof_s:
            pace = replace(pace, period_s=1 / self._sfreq)
        if not self.measured_on and pace.jitter_s > pace.period_s:
            pace = replace(pace, jitter_s=JITTER_S[1])  # one second shows too little of it
        self.pace, self.measured_on, self._unmeasured = pace, len(self._stamps), 0

    def _take(self, chunk: np.ndarray, stamps: np.ndarray) -> list[Stretch]:
        self._held = np.concatenate([self._held, chunk], axis=1)
        n_held = self._held.shape[1]
        kept = max(round(_MEMORY_S * self._sfreq), n_held)
        self._stamps = np.append(self._stamps, stamps)[-kept:]
        self._unmeasured += len(stamps)
        if len(stamps) and not self._received:
            self._first_stamp = stamps[0]
        self._received += len(stamps)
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
        if first:
            counted_s = (len(taken) + lost.sum()) * self.pace.period_s * (1 + DRIFT)
            self._crept_s = max(self._crept_s + taken[-1] - stamps[0] - counted_s, 0)
        if self._crept_s > _BACKLOG_S + self.pace.burst_s:
            lost[0] += round(self._crept_s / self.pace.period_s)
            self._crept_s = 0.0
        edges = [0, *np.flatnonzero(lost[1:]) + 1, len(taken)]
        stretches = [
            Stretch(self._held[:, a:b], taken[a:b], int(lost[a]), self._restarted and a == 0)
            for a, b in pairwise(edges)
        ]
        self._held, self._last_taken = self._held[:, len(taken) :], taken[-1:]
        self._restarted = False
        return stretches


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
        self._promptest: deque[tuple[float, float]] = deque(maxlen=_CLOCK_MEMORY_S)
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
            self._drift = _DRIFT + float(np.clip(high, 0, _RATE_TOLERANCE))
        self._promptest.append((now - stamp, now))
        self._second_ends = now + 1

    def local(self, stamp: float) -> float:
        """When a sample with this stamp is due on this machine's clock."""
        return stamp + self._offset
