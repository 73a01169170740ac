"""One small real run: what its jobs load and leave behind, and that no kill can spoil it."""

import csv
import fcntl
import json
import random
import re
import time
from importlib import metadata
from pathlib import Path

import pytest
from safetensors import safe_open
from workflow_runs import DOCUMENT, SCORES, TINY, Project

from swpc_core.signals.store import read_sets

WATCH_IMPORTS = """\
import atexit, json, os, sys

JOB = ["snakemake"]
import snakemake
snakemake.__version__ = "9.99.0"  # so each job starts cold, as on a cluster

def watch(event, arguments):
    if event == "import" and hasattr(getattr(sys.modules["__main__"], "snakemake", None), "rule"):
        JOB[0] = sys.modules["__main__"].snakemake.rule

sys.addaudithook(watch)

@atexit.register
def report():
    torch = sys.modules.get("torch")
    found = {
        "program": JOB[0],
        "heavy": [name for name in ("torch", "moabb") if name in sys.modules],
        "threads": torch and torch.get_num_threads(),
    }
    with open(os.environ["IMPORTS_FILE"], "a") as file:
        print(json.dumps(found), file=file)
"""
FOLD = "demo/within/1/outer/1.0s"


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    (folder / "home").mkdir()
    (folder / "sitecustomize.py").write_text(WATCH_IMPORTS)
    project = Project(
        folder,
        TINY | {"experiments": ["timeline"]},
        PYTHONPATH=str(folder),
        IMPORTS_FILE=str(folder / "imports.jsonl"),
        HOME=str(folder / "home"),
        MPLCONFIGDIR=str(Path.home() / ".cache/matplotlib"),
        OMP_NUM_THREADS="2",
    )
    project.run_afresh(DOCUMENT, "--cores", "2").ok()
    project.programs = [json.loads(line) for line in project.read("imports.jsonl").splitlines()]
    return project


def test_only_jobs_that_run_a_network_load_torch_and_on_one_thread(finished):
    heavy = {each["program"]: each["heavy"] for each in finished.programs}
    networks = {"train", "refine"}
    assert heavy.keys() >= {
        "snakemake",
        "download_subject",
        "filter",
        "training_sets",
        "evaluate",
        "table",
    }
    assert heavy == {name: ["torch"] * (name in networks) for name in heavy}
    assert {each["threads"] for each in finished.programs if each["heavy"]} == {1}


def test_a_real_run_is_recorded(finished):
    assert finished.plan() == set()
    assert finished.plan(SCORES, dwell_s=1) == {"work/demo/within.main/swpc.csv", "scores.csv"}


def test_each_log_says_what_its_job_wrote(finished):
    logs = list((finished.folder / "results/logs").rglob("*.log"))
    assert len(logs) == len(finished.plan(DOCUMENT, "--forceall"))
    for log in logs:
        written = re.search(r"\w+ wrote (.*) in [\d.]+ s$", log.read_text())[1]
        assert all((finished.folder / file).exists() for file in written.split(", "))


def test_training_shows_its_epochs_and_keeps_its_curve(finished):
    assert "seed 0, epoch 20: loss" in finished.read(
        f"results/logs/{FOLD}/classifier.supervised.log"
    )
    curve = finished.read(f"results/curves/{FOLD}/classifier.supervised.csv")
    rows = list(csv.DictReader(curve.splitlines()))
    assert {int(row["epoch"]) for row in rows} == set(range(1, 22))
    assert all(float(row["loss"]) > 0 for row in rows)
    assert any(row["validation_loss"] for row in rows)


def test_heavy_jobs_leave_a_benchmark(finished):
    kept = {file.stem for file in (finished.folder / "results/benchmarks").rglob("*.tsv")}
    models = {f"{m}.{r}" for m in ("prescreener", "classifier") for r in ("supervised", "swpc")}
    assert kept == {"filter", "swpc", *models}


def test_results_carry_their_settings_and_versions(finished):
    provenance = json.loads(finished.read("results/provenance.json"))
    assert provenance["settings"]["training.max_epochs"] == 21
    assert provenance["settings"]["prescreener_ssl.delta"] == 0.3  # a default
    assert provenance["datasets"][0]["options"]["trials_per_run"] == 8
    for name in ("moabb", "mne", "torch", "snakemake"):
        assert provenance["versions"][name] == metadata.version(name)


def test_a_model_keeps_its_datasets_order_of_classes(finished):
    path = finished.folder / f"results/work/{FOLD}/classifier.swpc.safetensors"
    with safe_open(path, "numpy") as file:
        (header,) = file.metadata().values()
    assert json.loads(header)["classes"] == ["left_hand", "right_hand"]


def test_stored_files_are_read_without_a_lock(finished):
    """Shared disks may have none to give. Here none can be had because the test holds it."""
    path = finished.folder / "results/work/demo/within/1/outer/sets.h5"
    with path.open() as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        assert len(read_sets(path)[0]) == 1


def test_ten_kills_change_no_score(finished, tmp_path):
    """Each comes a random time after a job starts, or the moment that a file is being written."""
    project, rng = Project(tmp_path, TINY), random.Random(0)
    for number in range(10):
        left = set(tmp_path.rglob(".part-*"))
        run = project.start(SCORES, "--cores", "1")
        try:
            if number % 2:
                run.wait_for(lambda: wrote(run, tmp_path, left), 0.005)  # noqa: B023
            else:
                run.wait_for(lambda: "Execute 1 jobs" in run.text)  # noqa: B023
                time.sleep(rng.uniform(0, 0.5))
        finally:
            run.kill()
        assert run.wait().status < 0
        if number == 0:
            project.run(SCORES, "--cores", "1").refused("locked")
        project.run("--unlock").ok()
    project.run(SCORES, "--cores", "1").ok()
    assert project.read(SCORES) == finished.read(SCORES)
    assert project.plan(SCORES) == set()


def wrote(run, folder, left):
    """A file is half written, or, if that passed too quickly to see, a job has just ended."""
    return set(folder.glob("results/work/**/.part-*")) - left or "Finished job" in run.text


def test_an_output_of_a_job_that_was_cut_off_is_never_read(tmp_path):
    project = Project(tmp_path, TINY)
    signals = tmp_path / "results/work/demo/data/1/signals.h5"
    run = project.start(SCORES, "--cores", "1")
    run.wait_for(
        lambda: "rule filter:" in run.text and list(tmp_path.glob(".snakemake/scripts/*.job.py"))
    )
    run.kill()
    run.wait()
    for file in (signals, signals.with_name("cues.json")):
        file.write_text("half")
    assert "work/demo/data/1/signals.h5" in project.plan(SCORES)
