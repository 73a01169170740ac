"""A rough model of what a run costs, for its forecast, its progress bar and a cluster's requests.

The constants are seconds of one core, fitted to `benchmarks/estimate.py`. Planning imports this.
"""

from typing import NamedTuple

from swpc_core.datasets.spec import DatasetSpec
from swpc_core.steps.plan import INNER, Evaluation, Plan, Training

START_UP_S = 1.0


class Size(NamedTuple):
    """Of one subject."""

    channels: int
    trials: int
    """In a fold's training data."""
    folds: int
    """Within-subject."""
    minutes: float
    download_mb: float = 0.0


SIZES = {
    "MI1": Size(22, 144, 1, 78, 87),
    "MI2": Size(22, 288, 1, 78, 87),
    "MI3": Size(15, 100, 1, 30, 64),
    "MI4": Size(3, 400, 1, 200, 53),
    "physionet": Size(64, 30, 3, 6, 8),
    "demo": Size(8, 60, 1, 14),
}
SAME_FILES = ("MI1", "MI2")


def size_of(spec: DatasetSpec) -> Size:
    """Any other dataset is taken for runs of 40 trials on 32 channels, until its files are read."""
    runs = max(map(len, spec.files.values()), default=4)
    return SIZES.get(spec.name) or Size(32, 40 * max(runs - 1, 1), max(runs, 2), 6 * runs)


def signals_mb(spec: DatasetSpec) -> float:
    """One subject's filtered signals."""
    size = size_of(spec)
    return 4e-6 * size.channels * size.minutes * 60 * spec.rate_hz


def training_s(plan: Plan, dataset: str, scenario: str, job: Training) -> float:
    size, settings, recipe = size_of(plan.specs[dataset]), plan.settings, job.recipe
    trials, folds = size.trials, size.folds
    if scenario == "cross":
        trials, folds = trials * (len(plan.subjects[dataset]) - 1), 1
    trials = min(trials, job.trials * len(plan.specs[dataset].classes) or trials)
    folds *= settings.calibration.folds if job.split == INNER else 1
    if not recipe.seeded:
        return START_UP_S + folds * trials * size.channels * 4e-4
    training = settings.training
    batches = trials * (2 if job.module == "prescreener" else 1) / training.batch_size
    step_s = len(job.seeds) * job.settings["window_s"] * (5e-4 + 1.5e-5 * size.channels)
    if recipe.refines:
        steps = 2.5 * batches * getattr(settings, f"{job.module}_ssl").epochs
    else:  # a search for the best epoch, and then the final fit
        floor = max(training.min_epochs, training.min_steps / batches)
        steps = 2.7 * batches * min(1.25 * floor, training.max_epochs)
        steps *= {"eoa": settings.eoa.members, "maml": 6}.get(recipe.name, 1)
    return START_UP_S + folds * steps * step_s


def evaluation_s(plan: Plan, job: Evaluation) -> float:
    minutes = size_of(plan.specs[job.dataset]).minutes / 2
    seeds = len(job.seeds) if job.method.seeded else 1
    each = 0.02 * len(job.scorings) + 0.001 * len(job.cases) * (1 + job.chance_shifts / 10)
    return START_UP_S + len(plan.subjects[job.dataset]) * seeds * minutes * each


def download_mb(plan: Plan, subjects: list[tuple[str, str]]) -> float | None:
    """For these (dataset, subject), if none of their files is at hand. MOABB gives no sizes."""
    if any(name not in SIZES and not plan.specs[name].files for name, _ in subjects):
        return None
    files = {(SAME_FILES[0] if name in SAME_FILES else name, subject) for name, subject in subjects}
    return sum(SIZES[name].download_mb for name, _ in files if name in SIZES)


def results_mb(plan: Plan) -> float:
    """The signals, and for each method its models, window probabilities and curves."""
    settings, total = plan.settings, 0.0
    outputs = len(settings.methods) * len(settings.scenarios) * len(settings.seeds)
    for name, spec in plan.specs.items():
        each = signals_mb(spec) + outputs * (0.15 + 0.006 * size_of(spec).minutes)
        total += len(plan.subjects[name]) * each
    return total
