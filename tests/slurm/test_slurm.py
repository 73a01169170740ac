"""The Slurm profile, on a real Slurm."""

import ipaddress
import os
import re
import shutil
import time

import psutil
import pytest
from slurm.cluster import CONFIG, NODES, Refused, slurm, two_nodes
from workflow_runs import ROOT, SCORES, TINY, Project

SUBMIT = (
    *(SCORES, "--profile", str(ROOT / "profiles/slurm")),
    # This Slurm keeps no accounts, and its jobs take seconds.
    *("--slurm-no-account", "--slurm-status-command", "squeue"),
    *("--slurm-init-seconds-before-status-checks", "2", "--seconds-between-status-checks", "2"),
)


@pytest.fixture(scope="module")
def daemons():
    with two_nodes() as started:
        yield started
    assert not CONFIG.exists()
    assert all(daemon.poll() is not None for daemon in started)


@pytest.fixture(scope="module")
def local_scores(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("local"), TINY)
    project.run(SCORES, "--cores", "2").ok()
    return project.read(SCORES)


def queue(project, *options):
    """The project's Slurm jobs, oldest first."""
    fields = {"id": "%i", "state": "%T", "memory": "%m", "time": "%l", "cpus": "%C", "about": "%k"}
    fields |= {"node": "%N"}
    lines = slurm("squeue", "-h", "-S", "i", "-o", "|".join(["%Z", *fields.values()]), *options)
    rows = [line.split("|") for line in lines.splitlines()]
    return [dict(zip(fields, r[1:], strict=True)) for r in rows if r[0] == str(project.folder)]


def running(project, name):
    return [job for job in queue(project, "-t", "running") if name in job["about"]]


def job_steps(project):
    processes = psutil.process_iter(["name", "cwd"])
    return [p for p in processes if p.info == {"name": "srun", "cwd": str(project.folder)}]


def listening(processes):
    sockets = [each for process in processes for each in process.net_connections()]
    return {each.laddr.ip for each in sockets if each.status == psutil.CONN_LISTEN}


def test_slurm_listens_on_loopback_only(daemons):
    addresses = listening(psutil.Process(daemon.pid) for daemon in daemons)
    assert addresses
    assert all(ipaddress.ip_address(address).is_loopback for address in addresses)


def test_a_machine_that_has_a_slurm_config_is_left_alone(tmp_path):
    config = tmp_path / "slurm.conf"
    config.write_text("ClusterName=theirs\n")
    with pytest.raises(Refused, match="exists"), two_nodes(config):
        pass
    assert config.read_text() == "ClusterName=theirs\n"


FULL_QUEUE = """#!/bin/sh
# The first tries meet a limit on submitted jobs, which only a Slurm with accounts can have.
echo >> {tries}
if [ "$(wc -l < {tries})" -le 4 ]; then
    echo "sbatch: error: QOSMaxSubmitJobPerUserLimit" >&2
    exit 1
fi
exec {sbatch} "$@"
"""


def with_a_full_queue(folder):
    (sbatch := folder / "bin/sbatch").parent.mkdir()
    sbatch.write_text(FULL_QUEUE.format(tries=folder / "tries", sbatch=shutil.which("sbatch")))
    sbatch.chmod(0o755)
    return f"{sbatch.parent}:{os.environ['PATH']}"


def test_the_scores_are_a_local_runs_despite_a_full_queue_a_cancel_and_a_preemption(
    daemons, local_scores, tmp_path
):
    project = Project(tmp_path, TINY, PATH=with_a_full_queue(tmp_path))
    run = project.start(*SUBMIT, "--config", "methods=[swpc]", "subjects={demo: [1]}")
    try:
        cancelled = run.wait_for(lambda: running(project, "rule_train"), 0.2)[0]
        addresses = run.wait_for(lambda: listening(job_steps(project)), 0.5)
        slurm("scancel", cancelled["id"])
        project.arguments(classifier_ssl={"epochs": 9})  # jobs to come must ignore this edit
        preempted = run.wait_for(lambda: running(project, "rule_evaluate"), 0.2)[0]
        urgent = ("--partition=urgent", "--chdir=/", "--output=/dev/null", "--wrap=true")
        slurm("sbatch", f"--nodelist={preempted['node']}", *urgent)
        run.wait().ok()
    finally:
        run.kill()
    assert project.read(SCORES) == local_scores
    assert all(ipaddress.ip_address(address).is_loopback for address in addresses)
    assert project.plan(SCORES) == set()

    jobs = queue(project, "-t", "all")
    kinds = [re.match(r"rule_(filter|train|refine|evaluate)", job["about"])[1] for job in jobs]
    assert kinds == ["filter", "train", "train", "train", "refine", "evaluate", "evaluate"]
    assert {job["cpus"] for job in jobs} == {"1"}
    assert {job["node"] for job in jobs} == set(NODES)
    assert jobs[0]["memory"] == "2000M"  # it was refused four times, and is still a first try
    assert [job["state"] for job in jobs[-2:]] == ["PREEMPTED", "COMPLETED"]
    first, second = (job for job in jobs if job["about"] == cancelled["about"])
    assert (first["state"], second["state"]) == ("CANCELLED", "COMPLETED")
    assert int(second["memory"][:-1]) == 2 * int(first["memory"][:-1])
    assert int(second["time"][:-3]) == 2 * int(first["time"][:-3])


def test_a_job_that_outlives_snakemake_is_kept_and_follows_later_changes(daemons, tmp_path):
    project = Project(tmp_path, TINY)
    run = project.start(*SUBMIT)
    try:
        run.wait_for(lambda: running(project, "rule_filter"), 0.2)
    finally:
        run.kill()
    while queue(project):
        time.sleep(0.5)
    project.run("--unlock").ok()
    signals = "work/demo/data/1/signals.h5"
    assert signals not in project.plan(SCORES)
    assert signals in project.plan(SCORES, filter={"order": 2})
