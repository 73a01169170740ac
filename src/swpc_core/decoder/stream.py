"""Decode a stream chunk by chunk. Whole recordings go through the same code."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from swpc_core.data.channels import match_channels
from swpc_core.data.filtering import StreamFilter
from swpc_core.decisions.outputs import Outputs
from swpc_core.decisions.rule import Decider, Decisions
from swpc_core.decisions.windows import usable_windows
from swpc_core.decoder.fitted import Fitted
from swpc_core.errors import SwpcError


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

    def __init__(self, decoder: Fitted, sfreq: float, channels: Sequence[str], origin: str) -> None:
        self._decoder, self._origin, self._n_channels = decoder, origin, len(channels)
        self.rows = match_channels(decoder.channels, channels, origin)
        """The rows of a chunk that are decoded."""
        band = decoder.own_settings().filter
        try:
            self._filter = StreamFilter(
                band, sfreq, decoder.sfreq, decoder.mains_hz, len(self.rows)
            )
        except SwpcError as error:
            raise SwpcError(f"{origin}: {error}") from None
        self._scorer = decoder.scorer(origin)
        self._decider = Decider(decoder.rule)
        self._signal = np.zeros((len(self.rows), 0), np.float32)
        self._usable = np.zeros(0, dtype=bool)
        self._windows = 0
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
        return self._filter(chunk[self.rows])

    def decide(self, filtered: np.ndarray, usable: np.ndarray) -> Decided | None:
        window, step = self._decoder.window, self._decoder.step
        self._signal = np.concatenate([self._signal, filtered], axis=1)
        self._usable = np.concatenate([self._usable, usable])
        flags = usable_windows(self._usable, window, step)
        if not len(flags):
            return None
        outputs = self._scorer(self._signal, flags)
        ends = (self._windows + np.arange(len(flags))) * step + window
        self._windows += len(flags)
        self._signal = self._signal[:, len(flags) * step :]
        self._usable = self._usable[len(flags) * step :]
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
