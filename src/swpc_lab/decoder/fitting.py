"""Fit a decoder on recordings with the workflow's recipes, and cross-validate it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from statistics import median_low
from typing import Any

import numpy as np

from swpc_core.errors import SwpcError, log
from swpc_core.methods import Method
from swpc_core.pipeline import Signals, score_fold, train
from swpc_core.scoring.calibration import RULE_SETTINGS, calibrate
from swpc_core.scoring.scores import judge
from swpc_core.settings.loading import select
from swpc_core.settings.settings import Filter, Settings
from swpc_core.signals.cues import describe_cues, labelled_runs
from swpc_core.signals.faults import require_one_scale, typical_amplitude
from swpc_core.signals.folds import Fold, Run, inner_folds, require_classes
from swpc_core.signals.prepare import filter_recording, filter_runs
from swpc_core.signals.recording import Recording, working_rate
from swpc_core.signals.streams import Stream
from swpc_core.signals.windows import Timing
from swpc_core.steps.checks import check_signal
from swpc_core.training.model import Fit
from swpc_lab.custom.registry import find_method
from swpc_lab.decoder.decoder import SETTINGS, Decoder
from swpc_lab.decoder.evidence import Scored, quiet
from swpc_lab.decoder.leaks import against_their_rest
from swpc_lab.decoder.stream import Intake
from swpc_lab.quality.limits import LIMITS, Limits
from swpc_lab.quality.reference import Reference
from swpc_lab.quality.streams import Watch

Progress = Callable[[int, int], None]
"""Takes the fits that are done, and their total. It is called with every epoch."""


def fit_decoder(
    recordings: Sequence[Recording],
    classes: Sequence[str],
    settings: Settings,
    method: Any,
    mains_hz: float | None = None,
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
    signals, fold = (
        _as_decoded(recordings, start)
        if start
        else prepare(recordings, classes, settings, chosen.name, rate, mains_hz, limits)
    )
    old = None
    if start and chosen.runs_in("transfer"):
        old = Fit({module: [model] for module, model in start.models.items()}, start.channels)
    inner, seed = inner_folds(fold, settings.calibration.folds), settings.seeds[:1]
    for each in (fold, *inner):
        require_classes(each, classes)
    total = len(inner) + 1
    progress(0, total)
    fit = train(chosen.recipes, signals, fold, settings, seed, lambda *_: progress(0, total), old)
    timing = Timing(rate, round(settings.window_s * rate), settings.step)
    pieces = cross_validate(
        chosen, signals, inner, settings, timing, lambda done, _: progress(done + 1, total), old
    )
    outputs, labels = [piece.outputs for piece in pieces], [piece.labels for piece in pieces]
    rule = calibrate(chosen.rule, settings, timing, outputs, labels, budgeted=budgeted)
    pieces = against_their_rest(pieces, timing)
    keep(pieces)
    outputs = [piece.outputs for piece in pieces]
    scoring = (timing, settings.scoring.grace_s, settings.scoring.chance_shifts, classes)
    scores = judge(chosen.rule, outputs, [rule] * len(outputs), labels, *scoring)
    usable = {piece.run: piece.outputs.usable for piece in pieces}  # once each, however many folds
    scores["blocked"] = float((~np.concatenate(list(usable.values()))).mean())
    trained_with = ["scoring.chance_shifts", *["false_per_min"] * budgeted]
    for module, recipe in chosen.recipes.items():
        trained_with += recipe.reads(module) + (recipe.start.reads(module) if recipe.start else ())
    reference = start.reference if start else None
    if fit.reference:
        reference = Reference(**fit.reference.arrays)
    return Decoder(
        method=chosen.name,
        custom=chosen if chosen.origin == "custom" else None,
        models={module: by_seed[0] for module, by_seed in fit.models.items()},
        classes=tuple(classes),
        channels=fit.channels,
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


def cross_validate(
    method: Method,
    signals: Signals,
    folds: Sequence[Fold],
    settings: Settings,
    timing: Timing,
    progress: Progress,
    old: Fit | None = None,
) -> list[Scored]:
    """Every fold's outputs on its test runs. The notes on those runs have been given already."""
    pieces: list[Scored] = []

    def tick(*_: object) -> None:
        progress(done, len(folds))

    for done, fold in enumerate(folds):
        tick()
        with quiet():
            fit = train(method.recipes, signals, fold, settings, settings.seeds[:1], tick, old)
            (outputs,) = score_fold(method.recipes, signals, fold, fit, timing)
        pairs = zip(fold.test, outputs, strict=True)
        pieces += [Scored(int(run.name), scored, run.labels, done) for run, scored in pairs]
    progress(len(folds), len(folds))
    return pieces


