"""Decode a stream chunk by chunk. Whole recordings go through the same code."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from swpc_core.config.loading import restore
from swpc_core.data.channels import match_channels
from swpc_core.data.filtering import StreamFilter
from swpc_core.data.streams import Stream
from swpc_core.decoding.outputs import MethodScorer, Outputs
from swpc_core.decoding.rule import Decider, Decisions
from swpc_core.decoding.windows import usable_windows
from swpc_core.errors import SwpcError
from swpc_core.methods import METHODS

if TYPE_CHECKING:
    from swpc_core.decoder.decoder import Decoder

AMPLITUDE_LIMIT = 100
"""A signal this many times larger or smaller than the training data is in another unit."""
AMPLITUDE_PATIENCE_S = 5
"""It is refused if it starts like that and stays so for this long."""


@dataclass(frozen=True)
class Command:
    time_s: float
    """The end of the window that fired it, from the stream's first sample."""
    label: str
    probability: float


@dataclass(frozen=True)
class Decided:
    """The windows that one chunk completed."""

    times_s: np.ndarray
    outputs: Outputs
    decisions: Decisions


def typical_amplitude(streams: Iterable[Stream]) -> float:
    """The median absolute value of filtered signal, in µV."""
    return float(np.median([np.median(np.abs(s.signal[:, s.usable])) for s in streams]))


class DecoderStream:
    """Any chunking of a signal gives the same commands. Memory stays flat."""

    def __init__(
        self, decoder: "Decoder", sfreq: float, channels: Sequence[str], origin: str
    ) -> None:
        self._decoder, self._origin, self._n_channels = decoder, origin, len(channels)
        self._rows = match_channels(decoder.channels, channels, origin)
        band = restore(decoder.settings).filter
        try:
            self._filter = StreamFilter(
                band, sfreq, decoder.sfreq, decoder.mains_hz, len(self._rows)
            )
        except SwpcError as error:
            raise SwpcError(f"{origin}: {error}") from None
        method = METHODS[decoder.method]
        self._scorer = MethodScorer(method, decoder.models, decoder.window, decoder.step)
        self._decider = Decider(decoder.rule)
        self._signal = np.zeros((len(self._rows), 0), np.float32)
        self._usable = np.zeros(0, dtype=bool)
        self._windows = self._windows_off_scale = 0
        self._amplitude_confirmed = False
        self.latest: Decided | None = None
        """The last windows that were decided on."""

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
        return self._filter(chunk[self._rows])

    def decide(self, filtered: np.ndarray, usable: np.ndarray) -> Decided | None:
        window, step = self._decoder.window, self._decoder.step
        self._signal = np.concatenate([self._signal, filtered], axis=1)
        self._usable = np.concatenate([self._usable, usable])
        flags = usable_windows(self._usable, window, step)
        if not len(flags):
            return None
        self._confirm_amplitude(flags)
        outputs = self._scorer(self._signal, flags)
        ends = (self._windows + np.arange(len(flags))) * step + window
        self._windows += len(flags)
        self._signal = self._signal[:, len(flags) * step :]
        self._usable = self._usable[len(flags) * step :]
        self.latest = Decided(ends / self._decoder.sfreq, outputs, self._decider(outputs))
        return self.latest

    def _confirm_amplitude(self, flags: np.ndarray) -> None:
        """Clear the windows' flags until one of them is on the training data's scale."""
        decoder = self._decoder
        for index in np.flatnonzero(flags):
            if self._amplitude_confirmed:
                return
            start = index * decoder.step
            amplitude = np.median(np.abs(self._signal[:, start : start + decoder.window]))
            ratio = amplitude / decoder.amplitude_uv
            flags[index] = self._amplitude_confirmed = 1 / AMPLITUDE_LIMIT < ratio < AMPLITUDE_LIMIT
            self._windows_off_scale += not self._amplitude_confirmed
            if self._windows_off_scale * decoder.step > AMPLITUDE_PATIENCE_S * decoder.sfreq:
                raise SwpcError(
                    f"{self._origin}: its amplitude is {ratio:.2g} times the training data's "
                    f"({amplitude:.2g} µV against {decoder.amplitude_uv:.2g} µV); check its unit"
                )


def commands_of(decided: Decided, classes: Sequence[str]) -> list[Command]:
    decisions = decided.decisions
    return [
        Command(
            float(decided.times_s[index]),
            classes[decisions.predictions[index]],
            float(decisions.probabilities[index].max()),
        )
        for index in decisions.commands
    ]
