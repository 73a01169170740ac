"""The `controls` experiment: refit a method where imagery shouldn't show, then score it."""

import logging
from collections.abc import Sequence

from swpc_core.errors import SwpcError
from swpc_core.scoring.scorer import MethodScorer
from swpc_core.scoring.store import Probabilities, write_probabilities
from swpc_core.settings.controls import NotAllowed
from swpc_core.settings.loading import restore
from swpc_core.signals.store import Signals, StoredFold, read_sets
from swpc_core.signals.streams import TrainingSet, typical_amplitude
from swpc_core.steps.evaluate import COLUMNS, evaluate
from swpc_core.steps.jobs import ControlJob, ControlScoresJob
from swpc_core.storage import read_json, write_csv, write_json
from swpc_core.swpc.rule import Outputs
from swpc_core.training.model import rows_read
from swpc_lab.controls.checks import far_channels, require_muscle_band
from swpc_lab.decoder.fitting import train_method
from swpc_lab.quality.limits import FAULTS_ONLY, LIMITS
from swpc_lab.quality.streams import clean, clean_for_training, without_dead

logger = logging.getLogger("swpc_core")


def refit(job: ControlJob, note: str, *outputs: str) -> None:
    """Store the probabilities of the outer and inner folds, or else note why there are none."""
    splits = [read_sets(path) if path else ([], ()) for path in (job.sets, job.inner_sets)]
    try:
        channels, reason = _channels(job, splits[0][0][0]), ""
        logger.info("The control reads %s", ", ".join(channels))
        scored = [
            [{job.seed: _outputs(job, fold, classes, channels)} for fold in folds]
            for folds, classes in splits
        ]
    except SwpcError as error:
        reason = str(error) if isinstance(error, NotAllowed) else f"its fit failed ({error})"
        channels, scored = (), [[]] * len(outputs)
        logger.warning("No control: %s", reason)
    for output, each in zip(outputs, scored, strict=True):
        write_probabilities(output, Probabilities(job.timing.window, job.timing.step, each), {})
    write_json(note, {"channels": channels, "skipped": reason})


def _channels(job: ControlJob, fold: StoredFold) -> tuple[str, ...]:
    if job.refused:
        raise NotAllowed(job.refused)
    signals = Signals(job.signals)
    channels = signals.stream(*fold.train[0]).channels
    if job.control == "far":
        return far_channels(channels)
    if fold.amplitude_uv:
        require_muscle_band(typical_amplitude(signals.training_streams(fold)), fold.amplitude_uv)
    return channels


def _outputs(
    job: ControlJob, fold: StoredFold, classes: tuple[str, ...], channels: Sequence[str]
) -> list[Outputs]:
    """For the muscle control, the monitor must let through the bursts that it looks for."""
    logger.info("%s: training", fold.name)
    signals, limits = Signals(job.signals), FAULTS_ONLY if job.control == "muscle" else LIMITS
    streams, reference = signals.training_streams(fold, channels), None
    if job.monitored:
        streams = without_dead(streams, fold.name, limits)
        streams, reference = clean_for_training(streams, [fold.name] * len(streams), limits)
    data = TrainingSet(fold.name, tuple(streams), fold.train_labels, classes, fold.cross)
    models, outputs = train_method(job.method, data, restore(job.settings), lambda: None), []
    for subject, name in fold.test:
        stream = signals.stream(subject, name, data.channels)
        if reference:
            stream = clean(stream, reference, fold.name, rows_read(models.values()), limits)
        outputs.append(MethodScorer(job.method.recipes, models, job.timing).whole(stream))
    return outputs


def score(job: ControlScoresJob, output: str) -> None:
    """A control that the recordings don't allow gets one row, whose metric gives the reason."""
    if reason := read_json(job.note)["skipped"]:
        where = (*job.unit, job.method.name, job.seeds[0], job.cases[0].variant)
        write_csv(output, COLUMNS, [(*where, f"skipped[{reason}]", 1)])
    else:
        evaluate(job, output)