def prepare(
    recordings: Sequence[Recording],
    classes: Sequence[str],
    settings: Settings,
    method: str,
    rate: float,
    mains_hz: float | None,
    limits: Limits,
) -> tuple[Signals, Fold]:
    if settings.filter.zero_phase:
        raise SwpcError("filter.zero_phase: a decoder cannot use future samples; set it to false")
    lengths = [cue.duration_s for run in recordings for cue in run.cues if cue.label]
    if not lengths:
        raise SwpcError(f"{recordings[0].origin or recordings[0].name}: no trial to train on")
    check_signal(settings, [method], "the recording", max(lengths), rate)
    runs = [
        replace(run, name=str(number), origin=run.origin or run.name)
        for number, run in enumerate(recordings)
    ]
    streams = filter_runs(runs, "", settings.filter, rate, mains_hz)
    labelled = labelled_runs(describe_cues(runs, streams, classes, None), settings.rest)
    named = tuple(replace(run, origin=runs[int(run.name)].origin) for run in labelled)
    require_one_scale({run.described: run.amplitude_uv for run in named})
    signals = Signals(lambda run: streams[int(run.name)], tuple(classes), Watch(limits))
    return signals, Fold("the training data", named, ())


def unspoilt(runs: Sequence[Recording]) -> list[Recording]:
    """The runs to learn from. One that is mostly lost is left out with a note.

    So is one that is far off the others' scale. Where many are, or no trial would be left, all
    are kept, for training to refuse them.
    """
    if len(runs) < 2:
        return list(runs)
    sizes, faults = {}, {}
    for number, run in enumerate(runs):
        try:
            with quiet():
                stream = filter_recording(run, "", Filter(), working_rate(run.sfreq), None)
            sizes[number] = typical_amplitude([stream])
        except SwpcError as error:
            faults[number] = str(error)
    usual, factor = median_low(sizes.values() or [0.0]), LIMITS.unit_factor
    far = {n: size for n, size in sizes.items() if not usual / factor <= size <= usual * factor}
    for number, size in far.items() if 3 * len(far) <= len(sizes) else ():
        origin = runs[number].origin or runs[number].name
        faults[number] = f"{origin}: its amplitude is {size:.2g} µV, and the others' {usual:.2g} µV"
    kept = [run for number, run in enumerate(runs) if number not in faults]
    if not kept or all(run.rest for run in kept) > all(run.rest for run in runs):
        return list(runs)
    for fault in faults.values():
        log.warning(f"{fault}; the run is left out")
    return kept


def _as_decoded(recordings: Sequence[Recording], decoder: Decoder) -> tuple[Signals, Fold]:
    """The runs as that decoder sees them: at its rate, with its channels, through its monitor."""
    streams, runs = [], []
    for number, run in enumerate(recordings):
        labels, name = decoder.trace(run).labels, str(number)  # it refuses what can't be decoded
        origin = run.origin or run.name
        signal, usable = Intake(decoder, run.sfreq, run.channels, origin).whole(run.signal)
        streams.append(Stream("", name, signal, usable, decoder.sfreq, decoder.channels))
        runs.append(Run("", name, "train", labels, decoder.amplitude_uv, origin))
    signals = Signals(lambda run: streams[int(run.name)], decoder.classes, cleaned=True)
    return signals, Fold("the new recordings", tuple(runs), ())
