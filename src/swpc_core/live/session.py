"""Decode one connection's samples, minding gaps, delays and units. It knows nothing of LSL."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from swpc_core.decoder.decoder import Decoder
from swpc_core.decoder.stream import Command
from swpc_core.live.clock import SenderClock
from swpc_core.sources.readers.units import amplitude, unit_correction

GAP_S = 0.25
"""A larger jump in the time stamps is a dropout; a smaller one is jitter."""
_LONGEST_FILL_S = 3.0
"""Enough missing signal to end any run of windows and any refractory time."""


@dataclass(frozen=True)
class TimedCommand:
    command: Command
    due: float
    """When its last sample was due, on this machine's clock."""


class Session:
    def __init__(
        self, decoder: Decoder, sfreq: float, channels: Sequence[str], origin: str, scale: float = 1
    ) -> None:
        self.stream = decoder.stream(sfreq, channels, origin)
        self.dropouts = 0
        self._sfreq, self._origin, self._scale = sfreq, origin, scale
        self._clock = SenderClock()
        self._last_stamp: float | None = None
        self._pushed = 0
        self._factor: float | None = None
        self._held = np.empty((len(channels), 0)), np.empty(0)

    def feed(self, chunk: np.ndarray, stamps: np.ndarray, now: float) -> list[TimedCommand]:
        """Take samples that arrived at `now`: µV as (channels, samples), and their stamps."""
        chunk, stamps = self._in_microvolts(chunk, stamps)
        if not len(stamps):
            return []
        previous = stamps[0] if self._last_stamp is None else self._last_stamp
        steps = stamps - np.concatenate([[previous], stamps[:-1]])
        self._last_stamp = float(stamps[-1])
        fired: list[tuple[Command, float]] = []
        start = 0
        for jump in np.flatnonzero(np.abs(steps) > GAP_S):
            fired += self._push(chunk[:, start:jump], stamps[start:jump])
            self._bridge(steps[jump], len(chunk))
            if steps[jump] < 0:  # the sender's clock started anew, so these can't be dated
                self._clock, fired = SenderClock(), []
            start = int(jump)
        fired += self._push(chunk[:, start:], stamps[start:])
        self._clock.arrived(self._last_stamp, now)
        return [TimedCommand(command, self._clock.local(stamp)) for command, stamp in fired]

    def lag_s(self, now: float) -> float:
        """How long ago the last decoded sample was due."""
        return 0.0 if self._last_stamp is None else now - self._clock.local(self._last_stamp)

    def _in_microvolts(
        self, chunk: np.ndarray, stamps: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Hold samples back until a second of live signal has shown what their unit is."""
        if self._factor is not None:
            return chunk * self._factor, stamps
        chunk, stamps = np.hstack([self._held[0], chunk]), np.append(self._held[1], stamps)
        empty = chunk[:, :0], stamps[:0]
        if len(stamps) < self._sfreq:
            self._held = chunk, stamps
            return empty
        self._held, used = empty, chunk[self.stream.rows]
        if amplitude(used, self._sfreq) == 0:
            return np.full_like(chunk, np.nan), stamps
        self._factor = self._scale * unit_correction(used * self._scale, self._sfreq, self._origin)
        return chunk * self._factor, stamps

    def _push(self, chunk: np.ndarray, stamps: np.ndarray) -> list[tuple[Command, float]]:
        """The commands, each with the stamp of its last sample."""
        commands = self.stream.push(chunk)
        self._pushed += len(stamps)
        behind = [max(self._pushed - round(c.time_s * self._sfreq), 0) for c in commands]
        return [
            (command, float(stamps[max(len(stamps) - 1 - samples, 0)]))
            for command, samples in zip(commands, behind, strict=True)
        ]

    def _bridge(self, step_s: float, n_channels: int) -> None:
        """Mark a dropout as missing signal, so that no window joins its two sides."""
        missing = round(min(abs(step_s), _LONGEST_FILL_S) * self._sfreq) - 1
        self.stream.push(np.full((n_channels, missing), np.nan))
        self._pushed += missing
        self.dropouts += 1
