"""The `controls` experiment: refit a method where imagery shouldn't show, then score it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from swpc_core.errors import SwpcError, log
from swpc_core.methods import Method
from swpc_core.pipeline import Signals, score_fold, train
from swpc_core.settings.controls import NotAllowed
from swpc_core.settings.loading import restore
from swpc_core.signals.faults import typical_amplitude
from swpc_core.signals.folds import Fold, Run
from swpc_core.signals.store import Probabilities, write_probabilities
from swpc_core.signals.streams import Stream
from swpc_core.signals.windows import Timing
from swpc_core.steps.evaluate import COLUMNS, Subject, score_rows
from swpc_core.steps.plan import INNER, Evaluation, SubjectFiles
from swpc_core.steps.train import folds_of, open_sets
from swpc_core.storage import read_json, write_csv, write_json
from swpc_lab.controls.checks import far_channels, require_muscle_band
from swpc_lab.quality.limits import FAULTS_ONLY
from swpc_lab.quality.streams import Watch


def refit(
    sets: str,
    signals: dict[str, str],
    control: str,
    refused: str,
    method: Method,
    seed: int,
    monitored: bool,
    settings: dict[str, Any],
    note: str,
    outer: str,
    inner: str,
) -> None:
    """Store the probabilities of the outer and inner folds, or else note why there are none.

    `refused` says why the dataset doesn't allow the control, if the plan can tell.
    """
    folds, runs = open_sets(sets, signals, monitored)
    chosen, sfreq = restore(settings), runs.read(folds[0].train[0]).sfreq
    timing = Timing(sfreq, round(chosen.window_s * sfreq), chosen.step)

    def scored(fold: Fold) -> dict[int, Any]:
        log.info("%s: training", fold.name)
        fit = train(method.recipes, narrowed, fold, chosen, (seed,))
        # The amplitude that the folds record is that of other channels, or of another band.
        unguarded = replace(fold, train=tuple(replace(r, amplitude_uv=0) for r in fold.train))
        return {seed: score_fold(method.recipes, narrowed, unguarded, fit, timing)[0]}

    try:
        if refused:
            raise NotAllowed(refused)
        channels, reason = _channels(control, runs, folds[0]), ""
        log.info("The control reads %s", ", ".join(channels))
        narrowed = _narrowed(control, runs, channels)
        splits = [folds, folds_of(INNER, folds, chosen) if method.calibrated else []]
        found = [list(map(scored, each)) for each in splits]
    except SwpcError as error:
        reason = str(error) if isinstance(error, NotAllowed) else f"its fit failed ({error})"
        channels, found = (), [[], []]
        log.warning("No control: %s", reason)
    for path, each in zip((outer, inner), found, strict=True):
        write_probabilities(path, Probabilities(timing.window, timing.step, each), {})
    write_json(note, {"channels": channels, "skipped": reason})


def _channels(control: str, runs: Signals, fold: Fold) -> tuple[str, ...]:
    channels = runs.read(fold.train[0]).channels
    if control == "far":
        return far_channels(channels)
    if fold.amplitude_uv:
        require_muscle_band(typical_amplitude(map(runs.read, fold.train)), fold.amplitude_uv)
    return channels


def _narrowed(control: str, runs: Signals, channels: Sequence[str]) -> Signals:
    """For the muscle control, the monitor must let through the bursts that it looks for."""

    def read(run: Run) -> Stream:
        return runs.read(run).with_channels(channels, run.described)

    lenient = control == "muscle" and runs.monitor
    return replace(runs, read=read, monitor=Watch(FAULTS_ONLY) if lenient else runs.monitor)


def evaluate(
    evaluation: Evaluation, subjects: list[tuple[str, SubjectFiles]], notes: list[str], scores: str
) -> None:
    """A control that the recordings don't allow gets one row, whose metric gives the reason."""
    job, rows = evaluation, list[tuple[Any, ...]]()
    for (name, files), note in zip(subjects, notes, strict=True):
        if reason := read_json(note)["skipped"]:
            where = (job.dataset, job.scenario, name, job.method.name, job.seeds[0])
            rows.append((*where, job.cases[0].variant, f"skipped[{reason}]", 1))
        else:
            rows += score_rows(Subject(job, name, files))
    write_csv(scores, COLUMNS, rows)
