"""The classifier's triggered ACC and AUC on the paper's MI4, from its cut trials.

The folder holds `subject<N>.npz`, each with `microvolts` (5 sessions, trials, C3 Cz C4, samples at
125 Hz) and `classes` (sessions, trials). Sessions 1 to 3 train, and 4 and 5 test. Each result is
kept as it comes, so a run that was stopped goes on where it was.
"""

import argparse
import hashlib
import sys
import time
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
from sklearn.metrics import roc_auc_score
from threadpoolctl import threadpool_limits

from swpc_core.methods import ALIGNED, ALIGNMENT, SCORED_METHODS, Method, Recipe
from swpc_core.pipeline import self_supervise, supervise
from swpc_core.settings.loading import load_settings
from swpc_core.signals.alignment import Alignment
from swpc_core.signals.labels import Labels, as_spans
from swpc_core.signals.prepare import filter_recording
from swpc_core.signals.recording import Recording
from swpc_core.signals.streams import Stream, TrainingSet
from swpc_core.signals.windows import count_windows
from swpc_core.steps.code import code_hash
from swpc_core.steps.running import keep_freed_memory
from swpc_core.storage import read_json, write_json
from swpc_core.training.model import Fit, Model
from swpc_core.training.store import read_fits, write_fits
from swpc_core.training.task import Task

SETTINGS = load_settings({})
RATE, MAINS_HZ, CHANNELS, CLASSES = 125, 50, ("C3", "Cz", "C4"), ("left", "right")
TRAIN, TEST = slice(0, 3), slice(3, 5)
PUBLISHED = {
    ("within", "supervised"): 86.51,
    ("within", "swpc"): 88.34,
    ("cross", "supervised"): 82.77,
    ("cross", "swpc"): 84.56,
}
"""The SWPC paper's triggered ACC. It gives none for the baselines."""
BASELINES = ("byol", "simclr", "moco", "contrawr", "sscl", "ou2022", "eoa", "maml")
METHODS = SCORED_METHODS | {
    "aligned": Method("aligned", "SWPC aligned, without SSL", {"classifier": ALIGNED})
}
OURS = ("supervised", "swpc", "aligned", "swpc_aligned")
ROWS = [(s, method, tuple(SETTINGS.seeds)) for s in ("within", "cross") for method in OURS]
ROWS += [("within", method, tuple(SETTINGS.seeds[:1])) for method in BASELINES]


@cache
def sessions(file: Path) -> list[tuple[Stream, Labels]]:
    """Each session's trials, end to end, through the default filter."""
    runs = []
    with np.load(file) as data:
        for trials, classes in zip(data["microvolts"], data["classes"], strict=True):
            signal = np.concatenate(trials, axis=1, dtype=float)
            recording = Recording(f"session {len(runs) + 1}", signal, RATE, CHANNELS)
            stream = filter_recording(recording, file.stem, SETTINGS.filter, RATE, MAINS_HZ)
            periods = (np.arange(len(trials))[:, None] + [0, 1]) * trials.shape[-1]
            labels = Labels(periods, classes.astype(np.int64), periods[:, [0, 0]], as_spans([]))
            runs.append((stream, labels))
    return runs


def scores_of(model: Model, recipe: Recipe, window: int, file: Path) -> tuple[float, float]:
    """ACC and AUC in percent, from each trial's mean probabilities over the windows inside it."""
    score, means, truth = recipe.load("Scorer")(model, window, SETTINGS.step), [], []
    for stream, labels in sessions(file)[TEST]:
        run = Alignment(**model.info["alignment"]).of(stream) if recipe.aligned else stream
        for start, stop in labels.periods:
            count = count_windows(stop - start, window, SETTINGS.step)
            signal = run.signal[:, start : start + (count - 1) * SETTINGS.step + window]
            means.append(score(signal, np.ones(count, bool)).mean(axis=0))
        truth += labels.classes.tolist()
    right = np.argmax(means, axis=1) == truth
    return 100 * float(right.mean()), 100 * float(roc_auc_score(truth, np.array(means)[:, 1]))


def run(
    scenario: str, method: str, seeds: tuple[int, ...], file: Path, out: Path
) -> list[tuple[float, float]]:
    """One subject's scores for each seed. A refinement starts from the stored networks."""
    cross, recipe = scenario == "cross", METHODS[method].recipes["classifier"]
    teachers = [other for other in subjects(file.parent) if (other != file) == cross]
    streams, labels = zip(*(run for each in teachers for run in sessions(each)[TRAIN]), strict=True)
    data = TrainingSet(f"MI4, {scenario}, {file.stem}", streams, labels, CLASSES, cross)
    task, start = Task(data, "classifier", SETTINGS, seeds), recipe.start or recipe
    stored = out / f"{scenario}-{file.stem}-{start.name}.safetensors"
    if not stored.exists():
        given = replace(task, seeds=SETTINGS.seeds) if recipe.start else task
        fit = Fit({"classifier": supervise(start, given)}, CHANNELS)
        write_fits(str(stored), [fit], given.seeds, {})
    models = read_fits({"classifier": str(stored)}, seeds)[0].models["classifier"]
    if recipe.start:
        models = self_supervise(recipe, replace(task, start=models))
    return [scores_of(model, recipe, task.window, file) for model in models]


def subjects(folder: Path) -> list[Path]:
    return sorted(folder.glob("subject*.npz"))


def fingerprint(files: list[Path]) -> str:
    """Results are kept only for the same trials, settings and training code."""
    recipes = [METHODS[method].recipes["classifier"] for _, method, _ in ROWS]
    modules = {name for recipe in recipes for name in (recipe.code, recipe.scorer)}
    code = code_hash(supervise.__module__, ALIGNMENT, filter_recording.__module__, *sorted(modules))
    parts = [code.encode(), repr(SETTINGS).encode(), *(file.read_bytes() for file in files)]
    return hashlib.sha256(b"".join(parts)).hexdigest()[:12]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--results", type=Path, default=Path("results/mi4"))
    parser.add_argument("--methods", nargs="+", choices=(*OURS, *BASELINES))
    parser.add_argument("--scenarios", nargs="+", default=["within", "cross"])
    options = parser.parse_args()
    if len(files := subjects(options.folder)) < 2:
        parser.error(f"{options.folder} needs a subject<N>.npz for at least two subjects")
    keep_freed_memory()
    out = options.results / fingerprint(files)
    out.mkdir(parents=True, exist_ok=True)
    print("| Scenario | Method | Seeds | Triggered ACC | SD over subjects | AUC | Published |")
    print("|---|---|--:|--:|--:|--:|--:|")
    for scenario, method, seeds in ROWS:
        if scenario not in options.scenarios or method not in (options.methods or [method]):
            continue
        scores = []
        for file in files:
            if not (kept := out / f"{scenario}-{file.stem}-{method}.json").exists():
                started = time.process_time()
                found = run(scenario, method, seeds, file, out)
                write_json(kept, {"scores": found, "cpu_s": time.process_time() - started})
                print(f"{kept}: {np.mean(found, axis=0).round(1)}", file=sys.stderr)
            scores.append(read_json(kept)["scores"])
        acc, auc = np.mean(scores, axis=1).T
        print(
            f"| {scenario} | {METHODS[method].label} | {len(seeds)} | {acc.mean():.1f} | "
            f"{acc.std(ddof=1):.1f} | {auc.mean():.1f} | {PUBLISHED.get((scenario, method), '')} |",
            flush=True,
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
