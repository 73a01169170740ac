"""A trained decoder: everything from raw µV to commands, in one file that runs no code."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from functools import cached_property
from os import PathLike
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, InstanceOf, TypeAdapter, ValidationError

from swpc_core.errors import SwpcError, log
from swpc_core.methods import METHODS, Method, Module
from swpc_core.scoring.scorer import MethodScorer, alignment_of
from swpc_core.scoring.scores import judge
from swpc_core.settings.loading import explain, override, restore, select
from swpc_core.settings.section import Count, Positive
from swpc_core.settings.settings import Settings
from swpc_core.signals.channels import among
from swpc_core.signals.labels import Labels, make_labels
from swpc_core.signals.recording import Recording
from swpc_core.signals.windows import Timing
from swpc_core.swpc.rule import NEVER, Outputs, Rule, decide
from swpc_core.training.model import Model, rows_read
from swpc_core.training.store import MONITOR, read_models, write_models
from swpc_lab.custom.registry import method_of_decoder
from swpc_lab.custom.source import MethodError
from swpc_lab.decoder.stream import Command, Decided, DecoderStream, Intake, commands_of
from swpc_lab.quality.limits import LIMITS, Limits
from swpc_lab.quality.monitor import Change, summarise
from swpc_lab.quality.reference import Reference, measure
from swpc_lab.readers.content import ReadOptions
from swpc_lab.upgrade import upgrade

CHUNK = 2**14

SETTINGS = (
    "filter.band_hz", "filter.order", "filter.notch_quality", "filter.zero_phase",
    "rest.length_s", "rest.gap_s", "scoring.grace_s",
)  # fmt: skip
"""The settings that a decoder reads; it may record more."""
LONGEST_WINDOW_S = 60

Names = Annotated[tuple[Annotated[str, Field(min_length=1)], ...], Field(min_length=1)]
Landmarks = Annotated[str, Field(pattern="^([0-9a-f]{40})*$")]
Hex = Annotated[str, Field(pattern="^([0-9a-f]{2})+$")]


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
class Decoder:
    """A new field needs a default, or a value in `upgrade`, that keeps older files' commands."""

    method: str
    models: dict[Module, Any] = field(repr=False)
    classes: Names
    channels: Names
    sfreq: Annotated[Positive, Field(le=100_000)]
    """The rate that it works at. Signals at any other are resampled."""
    mains_hz: Positive | None
    """None if it was not given. Both frequencies are then notched."""
    window: Count
    step: Count
    rule: Rule
    amplitude_uv: Annotated[Positive, Field(allow_inf_nan=False)]
    settings: dict[str, Any] = field(repr=False)
    """By dotted key."""
    cross_validation: dict[str, float] = field(default_factory=dict)
    """Scores on the training data, out of fold."""
    paradigm: dict[str, Any] | None = None
    """What the markers of the training recordings meant, if it was fitted on markers."""
    fingerprints: tuple[tuple[Names, Landmarks], ...] = field(default=(), repr=False)
    """Of the recordings that it was fitted on or adapted to."""
    fitted_on: tuple[tuple[str, Hex], ...] = field(default=(), repr=False)
    """What a file of format 2 has in their place."""
    untraced: bool = field(default=False, repr=False)
    """It was adapted from a decoder that couldn't recognise its training signal."""
    custom: Method | None = field(default=None, repr=False)
    """A method from outside. It names code, so it is neither saved nor read from a file."""
    limits: Limits = field(default=LIMITS, repr=False)
    reference: InstanceOf[Reference] | None = field(default=None, repr=False, compare=False)
    """The training data's clean signal. Without it, the monitor learns from each stream."""
    monitored: bool = True
    """False if it comes from a workflow that scored it without the monitor. That then runs only
    to rebuild `excluded` channels."""
    excluded: tuple[str, ...] = ()
    """Channels that are rebuilt from the others whatever they hold."""
    fitted_threshold: float | None = field(default=None, repr=False, compare=False)
    """The rule's threshold before another was given by hand, if one was."""

    def __post_init__(self) -> None:
        if self.settings.get("filter.zero_phase"):
            raise SwpcError("filter.zero_phase: a decoder cannot use future samples")

    @property
    def timing(self) -> Timing:
        return Timing(self.sfreq, self.window, self.step)

    @property
    def threshold_fitted(self) -> bool:
        """Its threshold was set on the outputs that `cross_validation` scores."""
        return self.method == "cec" or "false_per_min" in self.settings

    @cached_property
    def stretches(self) -> list[tuple[str, np.ndarray]]:
        """`fitted_on` as signs. Those of a steady tone, such as OpenBCI's impedance current, repeat
        themselves and would match any recording that has it, so they are left out."""
        found = []
        for channel, bits in self.fitted_on:
            signs = 2.0 * np.unpackbits(np.frombuffer(bytes.fromhex(bits), np.uint8)) - 1
            if max(abs(signs @ np.roll(signs, lag)) for lag in range(16, 64)) < len(signs) / 2:
                found.append((channel, signs))
        return found

    @property
    def knows_its_signal(self) -> bool:
        """It can recognise all that it was fitted on. A file of format 1 keeps nothing of that."""
        kept = bool(self.fingerprints or self.fitted_on) and not self.untraced
        return kept and len(self.stretches) == len(self.fitted_on)

    @property
    def definition(self) -> Method:
        if not self.custom:
            return METHODS[self.method]
        aligned = bool(alignment_of(self.models))  # whatever today's config says
        recipes = {m: replace(r, aligned=aligned) for m, r in self.custom.recipes.items()}
        return replace(self.custom, recipes=recipes)

    @property
    def rows(self) -> list[int]:
        """The places in `channels` of those that its models read."""
        return rows_read(self.models.values()) or list(range(len(self.channels)))

    @property
    def channels_read(self) -> tuple[str, ...]:
        return tuple(self.channels[row] for row in self.rows)

    def scorer(self, origin: str) -> MethodScorer:
        recipes = self.definition.recipes
        return MethodScorer(
            recipes, self.models, self.timing, self.amplitude_uv, origin, self.limits
        )

    def with_threshold(self, threshold: float | None) -> "Decoder":
        """A copy whose gate opens at this probability of imagery. None keeps the fitted one."""
        if threshold is None:
            return self
        if not 0 <= threshold <= 1:
            raise SwpcError(f"threshold: must be between 0 and 1, but is {threshold:g}")
        fitted = self.rule.threshold if self.fitted_threshold is None else self.fitted_threshold
        return replace(self, rule=replace(self.rule, threshold=threshold), fitted_threshold=fitted)

    def without(self, channels: Sequence[str]) -> "Decoder":
        """A copy that rebuilds these channels from the others, whatever they hold."""
        return replace(self, excluded=(*self.excluded, *channels)) if channels else self

    def read_options(self, scale: float = 1.0, stream: str | None = None) -> ReadOptions:
        """How to read a recording for it. Its stream judges which channels may be absent."""
        read = self.channels_read
        others = {name: 0 for name in self.excluded if not among([name], self.channels)}
        others |= {n: 0 for names, _ in self.fingerprints for n in names if not among([n], read)}
        return ReadOptions((*read, *others), (), scale, stream, optional=True)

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
        outputs = Outputs.joined(part.outputs for part in parts)
        times_s = np.concatenate([part.times_s for part in parts])
        windows = Decided(times_s, outputs, decide(outputs, self.rule))
        notes, blocked = summarise(changes, samples / self.sfreq), (~outputs.usable).mean()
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
            cued = any(cue.label or cue.sham for cue in run.cues)
            if cued and not len(trace.labels.classes) + len(trace.labels.shams):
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

    def with_reference(self, runs: Sequence[Recording]) -> "Decoder":
        """A copy with the full monitor. If its file had no reference, these runs give one."""
        if self.reference:
            return replace(self, monitored=True)
        measured = []
        for run in runs:
            intake = Intake(self, run.sfreq, run.channels, run.origin or run.name)
            signal, usable = intake.whole(run.signal)
            measured.append((signal, np.broadcast_to(~usable, signal.shape)))
        strict = {name: getattr(LIMITS, name) for name in ("loud", "widespread", "faint", "stray")}
        limits = replace(self.limits, **strict)
        try:
            return replace(self, limits=limits, reference=measure(measured, self.sfreq, limits))
        except SwpcError:  # no clean second; decoding them will name the cause
            return self

    def save(self, path: str | PathLike[str]) -> None:
        header = {f.name: getattr(self, f.name) for f in fields(self)} | {"rule": asdict(self.rule)}
        del header["custom"]
        if self.fitted_threshold not in (None, self.rule.threshold):
            header["cross_validation"] = {}  # those scores were another threshold's
        models = {str(key): model for key, model in self.models.items()}
        if reference := header.pop("reference"):
            models[MONITOR] = Model(vars(reference), {})
        write_models(path, "decoder", models, header | {"limits": asdict(self.limits)})

    @classmethod
    def load(
        cls, path: str | PathLike[str], config: Any = None, method: Any = None, *, run: bool = True
    ) -> Self:
        """`config` or `method` gives the code of a method from outside. A decoder that is only to
        be described needn't `run`, and needs neither."""

        def build(models: dict[str, Model], header: dict[str, Any]) -> Any:
            name = str(header.get("method"))
            ours = name in METHODS
            custom = method_of_decoder(path, name, config, method) if run and not ours else None
            try:
                if stored := models.pop(MONITOR, None):
                    header = header | {"reference": Reference.restore(stored.arrays)}
                given = upgrade(header, models) | {"custom": custom}
                decoder: Self = TypeAdapter(cls).validate_python(given)
                decoder._check_fields()
                if ours or custom:
                    decoder._check_models()
            except (KeyError, TypeError) as error:
                raise SwpcError(f"{path}: a damaged decoder file (cannot read {error})") from error
            except MethodError as error:
                raise MethodError(f"{path}: {error}") from error
            except (ValidationError, SwpcError) as error:
                cause = explain(error) if isinstance(error, ValidationError) else error
                raise SwpcError(f"{path}: a damaged decoder file ({cause})") from error
            return decoder

        return read_models(path, "decoder", build)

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

    def _check_fields(self) -> None:
        rule = self.rule
        sound = {
            "classes": len(set(self.classes)) == len(self.classes),
            "channels": len(set(self.channels)) == len(self.channels),
            "window": self.window <= LONGEST_WINDOW_S * self.sfreq,
            "step": self.step <= self.window,
            "rule.threshold": 0 <= rule.threshold <= NEVER,
            "rule.dwell": rule.dwell >= 1,
            "rule.refractory": rule.refractory >= 1,
            "rule.confidence": 0 <= rule.confidence <= 1,
        }
        for name in (name for name, holds in sound.items() if not holds):
            value = getattr(rule if "." in name else self, name.rpartition(".")[2])
            raise SwpcError(f"{name}: it cannot be {value}")
        for key in (key for key in SETTINGS if key not in self.settings):
            raise SwpcError(f"settings: {key} is missing")
        if self.own_settings().filter.band_hz[1] >= self.sfreq / 2:
            raise SwpcError(f"sfreq: {self.sfreq:g} Hz is too low for filter.band_hz")

    def full_settings(self) -> Settings:
        """To train as it was trained: what it records and this release knows, and else defaults."""
        known = select(Settings(), Settings.model_fields).keys() - {"device"}  # that was elsewhere
        values = {key: value for key, value in self.settings.items() if key in known}
        timing = {"window_s": self.window / self.sfreq, "step": self.step}
        return override(Settings(), values | timing)

    def own_settings(self) -> Settings:
        """Those in `SETTINGS`. The others are only a record, and may be another release's."""
        return restore({key: self.settings[key] for key in SETTINGS})

    def _check_models(self) -> None:
        """Score one window, so that a header that doesn't fit the models shows now."""
        if self.custom and not self.custom.recipes.keys() >= self.models.keys():
            raise MethodError(f"'{self.method}' was another kind of method when it was fitted")
        for module, model in self.models.items():
            if not all(np.isfinite(array).all() for array in model.arrays.values()):
                raise SwpcError(f"models: the {module} model holds NaN or infinite values")
            rows, names = model.arrays.get("rows", ()), model.info.get("channels", ())
            if [self.channels[row : row + 1] for row in rows] != [(name,) for name in names]:
                raise SwpcError(f"channels: its model reads {', '.join(names)}")
        if self.reference and len(self.reference.covariance) != len(self.channels):
            raise SwpcError(f"channels: its monitor knows {len(self.reference.covariance)}")
        noise = np.random.default_rng(0).standard_normal((len(self.channels), self.window), "f")
        try:
            signal = noise * np.float32(self.amplitude_uv)
            outputs = self.scorer("")(signal, np.ones(self.window, bool))
        except (LookupError, TypeError, ValueError) as error:
            raise SwpcError(f"channels, window: they don't fit its models: {error}") from error
        if (count := outputs.classes.shape[1]) != len(self.classes):
            raise SwpcError(f"classes: it names {len(self.classes)}, but its models have {count}")
