"""Downloads as the workflow runs them, from a server on loopback."""

import csv
import hashlib
import json

import pytest
from bnci_files import file_path, write_subject
from file_server import serving
from workflow_runs import Project

from swpc_core.steps.gather import gather_scores

SUBJECTS = (1, 4)
FIRST_URL = "/~bci/database/004-2014/B01T.mat"


@pytest.fixture
def server(tmp_path):
    with serving() as server:
        for subject in SUBJECTS:
            write_subject(tmp_path / "host", "MI4", subject)
        for file in (tmp_path / "host").rglob("*.mat"):
            server.files[f"/~bci/database/004-2014/{file.name}"] = file.read_bytes()
        yield server


@pytest.fixture
def project(server, tmp_path):
    """Its cache does not exist yet. The files fail the published checksums."""
    config = {
        "datasets": ["MI4"],
        "subjects": {"MI4": list(SUBJECTS)},
        "download": {"mirror": server.url, "verify": False},
    }
    (tmp_path / "home").mkdir()
    folders = {"MNE_DATA": str(tmp_path / "new/cache"), "HOME": str(tmp_path / "home")}
    return Project(tmp_path, config, **folders, MNE_DONTWRITE_HOME="false")


def test_what_was_downloaded_is_then_used_offline_by_parallel_jobs(project, server, tmp_path):
    server.faults = ["break off"]
    fetched = project.run("download", "--cores", "2").ok()
    assert fetched.jobs == {f"work/MI4/data/{subject}/receipt.json" for subject in SUBJECTS}
    assert len(server.requested) == 5
    (tmp_path / "part.csv").write_text("dataset,scenario,subject\nMI4,within,1\n")
    receipt = tmp_path / "results/work/MI4/data/1/receipt.json"
    job = ([tmp_path / "part.csv"], [receipt], [("MI4", "1")], [], {})
    gather_scores(*job, tmp_path / "s", tmp_path / "p")
    first = json.loads(project.read("p"))["inputs"]["MI4"]["1"][0]
    assert first["sha256"] == hashlib.sha256(server.files[FIRST_URL]).hexdigest()

    project.run("results/datasets.csv", "--cores", "2").ok()
    summary = csv.DictReader(project.read("results/datasets.csv").splitlines())
    counts = [(float(r["rate_hz"]), r["train_trials"], r["test_trials"]) for r in summary]
    assert counts == [(125, "12", "8")] * 2  # resampling lost no trial
    assert not (tmp_path / "home/.mne").exists()

    # Verifying the files again reruns nothing.
    project.run("download", "--cores", "2", "--forceall").ok()
    assert project.plan("results/datasets.csv") == set()
    assert len(server.requested) == 5


@pytest.mark.parametrize(
    ("fault", "cause"), [(403, "Forbidden"), ("wrong bytes", "the server sent the wrong bytes")]
)
def test_a_failed_download_names_its_cause_url_and_path(project, server, tmp_path, fault, cause):
    server.faults = [fault]
    receipt = "results/work/MI4/data/1/receipt.json"
    result = project.run(receipt, "--cores", "1", download={"verify": True, "attempts": 1})
    result.refused(
        cause, server.url + FIRST_URL, str(file_path(tmp_path / "new/cache", "MI4", 1, "T"))
    )
    assert cause in project.read("results/logs/MI4/data/1/download.log")
    assert not [file for file in (tmp_path / "new").rglob("*") if file.is_file()]
    assert not (tmp_path / receipt).exists()


def test_a_damaged_file_of_the_users_is_named_and_kept(project, server, tmp_path):
    placed = file_path(tmp_path / "new/cache", "MI4", 1, "T")
    placed.parent.mkdir(parents=True)
    placed.write_bytes(b"not EEG")
    receipt = "results/work/MI4/data/1/receipt.json"
    project.run(receipt, "--cores", "1", download={"verify": True}).refused(f"{placed}: damaged")
    assert placed.read_bytes() == b"not EEG"
    assert not server.requested
