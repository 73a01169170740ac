"""The `controls` experiment: refit a method where imagery shouldn't show, then score it."""

import logging
from collections.abc import Sequence

from swpc_core.config.controls import NotAllowed
from swpc_core.config.loading import restore
from swpc_core.data.amplitude import typical_amplitude
from swpc_core.data.store import Signals, StoredFold, read_sets
from swpc_core.decisions.outputs import Outputs
from swpc_core.decisions.store import Probabilities, write_probabilities
from swpc_core.decisions.windows import Timing
from swpc_core.decoder.fitting import train_method
from swpc_core.decoder.scorer import MethodScorer
from swpc_core.evaluation.controls import far_channels, require_muscle_band
from swpc_core.steps.evaluate import COLUMNS, evaluate
from swpc_core.steps.jobs import ControlJob, ControlScoresJob
from swpc_core.storage import read_json, write_csv, write_json

logger = logging.getLogger(__name__)


def refit(job: ControlJob, note: str, *outputs: str) -> None:
    """Store the probabilities of the outer and inner folds, or else note why there are none."""
    splits = [read_sets(path) if path else ([], ()) for path in (job.sets, job.inner_sets)]
    try:
        if job.refused:
            raise NotAllowed(job.refused)
        channels, reason = _channels(job, splits[0][0][0]), ""
        logger.info("The control reads %s", ", ".join(channels))
    except NotAllowed as error:
        channels, reason, splits = (), str(error), [([], ())] * len(outputs)
        logger.info("No control: %s", reason)
    timing = job.timing
    for (folds, classes), output in zip(splits, outputs, strict=True):
        scored = [{job.seed: _outputs(job, fold, classes, channels, timing)} for fold in folds]
        write_probabilities(output, Probabilities(timing.window, timing.step, scored), {})
    write_json(note, {"channels": channels, "skipped": reason})


def _channels(job: ControlJob, fold: StoredFold) -> tuple[str, ...]:
    signals = Signals(job.signals)
    channels = signals.stream(*fold.train[0]).channels
    if job.control == "far":
        return far_channels(channels)
    if fold.amplitude_uv:
        streams = [signals.stream(*run) for run in fold.train]
        require_muscle_band(typical_amplitude(streams), fold.amplitude_uv)
    return channels


def _outputs(
    job: ControlJob,
    fold: StoredFold,
    classes: Sequence[str],
    channels: Sequence[str],
    timing: Timing,
) -> list[Outputs]:
    logger.info("%s: training", fold.name)
    signals = Signals(job.signals)
    data = signals.training_set(fold, classes, channels)
    models = train_method(job.method, data, restore(job.settings), lambda: None)
    return [
        MethodScorer(job.method.recipes, models, timing).whole(signals.stream(*run, channels))
        for run in fold.test
    ]


def score(job: ControlScoresJob, output: str) -> None:
    """A control that the recordings don't allow gets one row, whose metric gives the reason."""
    if reason := read_json(job.note)["skipped"]:
        where = (*job.unit, job.method.name, job.seeds[0], job.cases[0].variant)
        write_csv(output, COLUMNS, [(*where, f"skipped[{reason}]", 1)])
    else:
        evaluate(job, output)
