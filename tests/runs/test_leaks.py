"""Changing the test labels in the source files changes no prediction.

Subject `a` has three runs that take turns. The markers of its last run are moved and swapped, so
the folds that test on that run must not notice, in any scenario or experiment. That run is also
the subject's later session. `swpc_aligned` takes every step of `swpc`, and the alignment besides.
"""

import shutil
from dataclasses import replace

import h5py
import numpy as np
import pandas as pd
import pytest
import skops.io
from lab_files import CLASSES, make_raw
from workflow_runs import Project

from swpc_core.signals.store import read_probabilities
from swpc_core.steps.evaluate import Subject
from swpc_core.steps.plan import Plan, SubjectFiles
from swpc_core.training.store import read_fits

CONFIG = {
    "datasets": ["lab"],
    "custom_datasets": {"lab": {"sheet": "sheet.csv", "classes": CLASSES, "imagery_s": [0, 4]}},
    "methods": ["swpc_aligned", "swpc_plus"],
    "seeds": [0],
    "experiments": ["offline"],
    "training": {"learning_rate": 0.01, "min_steps": 0, "min_epochs": 3, "max_epochs": 5},
    "prescreener_ssl": {"epochs": 2},
    "classifier_ssl": {"epochs": 2},
    "calibration": {"folds": 2},
}
RUNS = ("a1", "a2", "a3", "b1", "b2")
OFFLINE = "results/work/lab/{}/a/outer/1.0s/{}.swpc_aligned.offline.safetensors"
FOLD_OF_A3 = {"within": 2, "cross": 0, "sessions": 0}


def finish(folder):
    targets = [OFFLINE.format(scenario, "classifier") for scenario in FOLD_OF_A3]
    targets += [
        f"results/work/lab/{scenario}.main/{method}.csv"
        for scenario in FOLD_OF_A3
        for method in CONFIG["methods"]
    ]
    Project(folder, CONFIG).run(*targets, "--cores", "2").ok()


@pytest.fixture(scope="module")
def both(tmp_path_factory):
    true, false = tmp_path_factory.mktemp("true"), tmp_path_factory.mktemp("false")
    rows = "".join(f"{run[0]},{1 + (run in ('a3', 'b2'))},{run}_raw.fif\n" for run in RUNS)
    (true / "sheet.csv").write_text(f"subject,session,file\n{rows}")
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


def subject_a(folder, scenario, signals=None):
    """SWPC+ on that subject, from the models of the run."""
    work, evaluation = (
        f"{folder}/results/work/lab",
        Plan(CONFIG).evaluation("lab", scenario, "main", "swpc_plus"),
    )
    unit = f"{work}/{scenario}/a"
    files = SubjectFiles(
        f"{unit}/outer/sets.h5",
        "",
        signals or {name: f"{work}/data/{name}/signals.h5" for name in "ab"},
        {
            s.key: {"joint": f"{unit}/{s.split}/1.0s/joint.swpc_plus.safetensors"}
            for s in evaluation.scorings
        },
        {},
    )
    return Subject(evaluation, "a", files), evaluation.cases[0]


@pytest.mark.parametrize("module", ["prescreener", "classifier"])
@pytest.mark.parametrize("scenario", FOLD_OF_A3)
def test_the_networks_stay_though_they_refine_on_the_test_runs(both, scenario, module):
    true, false = (
        [
            fit.models[module][0].arrays
            for fit in read_fits({module: folder / OFFLINE.format(scenario, module)}, [0])
        ]
        for folder in both
    )
    np.testing.assert_equal(true[FOLD_OF_A3[scenario]], false[FOLD_OF_A3[scenario]])
    if scenario == "within":  # the other folds train on that run, so the change did arrive
        assert not np.array_equal(true[0]["spatial"], false[0]["spatial"])


@pytest.mark.parametrize("method", CONFIG["methods"])
@pytest.mark.parametrize("scenario", FOLD_OF_A3)
def test_the_probabilities_stay(both, scenario, method):
    path = f"results/work/lab/{scenario}.main/{method}/a.outer.h5"
    true, false = (read_probabilities(folder / path).folds for folder in both)
    fold = FOLD_OF_A3[scenario]
    for before, after in zip(true[fold][0], false[fold][0], strict=True):
        np.testing.assert_equal(vars(before), vars(after))
    if scenario == "within":
        assert not np.array_equal(true[0][0][0].classes, false[0][0][0].classes)


@pytest.mark.parametrize("scenario", FOLD_OF_A3)
def test_the_calibrated_rule_stays_and_the_scores_move(both, scenario, monkeypatch):
    rules, scores = [], []
    for folder in both:
        monkeypatch.chdir(folder)
        subject, case = subject_a(folder, scenario)
        rules.append(subject.rule(case, FOLD_OF_A3[scenario], 0))
        rows = pd.read_csv(f"results/work/lab/{scenario}.main/swpc_plus.csv")
        scores.append(rows.query("subject == 'a'").set_index("metric")["value"])
    assert rules[0] == rules[1]
    assert scores[1]["triggered_acc"] < scores[0]["triggered_acc"] - 0.2


SEARCH = """
from mne.decoding import CSP
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

def search():
    grid = {"logisticregression__C": [0.01, 1, 100]}
    pipeline = make_pipeline(CSP(2), LogisticRegression())
    return GridSearchCV(pipeline, grid, scoring="neg_log_loss", cv=2)
"""


def test_a_search_chooses_without_the_test_runs(both):
    mine = {"mine": {"pipeline": "mine.py:search"}}
    only = {"methods": ["mine"], "scenarios": ["within"], "subjects": {"lab": ["a"]}}
    chosen, stored = [], []
    for folder in both:
        (folder / "mine.py").write_text(SEARCH)
        project = Project(folder, CONFIG | only | {"custom_methods": mine, "experiments": []})
        project.run("results/searches.csv", "--cores", "2").ok()
        chosen.append(pd.read_csv(folder / "results/searches.csv", dtype=str, index_col="fold"))
        path = folder / "results/work/lab/within/a/outer/1.0s/classifier.mine.safetensors"
        models = [fit.models["classifier"][0] for fit in read_fits({"classifier": path}, [0])]
        data = [model.arrays["skops"].tobytes() for model in models]
        searches = [skops.io.loads(each, skops.io.get_untrusted_types(data=each)) for each in data]
        stored.append([search.cv_results_["mean_test_score"].tolist() for search in searches])
    assert len(chosen[0]) == 3 * 2
    assert chosen[0].loc["2"].equals(chosen[1].loc["2"])
    assert [true == false for true, false in zip(*stored, strict=True)] == [False, False, True]


def test_the_workflow_gives_no_command_far_off_the_training_scale(both, tmp_path, monkeypatch):
    """Not a leak, but it needs a finished run: the guard is that of a decoder file."""
    monkeypatch.chdir(both[0])
    signals = shutil.copy("results/work/lab/data/a/signals.h5", tmp_path)
    with h5py.File(signals, "r+") as file:
        file["2/signal"][:, 2000:2400] *= 1000
    subject, case = subject_a(both[0], "within", {"a": signals})
    subject.signals = replace(subject.signals, monitor=None)
    usable = subject.probabilities(case.gate).folds[2][0][0].usable
    assert usable[:180].all() and not usable[200:227].any()
