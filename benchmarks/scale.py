"""Time and peak memory as streams and training sets grow. Each case has a process of its own."""

import resource
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

from synthetic import PAPER, STEP, noise_stream, noise_task, seconds
from threadpoolctl import threadpool_limits

from swpc_core.fast.scorer import Scorer
from swpc_core.methods import METHODS, SUPERVISED, Module, Recipe
from swpc_core.signals.windows import score_stream
from swpc_core.steps.running import keep_freed_memory


def measured(work: partial) -> str:
    keep_freed_memory()
    with threadpool_limits(1):
        elapsed = seconds(work)
    return f"{elapsed:6.2f} s, {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:5.0f} MB"


def scoring(minutes: int) -> str:
    dataset = PAPER["MI2"]
    (model,) = SUPERVISED.load("fit")(noise_task(dataset, 8, 1, 1))
    scorer, stream = Scorer(model, dataset.rate, STEP), noise_stream(dataset, 60 * minutes)
    return measured(partial(score_stream, scorer, stream, dataset.rate, STEP))


def training(name: str, subjects: int, module: Module, recipe: Recipe, window_s: float = 1) -> str:
    dataset = PAPER[name]
    task = noise_task(dataset, subjects * dataset.train_trials, 5, 1, module, window_s)
    return measured(partial(recipe.load("fit"), task))


def main() -> None:
    cases = {f"Score {minutes} min of MI2": partial(scoring, minutes) for minutes in (10, 100)}
    for subjects in (12, 120):
        label = f"One epoch of the prescreener, five seeds, {subjects} subjects of MI3"
        cases[label] = partial(training, "MI3", subjects, "prescreener", SUPERVISED)
    largest = partial(training, "MI2", 6)
    cases["Cross-subject MI2, 2 s windows"] = partial(largest, "prescreener", SUPERVISED, 2)
    for name in ("maml", "eoa", "cec", "song2022"):
        module, recipe = next(iter(METHODS[name].recipes.items()))
        cases[f"Cross-subject MI2, {name}"] = partial(largest, module, recipe)
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for label, case in cases.items():
            print(f"{pool.submit(case).result()}  {label}")


if __name__ == "__main__":
    main()
