"""Why each patch of Snakemake's internals is there. If a test fails without its patch's fault
showing, Snakemake has mended that, and the patch can go."""

import inspect
import subprocess
import sys
import threading

import pytest
import snakemake
from snakemake import script
from workflow_runs import SCORES, TINY, Project, copy_checkout

THREE = TINY | {"subjects": {"demo": [1, 2, 3]}}


@pytest.fixture
def watch(tmp_path, monkeypatch):
    """Note a value at each call of a function, in a run that is patched and in one that isn't."""

    def both(owner, name, value, *words):
        original, found = getattr(owner, name), []
        for version in ("9.27.0", "9.99.0"):
            project = Project(tmp_path / version, THREE)
            (noted := project.folder / "calls").touch()

            def spy(*arguments, noted=noted, **keywords):
                with noted.open("a") as file:
                    print(value(), file=file)
                return original(*arguments, **keywords)

            monkeypatch.setattr(owner, name, spy)
            monkeypatch.setattr(snakemake, "__version__", version)
            jobs = project.run(*words).ok().jobs
            found.append(([int(line) for line in noted.read_text().split()], jobs))
        (patched, jobs), (plain, same_jobs) = found
        assert jobs == same_jobs
        return patched, plain, len(jobs)

    return both


def test_snakemake_opens_the_script_once_for_each_job(watch):
    patched, plain, jobs = watch(script, "get_source", lambda: 1, SCORES, "--dry-run")
    assert not patched
    assert len(plain) >= jobs > 20


def test_snakemake_inspects_the_same_functions_for_each_job(watch):
    patched, plain, jobs = watch(inspect, "signature", lambda: 1, SCORES, "--dry-run")
    assert len(plain) - len(patched) > 3 * jobs


def test_snakemakes_timers_pile_up(watch):
    patched, plain, jobs = watch(threading.Timer, "start", lambda: 1, "download", "--cores", "1")
    assert not patched
    assert len(plain) >= jobs


def test_each_job_would_start_a_new_python(watch):
    summary = ("results/datasets.csv", "--cores", "1")
    patched, plain, jobs = watch(script.PythonScript, "execute_script", lambda: 1, *summary)
    assert (len(patched), len(plain)) == (0, jobs)


@pytest.mark.parametrize("patched", [True, False])
def test_a_job_on_a_compute_node_would_leave_a_file_that_no_setting_reruns(tmp_path, patched):
    """The job runs as a cluster would run it, with no Snakemake on the login node to follow it."""
    root = copy_checkout(tmp_path / "checkout")
    if not patched:
        (root / "workflow/rules/cluster.smk").write_text("")
    project, receipt = Project(tmp_path / "run", TINY), "work/demo/data/1/receipt.json"
    job = ("--target-jobs", "download_subject:dataset=demo,subject=1", "--mode", "remote")
    project.run(*job, "--cores", "1", root=root).ok()
    assert receipt not in project.plan("download", root=root)
    replanned = project.plan("download", root=root, simulation={"trials_per_run": 10})
    assert (receipt in replanned) == patched


def test_warm_jobs_that_start_and_end_together_keep_their_exit_codes(tmp_path):
    (tmp_path / "job.py").touch()
    program = """
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from swpc_core.steps.warm import run_script
list(ThreadPoolExecutor(8).map(lambda _: run_script("job.py", nullcontext), range(100)))
"""
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)
