"""What the Slurm profile asks for, in dry runs. tests/slurm runs it on a real Slurm."""

import json
import re

import pytest
import yaml
from snakemake.executors import dryrun
from snakemake.resources import GroupResources
from workflow_runs import ROOT, SCORES, TINY, Project

SLURM = ROOT / "profiles/slurm/config.yaml"
WIDE = {
    "subjects": {"demo": [1, 2]},
    "methods": ["swpc", "byol", "cec"],
    "experiments": ["offline"],
}
OFFLINE = "results/experiments/offline.csv"


@pytest.fixture
def requests(tmp_path, monkeypatch):
    """Plan with a profile. Each Slurm job's rule, its number of members, and its resources."""
    noted = tmp_path / "requests"

    def note(executor, job):
        first, asked = next(iter(job)) if job.is_group() else job, dict(job.resources)
        if job.is_group():  # a dry run adds up its members as for this machine
            asked = GroupResources.basic_layered(job.toposorted, job.global_resources, False)
        about = {"rule": first.rule.name, "members": len(job) if job.is_group() else 1}
        if first.rule.name not in executor.workflow._localrules:
            with noted.open("a") as file:
                print(json.dumps(about | asked, default=str), file=file)
        run_job(executor, job)

    def plan(profile, *words, config=TINY | WIDE, targets=(SCORES, OFFLINE)):
        (tmp_path / "config.v9+.yaml").write_text(profile)
        project = Project(tmp_path / "run", config)
        project.run(*targets, "--dry-run", "--profile", str(tmp_path), *words).ok()
        return [json.loads(line) for line in noted.read_text().splitlines()]

    run_job = dryrun.Executor.run_job
    monkeypatch.setattr(dryrun.Executor, "run_job", note)
    return plan


def edited():
    """As docs/workflow.md says."""
    keys = "slurm_account|slurm_partition|gpu|config"
    return re.sub(rf"# ({keys}):", r"\1:", SLURM.read_text())


@pytest.mark.parametrize("words", [(), ("--cores", "8")])
def test_each_slurm_job_has_one_node_and_only_networks_have_a_gpu(requests, words):
    """The default profile is loaded too, and must not displace the account and the partition."""
    jobs = requests(edited(), *words)
    assert {job["rule"] for job in jobs} == {
        "filter",
        "fit",
        "train",
        "refine",
        "evaluate",
        "evaluate_experiment",
    }
    for job in jobs:
        network = job["rule"] in ("train", "refine")
        assert (job.get("nodes", 1), job["_cores"], job.get("gpu", 0)) == (1, 1, network)
        assert job["slurm_account"] == "my_account"
        assert job["slurm_partition"] == ("my_gpu_partition" if network else "my_partition")
        assert job["mem_mb"] in range(
            *((3400, 3500) if network else (2000, 2001) if job["rule"] == "filter" else (900, 1000))
        )
        assert (job["members"] > 1) == (job["rule"] in ("filter", "refine"))
        assert "tasks_per_gpu" not in job  # it conflicts with the plugin's CPU options
    (refinements,) = (job for job in jobs if job["rule"] == "refine")
    assert (refinements["members"], refinements["runtime"]) == (16, 16 * 4)


def test_without_the_limit_on_nodes_snakemake_sums_a_groups_requests(requests):
    jobs = requests(edited().replace("resources: [nodes=1]", ""), "--cores", "8")
    assert [(job["nodes"], job["gpu"]) for job in jobs if job["rule"] == "refine"] == [(8, 8)]


def test_requests_follow_the_data_and_no_retry_of_the_paper_asks_for_over_a_day(requests):
    """The window and offline refinements cost as much as those here, or twice as much."""
    config = {
        "datasets": ["MI2", "MI4"],
        "methods": ["maml", "ou2022", "swpc"],
        "scenarios": ["cross"],
    }
    jobs = requests(SLURM.read_text(), "--attempt", "3", config=config)
    assert 6 * 60 < max(job["runtime"] for job in jobs) <= 24 * 60
    assert max(job["runtime"] for job in jobs if job["members"] > 1) <= 12 * 60
    memory = sorted({job["mem_mb"] for job in jobs if job["rule"] == "train"})
    assert memory[0] + 1000 < memory[1] < 8000  # 3 channels, and 22


def test_job_arrays_are_left_to_the_user():
    """The plugin's arrays have hung runs and reported outputs as missing."""
    assert "slurm-array-jobs" not in yaml.safe_load(SLURM.read_text())
