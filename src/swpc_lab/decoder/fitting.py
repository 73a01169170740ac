"""Fit a decoder on recordings with the workflow's recipes, and cross-validate it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from swpc_core.errors import SwpcError
from swpc_core.kinds import Module
from swpc_core.methods import Method
from swpc_core.scoring.calibration import RULE_SETTINGS, calibrate
from swpc_core.scoring.scorer import MethodScorer
from swpc_core.scoring.scores import judge
from swpc_core.settings.loading import select
from swpc_core.settings.settings import Settings
from swpc_core.signals.cues import describe_cues, labelled_runs
from swpc_core.signals.folds import Fold, Run, inner_folds, require_classes
from swpc_core.signals.prepare import filter_recording, same_channels
from swpc_core.signals.recording import Recording, working_rate
from swpc_core.signals.streams import Stream, TrainingSet, require_one_scale, typical_amplitude
from swpc_core.signals.windows import Timing
from swpc_core.steps.checks import check_signal
from swpc_core.swpc.rule import UNUSABLE
from swpc_core.training.model import Model
from swpc_core.training.task import Task
from swpc_lab.custom.registry import find_method
from swpc_lab.decoder.decoder import CHUNK, SETTINGS, Decoder
from swpc_lab.decoder.evidence import Scored
from swpc_lab.decoder.stream import Intake
from swpc_lab.quality.limits import LIMITS, Limits
from swpc_lab.quality.reference import Reference
from swpc_lab.quality.streams import clean_for_training, without_dead

Progress = Callable[[int, int], None]
"""Takes the fits that are done, and their total. It is called with every epoch."""


def fit_decoder(
    recordings: Sequence[Recording],
    classes: Sequence[str],
    settings: Settings,
    method: Any,
    mains_hz: float = 50,
    progress: Progress = lambda done, total: None,
    *,
    budgeted: bool = False,
    limits: Limits = LIMITS,
    keep: Callable[[list[Scored]], object] = lambda pieces: None,
    start: Decoder | None = None,
) -> Decoder:
    """Train on all recordings, with the first of `settings.seeds`.

    `method` is a name, a `Method`, or an object of the user's.
    If `budgeted`, `settings.false_per_min` sets the threshold, whatever the method's own rule.
    `keep` takes the pieces of the cross-validation. `start` is a decoder to train on from.
    """
    chosen = find_method(method, settings.custom_methods)
    rate = start.sfreq if start else working_rate(recordings[0].sfreq)
    streams, fold, reference = (
        _as_decoded(recordings, start)
        if start
        else prepare(recordings, classes, settings, chosen.name, rate, mains_hz, limits)
    )
    old = start.models if start and chosen.runs_in("transfer") else None
    folds = [*inner_folds(fold, settings.calibration.folds), fold]
    timing = Timing(rate, round(settings.window_s * rate), settings.step)
    models, pieces = fit_folds(chosen, streams, folds, classes, settings, timing, progress, old)
    outputs, labels = [piece.outputs for piece in pieces], [piece.labels for piece in pieces]
    keep(pieces)

    rule = calibrate(chosen.rule, settings, timing, outputs, labels, budgeted=budgeted)
    scoring = (timing, settings.scoring.grace_s, settings.scoring.chance_shifts, classes)
    scores = judge(chosen.rule, outputs, [rule] * len(outputs), labels, *scoring)
    gates = {piece.run: piece.outputs.gate for piece in pieces}  # once each, however many folds
    scores["blocked"] = float((np.concatenate(list(gates.values())) == UNUSABLE).mean())
    trained_with = ["false_per_min"] if budgeted else []
    for module, recipe in chosen.recipes.items():
        trained_with += recipe.reads(module) + (recipe.start.reads(module) if recipe.start else ())
    return Decoder(
        method=chosen.name,
        custom=chosen if chosen.origin == "custom" else None,
        models=models,
        classes=tuple(classes),
        channels=streams["0"].channels,
        sfreq=rate,
        mains_hz=mains_hz,
        window=timing.window,
        step=timing.step,
        rule=rule,
        amplitude_uv=fold.amplitude_uv,
        limits=limits,
        reference=reference,
        settings=select(settings, (*SETTINGS, *RULE_SETTINGS[chosen.rule], *trained_with)),
        cross_validation=scores,
    )


def fit_folds(
    method: Method,
    streams: Mapping[str, Stream],
    folds: Sequence[Fold],
    classes: Sequence[str],
    settings: Settings,
    timing: Timing,
    progress: Progress,
    old: Mapping[Module, Model] | None = None,
) -> tuple[dict[Module, Model], list[Scored]]:
    """The last fold's models, and every fold's outputs on its test runs."""
    for each in reversed(folds):
        require_classes(each, classes)
    pieces = []
    for done, each in enumerate(folds):
        data = TrainingSet(
            each.name,
            tuple(streams[run.name] for run in each.train),
            tuple(run.labels for run in each.train),
            tuple(classes),
        )
        progress(done, len(folds))
        models = train_method(method, data, settings, partial(progress, done, len(folds)), old)
        for run in each.test:
            scorer = MethodScorer(method.recipes, models, timing, each.amplitude_uv, each.name)
            pieces.append(Scored(int(run.name), scorer.whole(streams[run.name]), run.labels))
    progress(len(folds), len(folds))
    return models, pieces


def prepare(
    recordings: Sequence[Recording],
    classes: Sequence[str],
    settings: Settings,
    method: str,
    rate: float,
    mains_hz: float,
    limits: Limits,
) -> tuple[Mapping[str, Stream], Fold, Reference]:
    if settings.filter.zero_phase:
        raise SwpcError("filter.zero_phase: a decoder cannot use future samples; set it to false")
    lengths = [cue.duration_s for run in recordings for cue in run.cues if cue.label]
    if not lengths:
        raise SwpcError(f"{recordings[0].origin or recordings[0].name}: no trial to train on")
    check_signal(settings, [method], "the recording", max(lengths), rate)
    runs = [
        replace(run, name=str(number), origin=run.origin or run.name)
        for number, run in enumerate(same_channels(recordings))
    ]
    streams = [filter_recording(run, "", settings.filter, rate, mains_hz) for run in runs]
    origin = runs[0].origin if len(runs) == 1 else "the training data"
    streams = without_dead(streams, origin, limits)
    require_one_scale(
        {r.origin: typical_amplitude([s]) for r, s in zip(runs, streams, strict=True)}
    )
    labelled = labelled_runs(describe_cues(runs, streams, classes, None), settings.rest)
    streams, reference = clean_for_training(streams, [run.origin for run in runs], limits)
    fold = Fold("the training data", tuple(labelled), ())
    return {s.name: s for s in streams}, fold, reference


def _as_decoded(
    recordings: Sequence[Recording], decoder: Decoder
) -> tuple[Mapping[str, Stream], Fold, Reference | None]:
    """The runs as that decoder sees them: at its rate, with its channels, through its monitor."""
    streams, runs = {}, []
    for number, run in enumerate(recordings):
        labels, name = decoder.trace(run).labels, str(number)  # it refuses what can't be decoded
        intake = Intake(decoder, run.sfreq, run.channels, run.origin or run.name)
        parts = [
            intake(run.signal[:, at : at + CHUNK]) for at in range(0, run.signal.shape[1], CHUNK)
        ]
        signal, usable = (np.concatenate(column, axis=-1) for column in zip(*parts, strict=True))
        streams[name] = Stream("", name, signal, usable, decoder.sfreq, decoder.channels)
        runs.append(Run("", name, "train", labels, decoder.amplitude_uv))
    return streams, Fold("the new recordings", tuple(runs), ()), decoder.reference


def train_method(
    method: Method,
    data: TrainingSet,
    settings: Settings,
    tick: Callable[[], None],
    old: Mapping[Module, Model] | None = None,
) -> dict[Module, Model]:
    models = {}
    for module, recipe in method.recipes.items():
        start = [old[module]] if old else None
        task = Task(data, module, settings, settings.seeds[:1], start, lambda *_: tick())
        fit = recipe.load("fit")
        with threadpool_limits(1):  # as in the workflow: the result is the same on any machine size
            trained = fit(task)
            if recipe.refines:
                from swpc_core.training.refine import refine  # needs torch; not all methods do

                parts = recipe.load("Objective"), recipe.load("build")
                trained = refine(replace(task, start=trained), *parts)
        models[module] = trained[0]
    return models
