"""Whole runs of the real workflow on small data: what comes out, and what cannot affect it."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from bnci_files import write_subject

from swpc_core.datasets import simulation
from swpc_core.datasets.catalog import describe
from swpc_core.methods import METHODS
from swpc_core.settings.settings import PAPER_METHODS, Settings
from swpc_core.training.store import read_fits
from swpc_lab.decoder.decoder import Decoder

ROOT = Path(__file__).parents[2]
SMALL = {
    "datasets": ["demo"],
    "subjects": {"demo": [1]},
    "scenarios": ["within"],
    "methods": list(METHODS),
    "seeds": [0],
    "experiments": [],
    "simulation": {"trials_per_run": 12},
    "training": {"learning_rate": 0.005, "min_steps": 0, "min_epochs": 40, "max_epochs": 40},
    "prescreener_ssl": {"epochs": 2},
    "classifier_ssl": {"epochs": 2},
    "maml": {"learning_rate": 0.01, "inner_steps": 1, "tasks": 2},
    "eoa": {"members": 2, "start_step": 30},
    "calibration": {"folds": 2},
    "scoring": {"chance_shifts": 5},
}
METRICS = {
    "acc",
    "triggered_acc",
    "identification_acc",
    "hit_rate",
    "rest_open",
    "gate_auc",
    "nmcc",
}
UNIT = "results/work/demo/within/1"


def run(folder, config, *targets, cores=2, root=ROOT, **environment):
    (folder / "test.yaml").write_text(yaml.safe_dump(config))
    command = [sys.executable, "-m", "snakemake", *targets, "-s", root / "Snakefile"]
    command += ["--cores", str(cores), "--configfile", "test.yaml"]
    done = subprocess.run(
        command, cwd=folder, env=os.environ | environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr[-4000:]


def without_the_lab(folder):
    """The environment in which no process can import it."""
    (blocker := folder / "blocker").mkdir()
    (blocker / "sitecustomize.py").write_text("import sys\nsys.modules['swpc_lab'] = None\n")
    paths = os.pathsep.join(filter(None, (str(blocker), os.getenv("PYTHONPATH"))))
    tried = [sys.executable, "-c", "import swpc_lab"]
    assert subprocess.run(
        tried, env=os.environ | {"PYTHONPATH": paths}, capture_output=True
    ).returncode
    return {"PYTHONPATH": paths}


def scores_in(folder):
    return pd.read_csv(folder / "results/scores.csv")


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """The paper's methods go from download to all.tex first, with no part of the lab."""
    folder = tmp_path_factory.mktemp("finished")
    paper = {"methods": list(PAPER_METHODS), "experiments": ["ablation", "threshold", "timeline"]}
    run(folder, SMALL | paper, "results/tables/all.tex", **without_the_lab(folder))
    run(folder, SMALL, "results/tables/all.tex", "results/decoders/demo/within/1/swpc.swpc")
    return folder


def test_every_method_gets_every_score_and_learns(finished):
    scores = scores_in(finished)
    assert ",".join(scores.columns) == "dataset,scenario,subject,method,seed,metric,value"
    table = scores.pivot(index="method", columns="metric", values="value")
    assert set(table.index) == set(METHODS)
    assert table[list(METRICS)].stack().between(0, 1).all()
    assert (table["n_trials"] == 24).all()
    assert (table["gate_auc"] > 0.6).all(), table["gate_auc"]
    assert (table["triggered_acc"] > 0.65).all(), table["triggered_acc"]
    assert table["gate_auc"].nunique() == len(METHODS)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_document_compiles_and_says_that_it_is_simulated(finished):
    command = ["pdflatex", "-halt-on-error", "-interaction=batchmode", "results/tables/all.tex"]
    assert subprocess.run(command, cwd=finished, capture_output=True).returncode == 0
    assert "imulated" in (finished / "results/tables/acc_demo_within.tex").read_text()


def test_an_exported_decoder_scores_the_raw_runs_as_the_workflow_did(finished):
    spec = describe("demo", Settings(simulation=SMALL["simulation"]))
    runs = [each for each in simulation.load(spec, "1") if each.part == "test"]
    found = Decoder.load(finished / "results/decoders/demo/within/1/swpc.swpc").score(runs)
    expected = scores_in(finished).query("method == 'swpc'").set_index("metric")["value"]
    assert found == pytest.approx(expected[list(found)].to_dict(), abs=1e-4)


def test_one_core_gives_the_scores_that_two_gave(finished, tmp_path):
    run(tmp_path, SMALL | {"methods": ["swpc"]}, "results/scores.csv", cores=1)
    expected = scores_in(finished).query("method == 'swpc'").reset_index(drop=True)
    pd.testing.assert_frame_equal(scores_in(tmp_path), expected, check_exact=True)


def test_transfer_starts_from_the_model_of_the_other_subjects(tmp_path):
    config = SMALL | {"subjects": {"demo": [1, 2]}, "scenarios": ["transfer"], "methods": ["eoa"]}
    config["training"] = {"learning_rate": 1e-5, "min_epochs": 2, "max_epochs": 2}
    path = "results/work/demo/{}/1/outer/1.0s/classifier.eoa.safetensors"
    run(tmp_path, config, path.format("transfer"))
    others, adapted = (
        read_fits({"joint": tmp_path / path.format(scenario)}, [0])[0]
        .models["joint"][0]
        .arrays["spatial"]
        for scenario in ("cross", "transfer")
    )
    assert 0 < np.abs(adapted - others).max() < 1e-3


def test_mi1_to_mi4_run_from_files_in_their_format(tmp_path):
    names = ["MI1", "MI2", "MI3", "MI4"]
    for name in names[1:]:
        write_subject(tmp_path / "cache", name, 1, trials_per_run=8)
    config = {
        "subjects": {name: [1] for name in names},
        "scenarios": ["within"],
        "methods": ["song2022"],
        "download": {"verify": False},
    }
    targets = ("results/scores.csv", "results/datasets.csv")
    run(tmp_path, config, *targets, MNE_DATA=str(tmp_path / "cache"), **without_the_lab(tmp_path))
    summary = pd.read_csv(tmp_path / "results/datasets.csv")
    assert summary[["channels", "classes", "train_trials", "test_trials"]].values.tolist() == [
        [22, 2, 24, 24],
        [22, 4, 48, 48],
        [15, 2, 40, 24],
        [3, 2, 24, 16],
    ]
    assert (scores_in(tmp_path).query("metric == 'gate_auc'")["value"] > 0.9).sum() == 4 * 5


def test_the_manual_s_new_objective_runs_as_a_method(tmp_path):
    page = (ROOT / "docs/own_method.md").read_text(encoding="utf-8")
    code = page.split("## An objective")[1].split("```")[1].removeprefix("python")
    (tmp_path / "my_methods.py").write_text(code)
    own = {"agreement": {"ssl": "my_methods.py:Agreement"}}
    table = "results/tables/acc_demo_within.tex"
    run(tmp_path, SMALL | {"methods": ["agreement"], "custom_methods": own}, table)
    assert "agreement" in (tmp_path / table).read_text()
    curve = pd.read_csv(
        tmp_path / "results/curves/demo/within/1/outer/1.0s/classifier.agreement.csv"
    )
    assert curve["loss"].between(0, 2, inclusive="neither").tolist() == [True, True]
