"""Stay connected to an amplifier, and hand on its samples in µV, for recording or decoding."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from mne_lsl.lsl import local_clock

from swpc_core.errors import SwpcError
from swpc_core.signals.channels import match_channels
from swpc_lab import MAX_LAG_S
from swpc_lab.live import lsl
from swpc_lab.live.outlets import Display
from swpc_lab.live.timing import Timeline
from swpc_lab.readers.channels import amplitude, by_description, unit_correction

SIMULATED = "swpc-simulate:"
"""The simulator's source id starts with this."""
_SILENCE = "no samples are arriving"
_PULL_S = 0.03
_SILENT_S = 0.7
_GIVE_UP_S = 5.0
"""A pulled cable raises no error, so this much silence counts as a lost connection."""


@dataclass(frozen=True)
class LiveOptions:
    stream: str
    channel_names: tuple[str, ...] = ()
    scale: float = 1.0
    max_lag_s: float = MAX_LAG_S

    @property
    def origin(self) -> str:
        return f"stream '{self.stream}'"

    def names(self, inlet: lsl.Inlet) -> tuple[str, ...]:
        names = self.channel_names or inlet.channels
        if len(names) != len(inlet.channels):
            raise SwpcError(
                f"{self.origin}: it has {len(inlet.channels)} channels, "
                f"but {len(names)} names were given"
            )
        return names


@dataclass(frozen=True)
class Amplifier:
    sfreq: float
    channels: Sequence[str]
    eeg: Sequence[int]
    """The rows that are electrodes."""
    simulated: bool

    @classmethod
    def of(cls, inlet: lsl.Inlet, names: Sequence[str], not_eeg: Sequence[str] = ()) -> Self:
        """Names are made fit for a file: on one line, and all different."""
        others = match_channels(not_eeg, names, "--exclude")
        reasons = by_description(names, inlet.kinds)
        eeg = [row for row in range(len(names)) if row not in others]
        if not (eeg := [row for row in eeg if not reasons[row]] or eeg):
            raise SwpcError("--exclude: it leaves no channel")
        seen: Counter[str] = Counter()
        unique = []
        for name in (" ".join(name.split()) or "unnamed" for name in names):
            seen[name] += 1
            unique.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
        return cls(inlet.sfreq, unique, eeg, inlet.source_id.startswith(SIMULATED))


class Connection:
    """Holds samples back until a second of live signal has shown what their unit is."""

    def __init__(self, amplifier: Amplifier, origin: str, scale: float = 1) -> None:
        self.amplifier, self._origin, self._scale = amplifier, origin, scale
        self.timeline = Timeline(amplifier.sfreq, len(amplifier.channels))
        self.rows = list(amplifier.eeg)
        """Those by which the unit is judged."""
        self._factor: float | None = None
        self._held = np.empty((len(amplifier.channels), 0))

    def feed(self, chunk: np.ndarray, stamps: np.ndarray, now: float) -> np.ndarray:
        """The next samples in µV, with NaN for those that were lost."""
        samples, sfreq = self.timeline.feed(chunk, stamps, now), self.amplifier.sfreq
        if self._factor is None:
            samples = self._held = np.hstack([self._held, samples])
            if samples.shape[1] < sfreq:
                return samples[:, :0]
            self._held, used = samples[:, :0], samples[self.rows]
            if amplitude(used, sfreq) == 0:
                return np.full_like(samples, np.nan)
            self._factor = self._scale * unit_correction(used, sfreq, self._origin, self._scale)
        return samples * self._factor


class Receiver:
    """A backlog of `skip_at_s` is dropped, to get back to the present."""

    def __init__(
        self,
        options: LiveOptions,
        display: Display,
        not_eeg: Sequence[str] = (),
        skip_at_s: float = math.inf,
    ) -> None:
        self._options, self._display = options, display
        self._not_eeg, self._skip_at_s = not_eeg, skip_at_s
        self.connection: Connection | None = None
        """The present one, or the last."""
        self.connections, self._heard = 0, -math.inf

    @property
    def simulated(self) -> bool:
        return bool(self.connection and self.connection.amplifier.simulated)

    @property
    def silent_s(self) -> float:
        """For how long samples have been overdue; under 0 while they come."""
        burst_s = self.connection.timeline.burst_s if self.connection else 0
        return local_clock() - self._heard - _SILENT_S - burst_s

    @property
    def problem(self) -> str | None:
        """Why the signal is of no use."""
        if self.connection is None or self.silent_s > 0:
            return f"No signal: {self._display.current or 'looking for the stream'}."
        if (rate := self.connection.timeline.wrong_rate_hz) is None:
            return None
        declared = self.connection.amplifier.sfreq
        return f"The signal is of no use: it comes at {rate:.0f} Hz, but declares {declared:g}."

    def chunks(self, stopped: Callable[[], bool]) -> Iterator[np.ndarray]:
        """The samples of `connection`; none while it waits, and as each connection's first word."""
        options, say = self._options, self._display.state
        while not stopped():
            if (inlet := lsl.connect(options.stream)) is None:
                visible = ", ".join(lsl.visible_streams()) or "none"
                say(f"waiting for {options.origin}; visible streams: {visible}")
            else:
                amplifier = Amplifier.of(inlet, options.names(inlet), self._not_eeg)
                self.connection = Connection(amplifier, options.origin, options.scale)
                self.connections += 1
                try:
                    yield from self._follow(inlet, self.connection, stopped)
                    return
                except ConnectionError:
                    say(f"lost {options.origin}; reconnecting")
            yield np.empty((0, 0))

    def _follow(
        self, inlet: lsl.Inlet, connection: Connection, stopped: Callable[[], bool]
    ) -> Iterator[np.ndarray]:
        display, timeline, opened = self._display, connection.timeline, local_clock()
        yield np.empty((0, 0))
        shape = f"{len(inlet.channels)} channels, {inlet.sfreq:g} Hz"
        display.state(f"connected to {self._options.origin}: {shape}")
        while not stopped():
            chunk, stamps = inlet.pull(_PULL_S)
            if len(stamps):
                self._heard, dropouts = local_clock(), timeline.dropouts
                # Samples that wait behind these show that they arrived earlier than now.
                chunk = connection.feed(chunk, stamps, self._heard - inlet.backlog_s)
                if timeline.dropouts > dropouts:
                    display.event("dropout: the time stamps jumped")
                if display.current == _SILENCE:
                    display.state("samples are arriving")
            elif local_clock() - max(self._heard, opened) > _GIVE_UP_S:
                raise ConnectionError
            elif self.silent_s > 0 and local_clock() > opened + _SILENT_S:
                display.state(_SILENCE)
            yield chunk
            timeline.idle()
            if (backlog_s := inlet.backlog_s) > self._skip_at_s:
                inlet.skip_backlog()
                display.event(f"skipped {backlog_s:.1f} s of signal to catch up")
