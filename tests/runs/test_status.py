"""Following a run in which one method breaks."""

import os
import pty
import re
import subprocess
import sys

import pandas as pd
import pytest
from workflow_runs import DOCUMENT, SCORES, TINY, Project

from swpc_lab.cli.main import main

BROKEN = """
class Broken:
    def fit(self, x, y):
        raise ValueError("no luck")

    def predict_proba(self, x): ...
"""
CONFIG = TINY | {"subjects": {"demo": [1, 2]}, "methods": ["cec", "song2022"]}
WITH_BROKEN = {
    "methods": ["cec", "song2022", "broken"],
    "custom_methods": {"broken": {"pipeline": "broken.py:Broken"}},
    "dwell_s": 0.5,
}


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """A whole run, and then one that changes every score and cannot finish."""
    project = Project(tmp_path_factory.mktemp("status"), CONFIG)
    project.shows_each_job = False
    (project.folder / "broken.py").write_text(BROKEN)
    project.first = project.run(DOCUMENT, "--cores", "2").ok()
    project.scores = project.read(SCORES)
    project.second = project.run(SCORES, "--cores", "2", **WITH_BROKEN)
    return project


def test_a_log_gets_the_forecast_and_a_plain_line_for_each_job(project):
    text = project.first.text
    jobs = int(re.search(r"(\d+) jobs: .* to download, about \d+ MB of disk, and roughly", text)[1])
    assert re.findall(rf"^(\d+) of {jobs} jobs", text, re.M) == [str(n + 1) for n in range(jobs)]
    assert "left: fit demo within" in text
    assert "\r" not in text
    assert "    output:" not in text


def test_a_failure_stops_no_other_job_and_leaves_no_old_table(project):
    project.second.refused("no luck", "swpc status")
    results = project.folder / "results"
    assert (results / "work/demo/within.main/cec.csv").exists()
    assert not (results / "scores.csv").exists()
    assert not (results / "trials.csv").exists()  # though this run was not asked for it
    assert not list((results / "tables").glob("a*"))
    assert project.read("results/outdated/scores.csv") == project.scores
    assert (results / "outdated/tables/all.tex").exists()


def test_status_gives_the_causes_and_every_other_row(project, monkeypatch, capsys):
    monkeypatch.chdir(project.folder)
    assert main(["status", "--report", "partial.html"]) == 1
    said = capsys.readouterr().out
    assert "0 running, 4 failed" in said
    assert said.count("ValueError: no luck") == 4
    assert all(map(os.path.isfile, re.findall("Its log is (.*)", said)))
    page = project.read("partial.html")
    assert "(partial)" in page
    assert re.search(r"Scores on [^<]*: broken\.", page)
    for method in ("cec", "song2022"):
        rows = pd.read_csv(f"results/work/demo/within.main/{method}.csv")
        assert f"{100 * rows.value[rows.metric == 'acc'].mean():.2f}" in page


def test_status_in_a_folder_without_a_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["status"]) == 1
    assert "no run has started" in capsys.readouterr().err


def test_a_terminal_gets_a_bar(tmp_path):
    project, (screen, terminal) = Project(tmp_path, CONFIG), pty.openpty()
    project.shows_each_job = False
    command = [sys.executable, "-m", "snakemake", *project.arguments("download", "--cores", "1")]
    subprocess.run(["stty", "cols", "100", "rows", "24"], stdin=terminal, check=True)
    subprocess.run(command, cwd=tmp_path, stderr=terminal, check=True)
    shown = os.read(screen, 100_000).decode()
    assert re.search(r"\r 50% \|.*\| 1 of 2 jobs, about \d+ s left", shown)
    assert "download_subject demo" not in shown


def test_the_leading_methods_rows_come_first_one_dataset_after_another(tmp_path):
    config = {"datasets": ["MI1", "MI4"], "subjects": {"MI1": [1, 2], "MI4": [1, 4]}}
    project = Project(tmp_path, config | {"methods": ["byol", "swpc"], "experiments": ["window"]})
    project.pretend()
    at_once = ("--max-jobs-per-timespan", "100000/1s")
    order = project.run(DOCUMENT, "--touch", "--forceall", "--cores", "1", *at_once).ok().outputs
    rows = [files[0][13:-4] for files in order if re.search(r"work/.*\.csv", files[0])]
    assert rows == [
        f"{dataset}/{scenario}.{name}"
        for name in ("main/swpc", "main/byol", "window/swpc")
        for dataset in ("MI1", "MI4")
        for scenario in ("within", "cross")
    ]
