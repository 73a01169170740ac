"""Estimate the core-hours of the whole paper.

Every recipe of the paper's plan is timed on noise of each dataset's shape, and scaled to the
trials and epochs of its jobs. Noise cannot tell when early stopping stops, so the estimate is
given for a best epoch at the floor, half as far again, and at the ceiling.
"""

import subprocess
import sys
import time
from collections import Counter
from dataclasses import replace
from functools import cache, partial
from math import ceil
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from synthetic import PAPER, STEP, Dataset, noise_stream, noise_task, seconds
from threadpoolctl import threadpool_limits

from swpc_core.methods import SUPERVISED
from swpc_core.signals.windows import score_stream
from swpc_core.steps.plan import INNER, MAIN, Plan, Scored, Trained
from swpc_core.steps.running import keep_freed_memory
from swpc_core.training.model import Model
from swpc_core.training.refine import refine

PLAN = Plan({})
SETTINGS = PLAN.settings
SEEDS, TIMED_TRIALS, TIMED_EPOCHS = len(SETTINGS.seeds), 160, 4
FORK = """
import contextlib, sys
from swpc_core.steps import warm
warm.load_libraries(torch=True)
warm.run_script(sys.argv[1], contextlib.nullcontext)
"""
BEST_EPOCHS = {"the floor": 1.0, "1.5 × the floor": 1.5, "the ceiling": float("inf")}


class Cost(NamedTuple):
    """Seconds for all seeds, and one of the models."""

    per_trial_and_epoch: float
    once: float
    model: Model


@cache
def timed(dataset: Dataset, trained: Trained, window_s: float) -> Cost:
    recipe, ends = trained.recipe, {}

    def note_end(phase: str, seed: int, epoch: int, *losses: float | None) -> None:
        ends.setdefault(epoch, time.process_time())

    seeds = 1 if recipe.name == "eoa" else SEEDS  # it takes the seeds in turn
    task = noise_task(dataset, TIMED_TRIALS, seeds, TIMED_EPOCHS, trained.module, window_s)
    task = replace(task, progress=note_end)
    if recipe.refines:
        start = timed(dataset, Trained(trained.module, SUPERVISED), window_s).model
        work = partial(
            refine,
            replace(task, start=[start] * seeds),
            recipe.load("Objective"),
            recipe.load("build"),
        )
    else:
        work = partial(recipe.load("fit"), task)
    started, model = time.process_time(), work()[0]
    if not recipe.seeded:
        return Cost(seconds(work) / TIMED_TRIALS, 0, model)
    epoch_s = (ends[TIMED_EPOCHS] - ends[1]) / (TIMED_EPOCHS - 1)
    once_s = max(time.process_time() - started - TIMED_EPOCHS * epoch_s, 0)
    return Cost(epoch_s / TIMED_TRIALS * SEEDS / seeds, once_s * SEEDS / seeds, model)


def epochs_of(trained: Trained, trials: float, stretch: float) -> float:
    """Passes over all trials in one job: the search on its share of them, and the final fit."""
    if not trained.recipe.seeded:
        return 1
    if trained.recipe.refines:
        return getattr(SETTINGS, f"{trained.module}_ssl").epochs
    training = SETTINGS.training
    examples = trials * (2 if trained.module == "prescreener" else 1)
    share = 1 - training.validation_share
    floor = max(
        training.min_epochs, training.min_steps / ceil(share * examples / training.batch_size)
    )
    best = min(floor * stretch, training.max_epochs)
    search = min(best + training.patience, training.max_epochs)
    validation = (search - floor) * training.validation_share * 2 / 3  # two forward passes each
    return search * share + validation + best


def scoring_s(dataset: Dataset, scored: Scored, minutes: float) -> float:
    window, stream, total = round(scored.window_s * dataset.rate), noise_stream(dataset, 60), 0.0
    for trained in PLAN.models(scored):
        model = timed(dataset, trained._replace(tag=""), scored.window_s).model
        scorer = trained.recipe.load("Scorer")(model, window, STEP)
        each = seconds(partial(score_stream, scorer, stream, window, STEP))
        total += each * minutes * len(PLAN.seeds(trained.recipe))
    return total


def start_up_s(modules: str) -> float:
    """Of a job that is forked with the libraries loaded, as on one machine."""
    with TemporaryDirectory() as folder:
        script, clock = Path(folder, "job.py"), Path(folder, "seconds")
        note = f"pathlib.Path({str(clock)!r}).write_text(str(time.process_time()))"
        script.write_text(f"import time, pathlib, swpc_core.steps.running, {modules}\n{note}")
        subprocess.run([sys.executable, "-c", FORK, script], check=True)
        return float(clock.read_text())


def jobs_of_a_fold() -> tuple[set[tuple[str, float, Trained]], set[Scored], int]:
    """The models, the scorings and the number of evaluations."""
    pairs = [(e, m) for e in (MAIN, *SETTINGS.experiments) for m in PLAN.experiment_methods(e)]
    cases = [case for pair in pairs if pair[0] != "timeline" for case in PLAN.cases(*pair)]
    scorings = {s for case in cases for s in (case.gate, case.classes, case.held) if s}
    models = {
        (scored.split, scored.window_s, model)
        for scored in scorings
        for trained in PLAN.models(scored)
        for model in (trained, *(PLAN.parents(trained).values() if trained.recipe.refines else ()))
    }
    return models, scorings, sum(pair[0] != "timeline" for pair in pairs) + 2


def main() -> None:
    keep_freed_memory()
    models, scorings, evaluations = jobs_of_a_fold()
    to_train = start_up_s(f"swpc_core.steps.train, swpc_core.training.refine, {SUPERVISED.code}")
    to_evaluate = start_up_s(f"swpc_core.steps.evaluate, {SUPERVISED.scorer}")
    totals = {name: Counter[str]() for name in BEST_EPOCHS}
    inner = SETTINGS.calibration.folds - 1
    for dataset in PAPER.values():
        # An evaluation covers all subjects.
        start_up = len(models) * to_train + evaluations * to_evaluate / dataset.subjects
        for trials in (dataset.train_trials, dataset.train_trials * (dataset.subjects - 1)):
            minutes = {True: trials * 10 / 60, False: dataset.test_minutes}
            scoring = sum(scoring_s(dataset, s, minutes[s.split == INNER]) for s in scorings)
            for name, stretch in BEST_EPOCHS.items():
                fold = Counter({"start-up": start_up, "scoring": scoring})
                for split, window_s, trained in models:
                    cost = timed(dataset, trained._replace(tag=""), window_s)
                    kind = "SSL" if trained.recipe.refines else trained.recipe.name
                    passes = epochs_of(trained, trials, stretch) * (inner if split == INNER else 1)
                    fold[kind] += cost.once + cost.per_trial_and_epoch * trials * passes
                totals[name].update({k: v * dataset.subjects / 3600 for k, v in fold.items()})
    for name, hours in totals.items():
        parts = ", ".join(f"{kind} {value:.1f}" for kind, value in hours.most_common())
        print(f"Best epoch at {name}: {hours.total():.1f} core-hours ({parts})")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
