"""Configs, profiles and targets, as Snakemake receives them."""

import pytest
import yaml
from lab_files import CLASSES, QUICK, make_raw
from workflow_runs import ROOT, SCORES, TINY, Project

import swpc_core
from swpc_core.settings.loading import load_settings
from swpc_core.settings.settings import Settings
from swpc_core.steps.plan import Plan


def test_the_linter_finds_nothing(tmp_path):
    assert "Congratulations" in Project(tmp_path, {}).run("--lint").ok().text


def test_all_brings_back_the_subjects_that_the_paper_drops(tmp_path):
    project = Project(tmp_path, {"datasets": ["MI1", "MI4"]})
    jobs = project.plan("download", "--config", "subjects={MI1: all}")
    subjects = {"MI1": range(1, 10), "MI4": (1, 4, 5, 6, 7, 8, 9)}
    assert jobs == {f"work/{d}/data/{s}/receipt.json" for d in subjects for s in subjects[d]}


def test_the_papers_config_adds_only_its_subjects_to_a_users(tmp_path):
    """It lies under every other config, so any further value in it would pass into them unseen."""
    paper = load_settings(yaml.safe_load((ROOT / "config/config.yaml").read_text()))
    assert paper.model_copy(update={"subjects": {}}) == Settings()
    assert paper.subjects.keys() == set(paper.datasets)
    jobs = Project(tmp_path, {"datasets": ["demo"]}).plan("download")
    assert jobs == {f"work/demo/data/{subject}/receipt.json" for subject in range(1, 7)}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ((SCORES, "--config", "treshold=0.3"), "did you mean 'threshold'?"),
        ((SCORES, "--config", "training={learning_rate: -1}"), "training.learning_rate: must be"),
        ((SCORES, "--config", "subjects={demo: [7]}"), "unknown subject 7"),
        ((SCORES, "--config", "filter={order: 2, order: 3}"), "'order' is given twice"),
        ((SCORES, "--config", "window_s=5"), "longer than demo's trials"),
        (("results/experiments/budget.csv",), "needs 'budget' in `experiments`"),
        (("results/decoders/demo/within/2/swpc.swpc",), "needs subject 2 of demo"),
    ],
)
def test_bad_input_is_refused_before_any_job(tmp_path, words, message):
    Project(tmp_path, TINY).run(*words, "--cores", "1").refused(message)
    assert not (tmp_path / "results").exists()


def test_the_config_is_read_as_it_was_typed(tmp_path):
    project, file = Project(tmp_path, {}), tmp_path / "lab.yaml"
    file.write_text("datasets: [physionet]\nsubjects: {physionet: [010, 011]}\n")
    jobs = project.plan("download", "--configfile", str(file))
    assert jobs == {f"work/physionet/data/{subject}/receipt.json" for subject in (10, 11)}
    file.write_text("filter: {order: 2}\nfilter: {notch_quality: 9}\n")
    project.run("-n", "--configfile", str(file)).refused(
        "lab.yaml, line 2: 'filter' is given twice"
    )


@pytest.mark.parametrize(("sfreq", "rate"), [(250, 125), (512, 128), (160, 160)])
def test_the_workflow_decodes_at_the_rate_that_fit_chooses(tmp_path, monkeypatch, sfreq, rate):
    monkeypatch.chdir(tmp_path)
    make_raw(8, sfreq=sfreq).save("a_raw.fif", verbose="error")
    (tmp_path / "sheet.csv").write_text("subject,file\na,a_raw.fif\n")
    lab = {"sheet": "sheet.csv", "classes": CLASSES, "imagery_s": [0, 4]}
    plan = Plan({"datasets": ["lab"], "custom_datasets": {"lab": lab}, "scenarios": ["within"]})
    decoder = swpc_core.fit("a_raw.fif", CLASSES, (0, 4), method="song2022", settings=QUICK)
    assert plan.specs["lab"].rate_hz == decoder.sfreq == rate
