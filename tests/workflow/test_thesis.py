"""Later sessions, the learning curve, and the lists of trials and commands, from one small run."""

import mne
import numpy as np
import pandas as pd
import pytest
from lab_files import CLASSES, IMAGERY_S, make_raw, restless
from workflow_runs import TINY, Project

import swpc_core
from swpc_core.errors import SwpcError
from swpc_core.signals.folds import Fold, Run, first_trials, session_folds
from swpc_core.signals.labels import make_labels
from swpc_core.signals.recording import Cue
from swpc_core.signals.store import read_sets

DAYS = {"day10": 8, "day2": 12, "day9": 6}  # trials
CONFIG = {
    "datasets": ["lab"],
    "custom_datasets": {"lab": {"sheet": "sheet.csv", "classes": CLASSES, "imagery_s": [0, 4]}},
    "scenarios": ["sessions"],
    "methods": ["cec"],
    "seeds": [0, 1],
    "experiments": ["learning_curve"],
    "sweep": {"learning_curve": [4, 6, 7]},
    "calibration": {"folds": 2},
    "scoring": {"chance_shifts": 1},
}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("thesis"), CONFIG)
    rows = "".join(f"a,{day},{day}_raw.fif\n" for day in DAYS)
    (project.folder / "sheet.csv").write_text(f"subject,session,file\n{rows}")
    for seed, (day, trials) in enumerate(DAYS.items()):
        make_raw(trials, seed).save(project.folder / f"{day}_raw.fif", verbose="error")
    names = ("scores", "trials", "commands", "experiments/sessions", "experiments/learning_curve")
    project.run(*(f"results/{name}.csv" for name in names), "--cores", "2").ok()
    return project.folder / "results"


def by_variant(path):
    rows = pd.read_csv(path, dtype={"variant": str}).query("seed == 1")
    return rows.pivot(index="variant", columns="metric", values="value")


def main_scores(results):
    return pd.read_csv(results / "scores.csv").query("seed == 1").set_index("metric")["value"]


def test_the_first_session_trains_and_each_later_one_is_scored(results):
    (fold,), _ = read_sets(results / "work/lab/sessions/a/outer/sets.h5")
    assert ["day2" in run.name for run in (*fold.train, *fold.test)] == [True, False, False]
    days, whole = by_variant(results / "experiments/sessions.csv"), main_scores(results)
    assert days["n_trials"].to_dict() == {"day9": 6, "day10": 8}
    assert days["session_number"].to_dict() == {"day9": 2, "day10": 3}
    assert days["hit_rate"] @ days["n_trials"] == pytest.approx(14 * whole["hit_rate"])
    assert days["false_commands"].sum() == whole["false_commands"]


def test_the_learning_curve_has_the_sizes_that_the_trials_allow(results):
    steps = by_variant(results / "experiments/learning_curve.csv")
    assert steps["trials_per_class"].to_dict() == {"4": 4, "6": 6, "all": 6}
    assert set(steps["n_trials"]) == {14}
    assert steps["threshold"]["4"] != steps["threshold"]["6"] == main_scores(results)["threshold"]
    assert steps["net_hit_area"]["all"] == main_scores(results)["net_hit_area"]


def recomputed(trials, commands, rest_minutes):
    shares = trials["outcome"].value_counts(normalize=True)
    hits, wrong = shares.get("hit", 0), shares.get("wrong", 0)
    return {
        "n_trials": len(trials),
        "hit_rate": hits,
        "wrong_rate": wrong,
        "net_hit_rate": hits - wrong,
        "delay_s": trials.query("outcome == 'hit'")["delay_s"].median(),
        "repeats": (commands["outcome"] == "repeat").sum() / len(trials),
        "false_per_min": (commands["outcome"] == "false").sum() / rest_minutes,
        "precision": (commands["command"] == commands["class"]).sum()
        / (commands["outcome"] != "unscored").sum(),
    }


