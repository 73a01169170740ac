"""Decode a stream chunk by chunk, from raw µV to commands. Whole recordings take the same path."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from swpc_core.errors import SwpcError, log, suggest
from swpc_core.signals.channels import among, match_channels
from swpc_core.signals.faults import EXCLUDED, MISSING
from swpc_core.signals.filtering import StreamFilter
from swpc_core.signals.prepare import CHUNK
from swpc_core.signals.recording import Signal
from swpc_core.signals.windows import count_windows
from swpc_core.swpc.rule import Decider, Decisions, Outputs
from swpc_lab.quality.monitor import Change, Monitor, Unwatched, describe

if TYPE_CHECKING:
    from swpc_lab.decoder.decoder import Decoder

ABSENT_SHARE = 1 / 8
"""A source that lacks more of the channels, unless they are excluded, may be the wrong one."""
NO_GATE = -1.0
"""What other programs get as a blocked window's gate, so that no threshold of theirs passes it."""
LEVEL_PER_AMPLITUDE = 3
"""Without a reference, the first block is compared with this many times the typical amplitude."""


@dataclass(frozen=True)
class Command:
    time_s: float
    """The end of the window that fired it, from the stream's first sample."""
    label: str
    probability: float
    """Of its class. A switch has only one, so there it is the probability of imagery."""


@dataclass(frozen=True)
class Decided:
    """The windows that one chunk completed."""

    times_s: np.ndarray
    outputs: Outputs
    decisions: Decisions


