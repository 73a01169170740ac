"""A run on EEG with artifacts: which windows are scored, and what is exported and refused."""

from contextlib import suppress

import mne
import numpy as np
import pandas as pd
import pytest
from lab_files import CLASSES, QUICK, make_raw, save
from workflow_runs import SCORES, Project

import swpc_core
from swpc_core.steps import train
from swpc_core.steps.plan import OUTER, Plan

LAB = {"sheet": "sheet.csv", "classes": CLASSES, "imagery_s": [0, 4]}
CONFIG = QUICK | {
    "datasets": ["lab"],
    "custom_datasets": {"lab": LAB},
    "scenarios": ["within"],
    "methods": ["swpc", "swpc_plus"],
    "seeds": [0],
    "experiments": ["budget"],
}
EXPORTED = "results/decoders/lab/within/a/{}.swpc"


def write_sheet(project, *rows):
    (project.folder / "sheet.csv").write_text("\n".join(["subject,file,part", *rows]))


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """The test run begins with a BAD span, and has bursts that only the monitor blocks."""
    project = Project(tmp_path_factory.mktemp("artifacts"), CONFIG)
    save(make_raw(12), project.folder / "one_raw.fif")
    raw = make_raw(10, seed=1)
    for onset in raw.annotations.onset[::2]:
        start = round((onset + 5) * 128)
        raw[:, start : start + 32] = np.random.default_rng(start).normal(0, 3e-4, (4, 32))
    raw.set_annotations(raw.annotations + mne.Annotations(0, 3, "BAD_eyes"))
    save(raw, project.folder / "two_raw.fif")
    write_sheet(project, "a,one_raw.fif,train", "a,two_raw.fif,test")
    tables = [
        f"results/tables/{name}_within.csv" for name in ("budget", "self_paced_lab", "acc_lab")
    ]
    project.run(*tables, *map(EXPORTED.format, CONFIG["methods"]), "--cores", "2").ok()
    return project


def scores_in(project, path, variant=None):
    rows = pd.read_csv(project.folder / path)
    rows = rows[rows["variant"] == variant] if variant else rows
    return rows.pivot(index="metric", columns="method", values="value")


def test_compared_methods_share_their_windows_and_the_papers_table_keeps_its_own(project):
    own = scores_in(project, SCORES)
    assert own["swpc"]["blocked"] == 0 and own["swpc_plus"]["blocked"] > 0.05
    windows = ["blocked", "rest_minutes", "n_trials"]
    for path, variant in (("shared", None), ("budget", "budget"), ("budget", "fixed")):
        shared = scores_in(project, f"results/experiments/{path}.csv", variant).loc[windows]
        assert shared["swpc"].equals(own["swpc_plus"][windows])
        assert shared["swpc"].equals(shared["swpc_plus"])
    shared = scores_in(project, "results/experiments/shared.csv")["swpc"]
    assert shared["false_per_min"] != own["swpc"]["false_per_min"]
    table = pd.read_csv(project.folder / "results/tables/self_paced_lab_within.csv")
    assert table["false_per_min"][0] == pytest.approx(shared["false_per_min"], rel=1e-4)
    assert "From results/scores.csv." in project.read("results/tables/acc_lab_within.html")


@pytest.mark.parametrize("method", CONFIG["methods"])
def test_an_exported_decoder_gives_the_commands_behind_the_scores(project, method):
    decoder = swpc_core.load(project.folder / EXPORTED.format(method))
    listed = pd.read_csv(project.folder / f"results/work/lab/within.main/{method}/commands.csv")
    commands = swpc_core.decode(decoder, project.folder / "two_raw.fif")
    assert list(commands.description) == list(listed["command"])
    assert commands.onset == pytest.approx(listed["time_s"], abs=1e-3)
    found = swpc_core.evaluate(decoder, project.folder / "two_raw.fif", CLASSES, (0, 4))
    expected = scores_in(project, SCORES)[method].dropna().to_dict()
    assert {name: found[name] for name in expected} == pytest.approx(expected, abs=1e-4)
    assert len(swpc_core.decode(decoder, make_raw(4, seed=2).drop_channels("Pz"), exclude="Pz"))
    with pytest.raises(swpc_core.SwpcError, match="fitted on its signal"):
        swpc_core.evaluate(decoder, project.folder / "one_raw.fif", CLASSES, (0, 4))


def test_offline_ssl_draws_only_from_scored_time(project, monkeypatch):
    def stop(task, objective, build, runs, scorers):
        raise StopIteration(streams.extend(runs))

    streams = []
    monkeypatch.chdir(project.folder)
    monkeypatch.setattr("swpc_core.training.refine.refine_offline", stop)
    folder, training = (
        "results/work/lab",
        Plan(CONFIG).training("prescreener.swpc.offline", 1.0, OUTER),
    )
    start = f"{folder}/within/a/outer/1.0s/prescreener.supervised.safetensors"
    files = f"{folder}/within/a/outer/sets.h5", {"a": f"{folder}/data/a/signals.h5"}
    with suppress(StopIteration):
        train.refine(*files, training, "", "", start, gate=start)
    (stream,) = streams
    assert not stream.usable[: 3 * 128].any() and stream.usable[3 * 128 :].all()


@pytest.mark.parametrize("subject", ["a", "b"])
def test_a_copy_is_refused_within_a_subject_and_across_subjects(tmp_path, subject):
    project = Project(tmp_path, CONFIG | {"methods": ["song2022"], "experiments": []})
    for seed in range(3):
        save(make_raw(6, seed), tmp_path / f"{seed}_raw.fif")
    save(make_raw(6).crop(10, 40, False), tmp_path / "cut.edf")
    other = {"a": "b", "b": "a"}[subject]
    rows = "a,0_raw.fif,train", "b,1_raw.fif,train", f"{other},2_raw.fif,test"
    write_sheet(project, *rows, f"{subject},cut.edf,test")
    project.run(SCORES, "--cores", "1").refused(
        f"subject {subject}, run cut", "subject a, run 0_raw"
    )
    assert not (tmp_path / SCORES).exists()
