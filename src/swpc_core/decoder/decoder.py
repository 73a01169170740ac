"""A trained decoder: everything from raw µV to commands, in one file that runs no code."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from os import PathLike
from typing import Any

import numpy as np

from swpc_core.config.loading import restore
from swpc_core.data.labels import Labels, make_labels
from swpc_core.data.recording import Recording
from swpc_core.decoder.stream import Command, Decided, DecoderStream, commands_of
from swpc_core.decoding.outputs import Outputs
from swpc_core.decoding.rule import Rule, decide
from swpc_core.errors import SwpcError
from swpc_core.evaluation.scores import chance_levels, decode_runs, score
from swpc_core.evaluation.truth import Timing, lay_out
from swpc_core.methods import METHODS, Module
from swpc_core.models.model import Model
from swpc_core.models.store import read_models, write_models

CHUNK = 2**14
SETTINGS = ("filter", "rest", "scoring.grace_s")
"""The settings that a decoder reads; it may record more."""

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Trace:
    """What a decoder made of every window of a recording."""

    windows: Decided
    commands: list[Command]
    labels: Labels
    """The recording's cues, in samples at the decoder's rate."""


@dataclass(frozen=True)
class Decoder:
    method: str
    models: dict[Module, Model] = field(repr=False)
    classes: tuple[str, ...]
    channels: tuple[str, ...]
    sfreq: float
    """The rate that it works at. Signals at any other are resampled."""
    mains_hz: float
    window: int
    step: int
    rule: Rule
    amplitude_uv: float
    settings: dict[str, Any] = field(repr=False)
    """By dotted key."""
    cross_validation: dict[str, float] = field(default_factory=dict)
    """Scores on the training data, out of fold."""
    paradigm: dict[str, Any] | None = None
    """What the markers of the training recordings meant, if it was fitted on markers."""

    def __post_init__(self) -> None:
        if self.settings["filter.zero_phase"]:
            raise SwpcError("filter.zero_phase: a decoder cannot use future samples")

    def save(self, path: str | PathLike[str]) -> None:
        header = {f.name: getattr(self, f.name) for f in fields(self)} | {"rule": asdict(self.rule)}
        models = {str(module): model for module, model in self.models.items()}
        write_models(path, "decoder", models, header)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "Decoder":
        models, header = read_models(path, "decoder")
        if header.get("method") not in METHODS:
            raise SwpcError(f"{path}: this release has no method '{header.get('method')}'")
        try:
            values = {f.name: header[f.name] for f in fields(cls) if f.name != "models"}
            values |= {name: tuple(values[name]) for name in ("classes", "channels")}
            values |= {"rule": Rule(**values["rule"]), "models": models}
            decoder = cls(**values)
            decoder.stream()  # builds every part, so that damage shows now
        except (LookupError, TypeError, ValueError, SwpcError) as error:
            raise SwpcError(f"{path}: a damaged decoder file ({error})") from error
        return decoder

    def with_threshold(self, threshold: float | None) -> "Decoder":
        """A copy whose gate opens at this probability of imagery. None keeps the fitted one."""
        if threshold is None:
            return self
        if not 0 <= threshold <= 1:
            raise SwpcError(f"threshold: must be between 0 and 1, but is {threshold:g}")
        return replace(self, rule=replace(self.rule, threshold=threshold))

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
        parts, usable = [], []
        for start in range(0, recording.signal.shape[1], CHUNK):
            chunk = recording.signal[:, start : start + CHUNK]
            filtered, flags = stream.filter(chunk)
            usable.append(flags)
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
        if lost := int((outputs.gate < 0).sum()):
            share = lost / len(outputs.gate)
            log.warning(
                f"{origin}: {share:.1%} of it is missing, flat or off scale, and gives no commands"
            )
        labels = self._labels(recording, np.concatenate(usable))
        return Trace(windows, commands_of(windows, self.classes), labels)

    def commands(self, recording: Recording) -> list[Command]:
        return self.trace(recording).commands

    def score(self, recordings: Sequence[Recording], chance_shifts: int = 0) -> dict[str, float]:
        """The metrics of `scores.csv`, pooled over the recordings; chance levels if asked."""
        traces = [self.trace(recording) for recording in recordings]
        outputs = [trace.windows.outputs for trace in traces]
        truth = lay_out(
            [trace.labels for trace in traces],
            [len(run.gate) for run in outputs],
            Timing(self.sfreq, self.window, self.step),
            self.settings["scoring.grace_s"],
        )
        by_events = METHODS[self.method].rule == "cec"
        decoded = decode_runs(outputs, [self.rule] * len(outputs), by_events)
        chance = chance_levels(decoded, truth, chance_shifts) if chance_shifts else {}
        return score(decoded, truth) | chance

    def _labels(self, recording: Recording, usable: np.ndarray) -> Labels:
        for cue in recording.cues:
            if cue.label not in (None, *self.classes):
                raise SwpcError(
                    f"{recording.origin or recording.name}: the decoder has no class "
                    f"'{cue.label}'; it has {', '.join(self.classes)}"
                )
        rest = restore(self.settings).rest
        lengths = {"rest_s": rest.length_s, "gap_s": rest.gap_s}
        return make_labels(
            recording.cues, self.classes, usable, self.sfreq, **lengths, max_rest_s=None
        )