class DecoderStream:
    """Any chunking of a signal gives the same commands. Memory stays flat."""

    def __init__(
        self, decoder: "Decoder", sfreq: float, channels: Sequence[str], origin: str
    ) -> None:
        self._decoder, self._origin, self._n_channels = decoder, origin, len(channels)
        self._intake = Intake(decoder, sfreq, channels, origin)
        self.rows = self._intake.rows
        """The rows of a chunk that are decoded."""
        self.on_change: Callable[[Change], object] = self._warn
        """Is told when a channel goes bad or comes back. By default it logs a warning."""
        self._intake.monitor.on_change = lambda change: self.on_change(change)
        self._opened = False
        self._scorer = decoder.scorer(origin)
        self._decider = Decider(decoder.rule)
        self._signal = np.zeros((len(decoder.channels), 0), np.float32)
        self._usable = np.zeros(0, dtype=bool)
        self._windows = 0
        self.latest: Decided | None = None
        """The last windows that were decided on."""

    @property
    def threshold(self) -> float:
        """The gate's. It may be set between two chunks."""
        return self._decider.rule.threshold

    @threshold.setter
    def threshold(self, value: float) -> None:
        self._decider.rule = replace(self._decider.rule, threshold=value)

    @property
    def channel_states(self) -> dict[str, str]:
        """Of each channel that the models read: good, artifact, or what makes it bad."""
        return self._intake.monitor.states

    @property
    def status(self) -> Change:
        """The channels that are bad now, and whether that stops the decoder."""
        return self._intake.monitor.status

    def _warn(self, change: Change) -> None:
        log.warning(f"{self._origin}, at {change.time_s:.0f} s: {describe(change)}")

    def push(self, chunk: np.ndarray) -> list[Command]:
        """Take the next samples, (channels, samples) in µV, and return the new commands."""
        decided = self.decide(*self.filter(chunk))
        return [] if decided is None else commands_of(decided, self._decoder.classes)

    def filter(self, chunk: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        chunk = np.asarray(chunk)
        if chunk.ndim != 2 or len(chunk) != self._n_channels:
            raise SwpcError(
                f"{self._origin}: a chunk must be (channels, samples) with {self._n_channels} "
                f"channels, but has the shape {chunk.shape}"
            )
        if not self._opened and self.status.bad:
            self.on_change(self.status)
        self._opened = True
        return self._intake(chunk)

    def decide(self, filtered: np.ndarray, usable: np.ndarray) -> Decided | None:
        window, step = self._decoder.window, self._decoder.step
        self._signal = np.concatenate([self._signal, filtered], axis=1)
        self._usable = np.concatenate([self._usable, usable])
        if not (count := count_windows(len(self._usable), window, step)):
            return None
        outputs = self._scorer(self._signal, self._usable)
        ends = (self._windows + np.arange(count)) * step + window
        self._windows += count
        self._signal = self._signal[:, count * step :]
        self._usable = self._usable[count * step :]
        outputs = replace(outputs, gate=np.where(outputs.usable, outputs.gate, NO_GATE))
        self.latest = Decided(ends / self._decoder.sfreq, outputs, self._decider(outputs))
        return self.latest


def commands_of(decided: Decided, classes: Sequence[str]) -> list[Command]:
    decisions = decided.decisions
    sure = decisions.probabilities.max(axis=1) if len(classes) > 1 else decided.outputs.gate
    return [
        Command(
            float(decided.times_s[index]),
            classes[decisions.predictions[index]],
            float(sure[index]),
        )
        for index in decisions.commands
    ]


class Intake:
    """Filters and monitors the channels that the models read. The others are passed on as zeros."""

    def __init__(
        self, decoder: "Decoder", sfreq: float, channels: Sequence[str], origin: str
    ) -> None:
        self._read, self._count, names = decoder.rows, len(decoder.channels), decoder.channels_read
        known = (*decoder.channels, *channels)
        for name in (name for name in decoder.excluded if not among([name], known)):
            raise SwpcError(f"exclude: {origin} has no channel '{name}'; {suggest(name, known)}")
        excluded = among(names, decoder.excluded)
        watched = decoder.monitored or bool(excluded)
        wanted = [name for name in names if name not in excluded]
        present = among(wanted, channels)
        if not (watched and decoder.reference) or len(wanted) - len(present) > ABSENT_SHARE * len(
            names
        ):
            present = wanted
        self.rows = match_channels(present, channels, origin)
        """The source's rows that are decoded."""
        self._places = [names.index(name) for name in present]
        self.monitor = (Monitor if watched else Unwatched)(
            names,
            decoder.sfreq,
            decoder.limits,
            decoder.reference and decoder.reference.of(self._read),
            amplitude_uv=LEVEL_PER_AMPLITUDE * decoder.amplitude_uv,
            gone={n: EXCLUDED if n in excluded else MISSING for n in names if n not in present},
        )
        if self.monitor.status.stopped:
            raise SwpcError(f"{origin}: {describe(self.monitor.status)}")
        given = (sfreq, decoder.sfreq, decoder.mains_hz, len(present), decoder.limits)
        try:
            self._filter = StreamFilter(decoder.own_settings().filter, *given)
        except SwpcError as error:
            raise SwpcError(f"{origin}: {error}") from None

    def __call__(self, chunk: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A row for each of the decoder's channels, and a flag for each usable sample."""
        signal, faults = self._filter(chunk[self.rows])
        count = len(self._read)
        signal, usable = self.monitor(
            _spread(signal, self._places, count), _spread(faults, self._places, count, MISSING)
        )
        return _spread(signal, self._read, self._count), usable

    def whole(self, signal: Signal) -> tuple[np.ndarray, np.ndarray]:
        """The same for a whole run."""
        parts = [self(signal[:, at : at + CHUNK]) for at in range(0, signal.shape[1], CHUNK)]
        clean, usable = (np.concatenate(column, axis=-1) for column in zip(*parts, strict=True))
        return clean, usable


def _spread(rows: np.ndarray, places: list[int], count: int, fill: int = 0) -> np.ndarray:
    if len(places) == count:
        return rows
    spread = np.full((count, rows.shape[1]), fill, rows.dtype)
    spread[places] = rows
    return spread


EVENTS_HEADER = "onset\tduration\ttrial_type\tprobability"


def event_line(command: Command) -> str:
    """A row of a BIDS events table."""
    return f"{command.time_s:.4f}\t0\t{command.label}\t{command.probability:.3f}"
