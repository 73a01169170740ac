"""A disk that fills under a run. Mounting one needs root."""

import shutil
import subprocess

import pytest
from workflow_runs import SCORES, TINY, Project

RUN = (SCORES, "--cores", "1")


@pytest.fixture
def disk(tmp_path):
    folder = tmp_path / "disk"
    folder.mkdir()
    command = ["mount", "-t", "tmpfs", "-o", "size=32m", "swpc-test", folder]
    mounted = subprocess.run(command, capture_output=True, text=True)
    if mounted.returncode:
        pytest.skip(f"cannot mount a small disk: {mounted.stderr}")
    yield folder
    subprocess.run(["umount", folder], check=True)


def leave_free(disk, kilobytes):
    (disk / "ballast").unlink(missing_ok=True)
    (disk / "ballast").write_bytes(bytes(shutil.disk_usage(disk).free - 1024 * kilobytes))


def test_a_full_disk_is_named_and_the_next_run_gives_the_same_scores(disk, tmp_path):
    roomy, project = Project(tmp_path / "roomy", TINY), Project(disk, TINY)
    roomy.run(*RUN).ok()

    leave_free(disk, 200)
    project.run(*RUN).refused("signals.h5: cannot write it: No space left on device")
    assert not list(disk.rglob("*signals.h5"))

    # With less room, it is a model, a log or one of Snakemake's own records that doesn't fit.
    (disk / "ballast").unlink()
    project.run(*RUN, "--until", "training_sets").ok()
    for kilobytes in (12, 24, 36, 60):
        leave_free(disk, kilobytes)
        assert project.run(*RUN).status != 0
        (disk / "ballast").unlink()
        project.run("--unlock").ok()

    project.run(*RUN).ok()
    assert project.read(SCORES) == roomy.read(SCORES)
    assert project.plan(SCORES) == set()
    assert not list(disk.rglob(".part-*"))
