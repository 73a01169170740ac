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
from swpc_lab.quality.electrodes import SignalCheck
from swpc_lab.readers.channels import amplitude, by_description, unit_correction, unit_factor

SIMULATED = "swpc-simulate:"
"""The simulator's source id starts with this."""
_SILENCE = "no samples are arriving"
_PULL_S = 0.03
_SILENT_S = 0.7
_GIVE_UP_S = 5.0
"""A pulled cable raises no error, so this much silence counts as a lost connection."""
_UNIT_PROOF_S, _USUAL_UV = 10, (1, 1e4)
"""The unit is settled once the signal has had such an amplitude for this long."""
_FAULTS = {
    "missing": "send no values. Check the amplifier's battery, cable and program",
    "flat": "are flat. Check that the amplifier is on, and that the cap is plugged in",
    "railed": "are stuck at the amplifier's limit. Check the reference and ground electrodes",
    "noisy": "are noisy, far beyond EEG. Check the cap and its reference, and the unit (--scale)",
}


@dataclass(frozen=True)
class LiveOptions:
    stream: str
    channel_names: tuple[str, ...] = ()
    scale: float = 1.0
    max_lag_s: float = MAX_LAG_S

    @property
    def origin(self) -> str:
        return f"stream '{self.stream}'"

    @property
    def words(self) -> list[str]:
        """Those that name this stream again on the command line."""
        names = ["--channel-names", ",".join(self.channel_names)] * bool(self.channel_names)
        return ["--stream", self.stream, *names, *["--scale", str(self.scale)] * (self.scale != 1)]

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
    """One connection's samples in µV, and whether they are of any use."""

    def __init__(self, amplifier: Amplifier, origin: str, scale: float = 1) -> None:
        self.amplifier, self._origin, self._scale = amplifier, origin, scale
        self.timeline = Timeline(amplifier.sfreq, len(amplifier.channels))
        self.needed: set[str] = set()
        """The signal is bad once most of these channels are lost; without any, once all are."""
        self._factor, self._proven_s = 0.0, 0.0
        self._unjudged = np.empty((len(amplifier.channels), 0))
        self.judge_by(amplifier.eeg)

    def judge_by(self, rows: Sequence[int], amplitude_uv: float = 0) -> None:
        """Choose the channels that show the unit and the state, before the first samples."""
        self._rows, names = list(rows), [self.amplifier.channels[row] for row in rows]
        self.check = SignalCheck(self.amplifier.sfreq, names, amplitude_uv)

    def feed(self, chunk: np.ndarray, stamps: np.ndarray, now: float) -> np.ndarray:
        """The next samples in µV, with NaN for those that were lost."""
        samples = self.timeline.feed(chunk, stamps, now)
        with np.errstate(over="ignore"):  # infinite values count as missing
            if self._proven_s < _UNIT_PROOF_S:
                samples = self._find_unit(samples)
            return samples * (self._factor or 1) * self._scale

    def _find_unit(self, samples: np.ndarray) -> np.ndarray:
        """Judge it anew each second, since a first one may be noise. Until then, samples wait."""
        self._unjudged = second = np.hstack([self._unjudged, samples])
        waiting, sfreq = not self._factor, self.amplifier.sfreq
        if second.shape[1] < sfreq:
            return samples[:, :0] if waiting else samples
        self._unjudged, used = second[:, :0], second[self._rows]
        if size := amplitude(used, sfreq) * self._scale:
            in_microvolts = self._factor == 1 and self._proven_s  # then it is only off scale
            if unit_factor(size) != self._factor and not in_microvolts:
                self._factor = unit_correction(used, sfreq, self._origin, self._scale)
                self._proven_s = 0
            self._proven_s += _USUAL_UV[0] < size * self._factor < _USUAL_UV[1]
        return second if waiting else samples

    def idle(self, samples: np.ndarray) -> None:
        """Do what takes milliseconds, once these samples have been decided on."""
        self.timeline.idle()
        self.check.push(samples[self._rows])

    @property
    def problem(self) -> str | None:
        if (rate := self.timeline.wrong_rate_hz) is not None:
            declared = self.amplifier.sfreq
            return f"The signal is of no use: it comes at {rate:.0f} Hz, but declares {declared:g}."
        lost, needed = self.check.lost, self.needed
        faults = [state for name, state in lost.items() if name in needed or not needed]
        if 2 * len(faults) <= len(needed) if needed else len(faults) < len(self._rows):
            return None
        return f"Bad signal: most channels {_FAULTS[Counter(faults).most_common(1)[0][0]]}."


