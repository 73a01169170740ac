"""The same recordings and settings give the same scores through the workflow and the API."""

import pandas as pd
import pytest
from lab_files import CLASSES, QUICK, make_raw
from workflow_runs import SCORES, Project

import swpc_core

METHODS = ("cec", "swpc", "swpc_plus")
RUNS = {"one_raw.fif": "train", "two_raw.fif": "train", "three_raw.fif": "test"}
SETTINGS = QUICK | {"seeds": [3], "window_s": 1.5}


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """A decoder always has the monitor, so the workflow's methods get it too."""
    lab = {"sheet": "sheet.csv", "classes": CLASSES, "imagery_s": [0, 4]}
    chosen = {"datasets": ["lab"], "scenarios": ["within"], "methods": list(METHODS)}
    config = SETTINGS | chosen | {"custom_datasets": {"lab": lab}, "monitor_all": True}
    project = Project(tmp_path_factory.mktemp("both"), config)
    for seed, name in enumerate(RUNS):
        raw = make_raw(10, seed)
        raw[1, 3000:3020] = 2e-3  # an artifact for the monitor to find
        raw.save(project.folder / name, verbose="error")
    rows = "".join(f"a,{name},{part}\n" for name, part in RUNS.items())
    (project.folder / "sheet.csv").write_text(f"subject,file,part\n{rows}")
    project.run(SCORES, "--cores", "2").ok()
    return project


@pytest.mark.parametrize("method", METHODS)
def test_fit_and_evaluate_give_the_workflows_scores(project, method):
    *taught, tested = (project.folder / name for name in RUNS)
    decoder = swpc_core.fit(taught, CLASSES, (0, 4), method=method, settings=SETTINGS)
    found = swpc_core.evaluate(decoder, tested)
    rows = pd.read_csv(project.folder / SCORES).query("method == @method")
    expected = dict(zip(rows.metric, rows.value, strict=True))
    assert {"acc", "net_hit_rate", "false_per_min", "gate_auc", "threshold"} <= expected.keys()
    assert expected["blocked"] > 0
    assert {name: found[name] for name in expected} == pytest.approx(expected, abs=1e-4)
