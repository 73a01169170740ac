"""Decode one connection's samples, minding gaps, delays and units. It knows nothing of LSL."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from swpc_lab.decoder.decoder import Decoder
from swpc_lab.decoder.stream import Command
from swpc_lab.live.clock import RATE_TOLERANCE, SenderClock
from swpc_lab.live.timing import SampleTimer
from swpc_lab.readers.units import amplitude, unit_correction

_LONGEST_FILL_S = 3.0
"""Enough missing signal to end any run of windows and any refractory time."""
_LONGEST_BURST_S = 1.0
_RATE_PROOF_S = 0.4
"""Stamps must part from the count by this much before the rate is doubted."""


@dataclass(frozen=True)
class TimedCommand:
    command: Command
    due: float
    """When its last sample was due, on this machine's clock."""


def wrong_rate_hz(timer: SampleTimer, clock: SenderClock, sfreq: float) -> float | None:
    """The rate at which samples come, if it is too far from the declared one to decode."""
    stretch = timer.pace.period_s * sfreq
    if abs(stretch - 1) * timer.measured_on < _RATE_PROOF_S * sfreq:
        stretch = 1.0
    # A sender that stamps by counting shows its true rate only by when samples arrive.
    rate = sfreq / stretch * (1 - max(clock.slowness, 0))
    return rate if abs(rate / sfreq - 1) > RATE_TOLERANCE else None


class Microvolts:
    """Holds samples back until a second of live signal has shown what their unit is."""

    def __init__(self, sfreq: float, rows: Sequence[int], origin: str, scale: float) -> None:
        self._sfreq, self._rows, self._origin, self._scale = sfreq, rows, origin, scale
        self._factor: float | None = None
        self._held: tuple[np.ndarray, np.ndarray] | None = None

    def __call__(self, chunk: np.ndarray, stamps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self._factor is not None:
            return chunk * self._factor, stamps
        if self._held:
            chunk, stamps = np.hstack([self._held[0], chunk]), np.append(self._held[1], stamps)
        empty = chunk[:, :0], stamps[:0]
        if len(stamps) < self._sfreq:
            self._held = chunk, stamps
            return empty
        self._held, used = empty, chunk[self._rows]
        if amplitude(used, self._sfreq) == 0:
            return np.full_like(chunk, np.nan), stamps
        self._factor = self._scale * unit_correction(used * self._scale, self._sfreq, self._origin)
        return chunk * self._factor, stamps


class Session:
    def __init__(
        self, decoder: Decoder, sfreq: float, channels: Sequence[str], origin: str, scale: float = 1
    ) -> None:
        self.stream = decoder.stream(sfreq, channels, origin)
        self.dropouts = 0
        self.push = self.stream.push
        """Everything that is decoded goes through this, so a log can take its place."""
        self.sfreq = sfreq
        self._clock = SenderClock()
        self._timer = SampleTimer(sfreq, len(channels))
        self._last_stamp: float | None = None
        self._pushed, self._last_taken = 0, 0.0
        self._in_microvolts = Microvolts(sfreq, self.stream.rows, origin, scale)

    def feed(self, chunk: np.ndarray, stamps: np.ndarray, now: float) -> list[TimedCommand]:
        """Take samples that arrived at `now`: µV as (channels, samples), and their stamps."""
        if not len(stamps):
            return []
        fired: list[tuple[Command, float]] = []
        before = self.stream.latest
        for stretch in self._timer.feed(*self._in_microvolts(chunk, stamps)):
            if stretch.restarted:  # the commands before it can't be dated any more
                self._clock, fired = SenderClock(), []
            if stretch.lost or stretch.restarted:
                self._bridge(stretch.lost or math.inf, len(chunk))
            fired += self._push(stretch.samples, stretch.taken)
        if self.stream.latest is before:  # no decision waits
            self._timer.refresh()
        self._last_stamp = float(stamps[-1])
        self._clock.arrived(self._last_stamp, now)
        if self.wrong_rate_hz is not None:
            return []
        return [TimedCommand(command, self._clock.local(taken)) for command, taken in fired]

    @property
    def wrong_rate_hz(self) -> float | None:
        return wrong_rate_hz(self._timer, self._clock, self.sfreq)

    @property
    def burst_s(self) -> float:
        """How long the amplifier usually keeps samples before it hands them over."""
        return min(self._timer.pace.burst_s, _LONGEST_BURST_S)

    def lag_s(self, now: float) -> float:
        """How long ago the newest sample was due."""
        return 0.0 if self._last_stamp is None else now - self._clock.local(self._last_stamp)

    def due(self, time_s: float) -> float:
        """When a recent time of the decoder's stream was due, on this machine's clock."""
        return self._clock.local(self._last_taken) + time_s - self._pushed / self.sfreq

    def _push(self, chunk: np.ndarray, taken: np.ndarray) -> list[tuple[Command, float]]:
        """The commands, each with the time when its last sample was taken."""
        commands = self.push(chunk)
        self._pushed, self._last_taken = self._pushed + len(taken), float(taken[-1])
        behind = [max(self._pushed - round(c.time_s * self.sfreq), 0) for c in commands]
        return [
            (command, float(taken[max(len(taken) - 1 - samples, 0)]))
            for command, samples in zip(commands, behind, strict=True)
        ]

    def _bridge(self, lost: float, n_channels: int) -> None:
        """Mark a dropout as missing signal, so that no window joins its two sides."""
        missing = round(min(lost, _LONGEST_FILL_S * self.sfreq))
        self.push(np.full((n_channels, missing), np.nan))
        self._pushed += missing
        self.dropouts += 1