class Receiver:
    """Hands each new connection to `accept`, which may refuse it with a SwpcError.

    Only the first refusal, before there was any connection, ends it. A backlog of `skip_at_s` is
    dropped, to get back to the present.
    """

    def __init__(
        self,
        options: LiveOptions,
        display: Display,
        accept: Callable[[Connection], None],
        not_eeg: Sequence[str] = (),
        skip_at_s: float = math.inf,
    ) -> None:
        self._options, self._display, self._accept = options, display, accept
        self._not_eeg, self._skip_at_s = not_eeg, skip_at_s
        self.connection: Connection | None = None
        """The present one, or the last."""
        self.connections, self._heard = 0, -math.inf
        self.dropouts = 0
        """Gaps and lost connections, since the start."""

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
        """Why the signal is of no use: the one state that pauses, waits and warns."""
        if self.connection is None or self.silent_s > 0:
            return f"No signal: {self._display.current or 'looking for the stream'}."
        return self.connection.problem

    @property
    def states(self) -> dict[str, str]:
        """Of the channels, as far as they can be known now."""
        if (connection := self.connection) is None:
            return {}
        known = self.silent_s <= 0 and connection.timeline.wrong_rate_hz is None
        states = connection.check.states
        return states if known else dict.fromkeys(states, "unknown")

    def chunks(self, stopped: Callable[[], bool]) -> Iterator[np.ndarray]:
        """The samples of `connection`, and empty chunks while there are none."""
        while not stopped():
            try:
                if found := self._connect():
                    yield from self._follow(*found, stopped)
                    return
            except ConnectionError:
                self.dropouts += 1
                self._display.state(f"lost {self._options.origin}; reconnecting")
            yield np.empty((0, 0))

    def _connect(self) -> tuple[lsl.Inlet, Connection] | None:
        options, say = self._options, self._display.state
        try:
            if (inlet := lsl.connect(options.stream)) is None:
                visible = ", ".join(lsl.visible_streams()) or "none"
                say(f"waiting for {options.origin}; visible streams: {visible}")
                return None
            amplifier = Amplifier.of(inlet, options.names(inlet), self._not_eeg)
            self._accept(connection := Connection(amplifier, options.origin, options.scale))
        except SwpcError as error:
            if self.connection is None:
                raise
            say(f"{error}; waiting for that to be put right")
            return None
        self.connection, self.connections = connection, self.connections + 1
        say(f"connected to {options.origin}: {len(inlet.channels)} channels, {inlet.sfreq:g} Hz")
        return inlet, connection

    def _follow(
        self, inlet: lsl.Inlet, connection: Connection, stopped: Callable[[], bool]
    ) -> Iterator[np.ndarray]:
        display, timeline, opened = self._display, connection.timeline, local_clock()
        while not stopped():
            chunk, stamps = inlet.pull(_PULL_S)
            if len(stamps):
                self._heard, dropouts = local_clock(), timeline.dropouts
                # Samples that wait behind these show that they arrived earlier than now.
                chunk = connection.feed(chunk, stamps, self._heard - inlet.backlog_s)
                if timeline.dropouts > dropouts:
                    self.dropouts += timeline.dropouts - dropouts
                    display.event("dropout: the time stamps jumped")
                if display.current == _SILENCE:
                    display.state("samples are arriving")
            elif local_clock() - max(self._heard, opened) > _GIVE_UP_S:
                raise ConnectionError
            elif self.silent_s > 0 and local_clock() > opened + _SILENT_S:
                display.state(_SILENCE)
            yield chunk
            connection.idle(chunk)
            if (backlog_s := inlet.backlog_s) > self._skip_at_s:
                inlet.skip_backlog()
                display.event(f"skipped {backlog_s:.1f} s of signal to catch up")
