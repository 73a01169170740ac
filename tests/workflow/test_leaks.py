"""Changing the test labels in the source files changes no prediction.

Subject `a` has three runs that take turns. The markers of its last run are moved and swapped, so
the folds that test on that run must not notice, in any scenario or experiment.
"""

import shutil

import h5py
import numpy as np
import pandas as pd
import pytest
from lab_files import CLASSES, make_raw
from workflow_runs import Project

from swpc_core.methods import METHODS
from swpc_core.scoring.store import read_probabilities
from swpc_core.steps.cases import Cases
from swpc_core.steps.jobs import CasesJob, ScoreJob
from swpc_core.steps.plan import Plan
from swpc_core.steps.score import score

CONFIG = {
    "datasets": ["lab"],
    "custom_datasets": {"lab": {"sheet": "sheet.csv", "classes": CLASSES, "imagery_s": [0, 4]}},
    "methods": ["swpc", "swpc_plus"],
    "seeds": [0],
    "experiments": ["offline"],
    "training": {"learning_rate": 0.01, "min_steps": 0, "min_epochs": 3, "max_epochs": 5},
    "prescreener_ssl": {"epochs": 2},
    "classifier_ssl": {"epochs": 2},
    "calibration": {"folds": 2},
}
RUNS = ("a1", "a2", "a3", "b1", "b2")
SCORED = ("swpc.offline", "swpc_plus")
FOLD_OF_A3 = {"within": 2, "cross": 0}


def finish(folder):
    unit = "results/work/lab/{}/a"
    targets = [f"{unit.format(s)}/outer/1.0s/{SCORED[0]}.h5" for s in FOLD_OF_A3]
    targets += [f"{unit.format(s)}/main/swpc_plus.csv" for s in FOLD_OF_A3]
    Project(folder, CONFIG).run(*targets, "--cores", "2").ok()


@pytest.fixture(scope="module")
def both(tmp_path_factory):
    true, false = tmp_path_factory.mktemp("true"), tmp_path_factory.mktemp("false")
    rows = "".join(f"{run[0]},{run}_raw.fif\n" for run in RUNS)
    (true / "sheet.csv").write_text(f"subject,file\n{rows}")
    for seed, run in enumerate(RUNS):
        make_raw(8, seed).save(true / f"{run}_raw.fif", verbose="error")
    shutil.copytree(true, false, dirs_exist_ok=True)
    raw = make_raw(8, RUNS.index("a3"))
    raw.annotations.description[:] = raw.annotations.description[::-1].copy()
    raw.annotations.onset += np.random.default_rng(0).uniform(-1.5, 1.5, 8)
    raw.annotations.delete(3)
    raw.save(false / "a3_raw.fif", overwrite=True, verbose="error")
    finish(true)
    finish(false)
    return true, false


@pytest.mark.parametrize("name", SCORED)
@pytest.mark.parametrize("scenario", FOLD_OF_A3)
def test_the_probabilities_stay(both, scenario, name):
    path = f"results/work/lab/{scenario}/a/outer/1.0s/{name}.h5"
    true, false = (read_probabilities(folder / path) for folder in both)
    fold = FOLD_OF_A3[scenario]
    for before, after in zip(true.of(fold, 0), false.of(fold, 0), strict=True):
        assert np.array_equal(before.gate, after.gate)
        assert np.array_equal(before.classes, after.classes)
    if scenario == "within":  # the other folds train on that run, so the change did arrive
        assert not np.array_equal(true.of(0, 0)[0].classes, false.of(0, 0)[0].classes)


@pytest.mark.parametrize("scenario", FOLD_OF_A3)
def test_the_calibrated_rule_stays_and_the_scores_move(both, scenario, monkeypatch):
    rules, scores = [], []
    for folder in both:
        monkeypatch.chdir(folder)
        plan, unit = Plan(CONFIG), f"results/work/lab/{scenario}/a"
        (case,) = plan.cases("main", "swpc_plus")
        job = CasesJob(
            sets=f"{unit}/outer/sets.h5",
            inner_sets=f"{unit}/inner/sets.h5",
            probabilities={each.key: f"{unit}/{each.key}.h5" for each in (case.gate, case.held)},
            cues="",
            unit=("lab", scenario, "a"),
            method=METHODS["swpc_plus"],
            cases=[case],
            seeds=(0,),
            sfreq=128,
            settings={},
        )
        rules.append(Cases(job).rule(case, FOLD_OF_A3[scenario], 0))
        scores.append(pd.read_csv(f"{unit}/main/swpc_plus.csv").set_index("metric")["value"])
    assert rules[0] == rules[1]
    assert scores[1]["triggered_acc"] < scores[0]["triggered_acc"] - 0.2


def test_the_workflow_gives_no_command_far_off_the_training_scale(both, tmp_path):
    """Not a leak, but it needs a finished run: the guard is that of a decoder file."""
    folds, signals = both[0] / "results/work/lab/within/a/outer", tmp_path / "signals.h5"
    shutil.copy(both[0] / "results/work/lab/data/a/signals.h5", signals)
    with h5py.File(signals, "r+") as file:
        file["2/signal"][:, 2000:2400] *= 1000
    models = {
        name: f"{folds}/1.0s/{name}.swpc.offline.safetensors" for name in METHODS["swpc"].recipes
    }
    job = ScoreJob(
        f"{folds}/sets.h5", {"a": signals}, models, METHODS["swpc"].recipes, (0,), 128, 128, 10
    )
    score(job, tmp_path / "scored.h5")
    gate = read_probabilities(tmp_path / "scored.h5").of(2, 0)[0].gate
    assert (gate[200:227] < 0).all()
    assert (gate[:180] >= 0).all()
