"""Build D and D̄ for every fold of one test subject."""

import logging

from swpc_core.settings.loading import restore
from swpc_core.signals.cues import labelled_runs
from swpc_core.signals.folds import inner_folds, make_folds, require_classes
from swpc_core.signals.store import write_sets
from swpc_core.signals.streams import require_one_scale
from swpc_core.steps.jobs import SetsJob
from swpc_core.storage import read_json

logger = logging.getLogger(__name__)


def build_sets(job: SetsJob, output: str) -> None:
    settings, subjects = restore(job.settings), [read_json(path) for path in job.cues]
    runs = [run for subject in subjects for run in labelled_runs(subject, settings.rest)]
    require_one_scale(
        {
            f"subject {subject['subject']}, run {run['name']}": run["amplitude_uv"]
            for subject in subjects
            for run in subject["runs"]
        }
    )
    classes = subjects[0]["classes"]
    outer = make_folds(job.name, job.subject, runs, cross=job.cross)
    folds = []
    for number, fold in enumerate(outer):
        require_classes(fold, classes)
        for part in inner_folds(fold, settings.calibration.folds) if job.inner else [fold]:
            require_classes(part, classes)
            trials = sum(len(run.labels.classes) for run in part.train)
            logger.info("%s: %d training trials from %d runs", part.name, trials, len(part.train))
            folds.append((number, part))
    write_sets(output, folds, classes, job.settings, cross=job.cross, inner=job.inner)
