"""A trained decoder: everything from raw µV to commands, in one file that runs no code."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from swpc_core.errors import SwpcError
from swpc_core.scoring.scores import judge
from swpc_core.signals.channels import among
from swpc_core.signals.labels import Labels, make_labels
from swpc_core.signals.recording import Recording
from swpc_core.swpc.rule import UNUSABLE, Outputs, decide
from swpc_lab.decoder.fitted import Fitted
from swpc_lab.decoder.stream import Command, Decided, DecoderStream, commands_of
from swpc_lab.quality.monitor import Change
from swpc_lab.quality.notes import summarise
from swpc_lab.readers.content import ReadOptions

CHUNK = 2**14

log = logging.getLogger("swpc_core")


@dataclass(frozen=True)
class Trace:
    """What a decoder made of every window of a recording."""

    windows: Decided
    commands: list[Command]
    labels: Labels
    """The recording's cues, in samples at the decoder's rate."""
    notes: tuple[str, ...] = ()
    """Which channels were bad, and when."""


@dataclass(frozen=True)
class Decoder(Fitted):
    def with_threshold(self, threshold: float | None) -> "Decoder":
        """A copy whose gate opens at this probability of imagery. None keeps the fitted one."""
        if threshold is None:
            return self
        if not 0 <= threshold <= 1:
            raise SwpcError(f"threshold: must be between 0 and 1, but is {threshold:g}")
        return replace(self, rule=replace(self.rule, threshold=threshold))

    def without(self, channels: Sequence[str]) -> "Decoder":
        """A copy that rebuilds these channels from the others, whatever they hold."""
        return replace(self, excluded=(*self.excluded, *channels)) if channels else self

    def read_options(self, scale: float = 1.0, stream: str | None = None) -> ReadOptions:
        """How to read a recording for it. Its stream judges which channels may be absent."""
        others = {name: 0 for name in self.excluded if not among([name], self.channels)}
        return ReadOptions((*self.channels_read, *others), (), scale, stream, optional=True)

    def stream(
        self,
        sfreq: float | None = None,
        channels: Sequence[str] | None = None,
        origin: str = "the stream",
    ) -> DecoderStream:
        """Start on a signal with this rate and these channels; by default, the decoder's own."""
        names = self.channels if channels is None else channels
        return DecoderStream(self, sfreq or self.sfreq, names, origin)

    def trace(
        self, recording: Recording, progress: Callable[[int], object] = lambda samples: None
    ) -> Trace:
        """Decode a whole recording. `progress` takes the number of samples just done."""
        origin = recording.origin or recording.name
        stream = self.stream(recording.sfreq, recording.channels, origin)
        changes: list[Change] = []
        parts, samples, stream.on_change = [], 0, changes.append
        for start in range(0, recording.signal.shape[1], CHUNK):
            chunk = recording.signal[:, start : start + CHUNK]
            filtered, flags = stream.filter(chunk)
            samples += len(flags)
            if decided := stream.decide(filtered, flags):
                parts.append(decided)
            progress(chunk.shape[1])
        if not parts:
            raise SwpcError(f"{origin}: shorter than the window of {self.window / self.sfreq:g} s")
        outputs = Outputs(
            np.concatenate([part.outputs.gate for part in parts]),
            np.concatenate([part.outputs.classes for part in parts]),
        )
        times_s = np.concatenate([part.times_s for part in parts])
        windows = Decided(times_s, outputs, decide(outputs, self.rule))
        notes, blocked = summarise(changes, samples / self.sfreq), (outputs.gate == UNUSABLE).mean()
        if blocked == 1:
            cause = (
                "; ".join(notes) or "it is all artifacts, gaps, or off the training data's scale"
            )
            raise SwpcError(f"{origin}: nothing to decode: {cause}")
        for note in notes:
            log.warning(f"{origin}: {note}")
        if blocked:
            log.warning(f"{origin}: {blocked:.1%} of it is blocked for artifacts or lost signal")
        labels = self._labels(recording, samples)
        return Trace(windows, commands_of(windows, self.classes), labels, tuple(notes))

    def commands(self, recording: Recording) -> list[Command]:
        return self.trace(recording).commands

    def score(self, recordings: Sequence[Recording], chance_shifts: int = 0) -> dict[str, float]:
        """The metrics of `scores.csv`, pooled over the recordings; chance levels if asked."""
        traces = [self.trace(recording) for recording in recordings]
        for run, trace in zip(recordings, traces, strict=True):
            if not run.rest and not len(trace.labels.classes) + len(trace.labels.shams):
                raise SwpcError(f"{run.origin or run.name}: nothing to score: no trial lies in it")
        outputs = [trace.windows.outputs for trace in traces]
        truth = ([trace.labels for trace in traces], self.timing, self.settings["scoring.grace_s"])
        rules = [self.rule] * len(outputs)
        scores = judge(self.definition.rule, outputs, rules, *truth, chance_shifts, self.classes)
        if not scores["n_trials"] and not scores["rest_minutes"]:
            names = ", ".join(run.origin or run.name for run in recordings)
            raise SwpcError(
                f"{names}: nothing to score: all rest is marked bad, ignored or blocked"
            )
        return scores

    def _labels(self, recording: Recording, samples: int) -> Labels:
        for cue in recording.cues:
            if cue.label not in (None, *self.classes):
                raise SwpcError(
                    f"{recording.origin or recording.name}: the decoder has no class "
                    f"'{cue.label}'; it has {', '.join(self.classes)}"
                )
        rest = self.own_settings().rest
        lengths = {"rest_s": rest.length_s, "gap_s": rest.gap_s}
        return make_labels(
            recording.cues,
            self.classes,
            np.ones(samples, bool),
            self.sfreq,
            **lengths,
            max_rest_s=None,
        )
