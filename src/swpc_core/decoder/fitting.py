"""Fit a decoder on recordings with the workflow's recipes, and cross-validate it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from importlib import import_module

from threadpoolctl import threadpool_limits

from swpc_core.config.checks import check_signal
from swpc_core.config.loading import select
from swpc_core.config.settings import Settings
from swpc_core.data.amplitude import require_one_scale, typical_amplitude
from swpc_core.data.cues import describe_cues, labelled_runs
from swpc_core.data.folds import Fold, inner_folds, require_classes
from swpc_core.data.prepare import filter_recording, same_channels
from swpc_core.data.recording import Recording
from swpc_core.data.streams import Stream, TrainingSet
from swpc_core.decoder.decoder import SETTINGS, Decoder
from swpc_core.decoding.outputs import MethodScorer
from swpc_core.decoding.windows import usable_windows
from swpc_core.errors import SwpcError, suggest
from swpc_core.evaluation.calibration import RULE_SETTINGS, OutOfFold, make_rule, within_budget
from swpc_core.evaluation.scores import chance_levels, decode_runs, score
from swpc_core.evaluation.truth import Timing, lay_out
from swpc_core.methods import METHODS, SUPERVISED, Method, Module
from swpc_core.models.model import Model
from swpc_core.training.task import Task

Progress = Callable[[int, int], None]
"""Takes the fits that are done, and their total. It is called with every epoch."""


def working_rate(sfreq: float) -> float:
    """The recording's own rate if that is low, or else 125 or 128 Hz."""
    if sfreq <= 160:
        return sfreq
    return 125.0 if sfreq % 125 == 0 else 128.0


def fit_decoder(
    recordings: Sequence[Recording],
    classes: Sequence[str],
    settings: Settings,
    method: str,
    mains_hz: float = 50,
    progress: Progress = lambda done, total: None,
    *,
    budgeted: bool = False,
) -> Decoder:
    """Train on all recordings, with the first of `settings.seeds`.

    If `budgeted`, `settings.false_per_min` sets the threshold, whatever the method's own rule.
    """
    if method not in METHODS:
        raise SwpcError(f"unknown method '{method}'; {suggest(method, METHODS)}")
    chosen, rate = METHODS[method], working_rate(recordings[0].sfreq)
    streams, fold = _prepare(recordings, classes, settings, method, rate, mains_hz)
    folds = [*inner_folds(fold, settings.calibration.folds), fold]
    for each in reversed(folds):
        require_classes(each, classes)

    timing = Timing(rate, round(settings.window_s * rate), settings.step)
    outputs, labels = [], []
    for done, each in enumerate(folds):
        data = TrainingSet(
            each.name,
            tuple(streams[run.name] for run in each.train),
            tuple(run.labels for run in each.train),
            tuple(classes),
        )
        progress(done, len(folds))
        models = _train(chosen, data, settings, partial(progress, done, len(folds)))
        for run in each.test:
            stream = streams[run.name]
            scorer = MethodScorer(chosen, models, timing.window, timing.step)
            usable = usable_windows(stream.usable, timing.window, timing.step)
            outputs.append(scorer(stream.signal, usable))
            labels.append(run.labels)
    progress(len(folds), len(folds))

    truth = lay_out(labels, [len(run.gate) for run in outputs], timing, settings.scoring.grace_s)
    held = OutOfFold(outputs, truth)
    rule = make_rule(chosen, settings, timing.hop_s, held)
    if budgeted and chosen.rule != "budget":
        rule = within_budget(rule, held, settings.false_per_min)
    decoded = decode_runs(outputs, [rule] * len(outputs), by_events=chosen.rule == "cec")
    chance = chance_levels(decoded, truth, settings.scoring.chance_shifts)
    trained_with = ["false_per_min"] if budgeted else []
    for module, recipe in chosen.recipes.items():
        trained_with += recipe.reads(module) + SUPERVISED.reads(module) * recipe.refines
    return Decoder(
        method=method,
        models=models,
        classes=tuple(classes),
        channels=data.channels,
        sfreq=rate,
        mains_hz=mains_hz,
        window=timing.window,
        step=timing.step,
        rule=rule,
        amplitude_uv=typical_amplitude(streams.values()),
        settings=select(settings, (*SETTINGS, *RULE_SETTINGS[chosen.rule], *trained_with)),
        cross_validation=score(decoded, truth) | chance,
    )


def _prepare(
    recordings: Sequence[Recording],
    classes: Sequence[str],
    settings: Settings,
    method: str,
    rate: float,
    mains_hz: float,
) -> tuple[Mapping[str, Stream], Fold]:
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
    require_one_scale(
        {r.origin: typical_amplitude([s]) for r, s in zip(runs, streams, strict=True)}
    )
    labelled = labelled_runs(describe_cues(runs, streams, classes, None), settings.rest)
    return {s.name: s for s in streams}, Fold("the training data", tuple(labelled), ())


def _train(
    method: Method, data: TrainingSet, settings: Settings, tick: Callable[[], None]
) -> dict[Module, Model]:
    models = {}
    for module, recipe in method.recipes.items():
        task = Task(data, module, settings, settings.seeds[:1], progress=lambda *_: tick())
        fit = import_module((SUPERVISED if recipe.refines else recipe).code).fit
        with threadpool_limits(1):  # as in the workflow: the result is the same on any machine size
            trained = fit(task)
            if recipe.refines:
                from swpc_core.training.refine import refine  # needs torch; not all methods do

                trained = refine(replace(task, start=trained), import_module(recipe.code).Objective)
        models[module] = trained[0]
    return models
