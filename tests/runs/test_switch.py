"""A switch of one class, with a recording of pure rest, from the sample sheet to the tables."""

import csv

import pytest
from lab_files import make_raw, make_rest, save
from workflow_runs import DOCUMENT, SCORES, Project

LAB = {"sheet": "sheet.csv", "classes": {"go": 770}, "ignore": [769], "imagery_s": [0, 4]}
CONFIG = {
    "datasets": ["lab"],
    "custom_datasets": {"lab": LAB},
    "scenarios": ["within"],
    "methods": ["swpc_plus"],
    "experiments": [],
    "scoring": {"chance_shifts": 2},
}


def test_one_run_and_one_of_rest_give_a_switchs_tables(tmp_path):
    project = Project(tmp_path, CONFIG)
    save(make_raw(24), tmp_path / "cued.edf")
    save(make_rest(120), tmp_path / "quiet.edf")
    (tmp_path / "sheet.csv").write_text("subject,file,rest\n1,quiet.edf,yes\n1,cued.edf,\n")
    project.run(DOCUMENT, SCORES, "--cores", "1").ok()
    rows = csv.DictReader(project.read(SCORES).splitlines())
    scores = {row["metric"]: float(row["value"]) for row in rows}
    assert scores["n_trials"] == 12
    assert scores["hit_rate"] > 0.8
    luck = scores["false_per_min"] * 4.5 / 60
    assert scores["net_hit_rate"] == pytest.approx(scores["hit_rate"] - luck, abs=0.01)
    assert scores["rest_minutes"] == pytest.approx(2 + 24 * 3.5 / 60, abs=0.15)
    assert "triggered_acc" not in scores
    assert "nan" not in project.read(DOCUMENT).lower().split()