def test_the_runs_trials_and_commands_give_its_scores(results):
    trials, commands = (pd.read_csv(results / f"{name}.csv") for name in ("trials", "commands"))
    scores = main_scores(results)
    found = recomputed(
        trials.query("seed == 1"), commands.query("seed == 1"), scores["rest_minutes"]
    )
    assert found == pytest.approx(scores[list(found)].to_dict())
    assert len(trials) == 2 * 14 and trials["time_s"].tolist()[:2] == [5, 13]


def test_one_call_gives_a_decoders_trials_commands_and_windows():
    raw, decoder = make_raw(8, seed=3), restless()
    raw.annotations.delete([2, 5])
    raw.set_annotations(raw.annotations + mne.Annotations([21, 45], 0, ["idle", "feet"]))
    given = (decoder, raw, CLASSES, (0, IMAGERY_S))
    scores = swpc_core.evaluate(*given, sham="idle", ignore="feet")
    trials, commands, windows = swpc_core.outcomes(*given, sham="idle", ignore="feet")
    minutes = windows["during"].isin(["rest", "sham"]).sum() * np.diff(windows["time_s"])[0] / 60
    found = recomputed(trials, commands, minutes)
    for cue in ("sham", "ignored"):
        drawn = commands.query("during == @cue")["trial"].nunique()
        found[f"{cue}_rate"] = drawn / scores[f"n_{cue}{'s' * (cue == 'sham')}"]
    assert found == pytest.approx({name: scores[name] for name in found})
    assert {"hit", "repeat", "false", "unscored"} <= set(commands["outcome"])
    np.testing.assert_allclose(commands["time_s"], swpc_core.decode(decoder, raw).onset)


def run_of(classes, session=""):
    cues = [Cue(5.0 + 10 * number, 4.0, name) for number, name in enumerate(classes)]
    labels = make_labels(cues, "ab", np.ones(600, bool), 10, rest_s=3, gap_s=0, max_rest_s=None)
    return Run("1", f"{session} {classes}", "any", labels, session=session)


def test_the_first_trials_of_each_class_keep_their_rest_and_nothing_later():
    fold = Fold("f", (run_of("aaab"), run_of(""), run_of("aba"), run_of("ab")), ())
    first, rest, second = (run.labels for run in first_trials(fold, 2).train)
    assert first.periods[:, 0].tolist() == [50, 150, 350] and second.periods.tolist() == [
        [150, 190]
    ]
    assert first.rest.tolist() == [[0, 50], [90, 150], [290, 350], [390, 600]]
    assert (rest.rest.tolist(), second.rest.tolist()) == ([[0, 600]], [[90, 150]])
    assert first_trials(fold, 4) is None


def test_several_sessions_can_train():
    (fold,) = session_folds("f", [run_of("ab", name) for name in "yyxz"], 2)
    assert [run.session for run in fold.train] == [*"yyx"] and fold.test[0].session == "z"


@pytest.mark.parametrize(("sessions", "why"), [("11", "left to test"), (["1", ""], "no session")])
def test_a_subject_without_a_later_session_is_refused(sessions, why):
    with pytest.raises(SwpcError, match=why):
        session_folds("f", [run_of("ab", name) for name in sessions], 1)


def test_a_switch_gets_no_classifier_jobs(results, tmp_path):
    lab = {"sheet": str(results.parent / "sheet.csv"), "classes": {"go": 769}, "imagery_s": [0, 4]}
    config = TINY | {"datasets": ["lab"], "subjects": {}, "custom_datasets": {"lab": lab}}
    jobs = Project(tmp_path, config | {"experiments": ["ablation", "offline"]}).plan()
    assert [any(name in job for job in jobs) for name in ("prescreener", "classifier")] == [1, 0]


def test_fewer_trials_reach_every_stage_but_the_other_subjects_model(tmp_path):
    config = TINY | {"subjects": {"demo": [1, 2]}, "scenarios": ["cross", "transfer"]}
    config |= {"experiments": ["learning_curve"], "sweep": {"learning_curve": [5]}}
    jobs = Project(tmp_path, config).plan("results/experiments/learning_curve.csv")
    fewer = {job.split("/")[2] + job.split(".")[2] for job in jobs if "first5" in job}
    assert fewer == {"transfersupervised", "transferswpc"}
