"""Refine one module's supervised models by self-supervised learning."""

from swpc_core.signals.store import Signals, StoredFold
from swpc_core.steps.jobs import RefineJob
from swpc_core.steps.train import for_each_fold
from swpc_core.training.model import Model
from swpc_core.training.refine import refine, refine_offline
from swpc_core.training.store import read_fold, read_reference
from swpc_core.training.task import Task
from swpc_lab.quality.streams import monitored


def refine_module(job: RefineJob, model: str, curves: str) -> None:
    """With a `gate`, refine offline: on the unlabelled test runs."""
    objective, build = job.recipe.load("Objective"), job.recipe.load("build")

    def fit(task: Task, number: int, fold: StoredFold) -> list[Model]:
        if job.gate is None:
            return refine(task, objective, build)
        gates, channels = read_fold(job.gate, number, task.seeds)
        signals, reference = Signals(job.signals), read_reference(job.gate, number)
        streams = [monitored(signals.stream(*r, channels), reference, r[1]) for r in fold.test]
        scorers = [job.recipe.load("Scorer")(g, task.window, task.settings.step) for g in gates]
        return refine_offline(task, objective, build, streams, scorers)

    for_each_fold(fit, job, model, curves)
