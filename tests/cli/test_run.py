import subprocess
import sys
from pathlib import Path

import pytest

from swpc_lab.cli.run import DEMO_TARGET, snakemake_command, workflow_root

ROOT = workflow_root()
DEMO = str(ROOT / "config" / "demo.yaml")


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def passed(*arguments, demo=False):
    command, _ = snakemake_command(arguments, ROOT, demo=demo)
    words = command[command.index(str(ROOT / "profiles" / "default")) + 1 :]
    return words[2:] if words[:2] == ["--cores", "all"] else words


def test_config_files_and_profiles_come_from_the_package_unless_they_are_here():
    assert passed("--configfile=config/demo.yaml", "-n") == [f"--configfile={DEMO}", "-n"]
    assert passed("--profile", "profiles/default")[1] == str(ROOT / "profiles" / "default")
    assert passed("config", "--configfile", "no.yaml") == ["config", "--configfile", "no.yaml"]
    Path("config").mkdir()
    Path("config/demo.yaml").touch()
    assert passed("--configfile", "config/demo.yaml")[1] == "config/demo.yaml"


def test_the_demo_keeps_its_target_first_and_its_config_under_the_users():
    assert passed("-c", "2", demo=True) == [DEMO_TARGET, "-c", "2", "--configfile", DEMO]
    assert passed("-c2", "--", "x", demo=True)[-4:] == ["--configfile", DEMO, "--", "x"]
    assert passed("--configfile", "a", demo=True)[-3:] == ["--configfile", DEMO, "a"]


def test_all_cores_are_used_unless_the_user_or_a_profile_decides():
    assert "--cores" in snakemake_command(["-n", "--config", "step=5"], ROOT, demo=True)[0]
    for arguments in (["-c2"], ["-j", "4"], ["--cores=2"], ["--profile", "profiles/slurm"]):
        assert "all" not in snakemake_command(arguments, ROOT, demo=True)[0]


def test_a_users_workflow_profile_replaces_the_packaged_one():
    command, _ = snakemake_command(["--workflow-profile", "none"], ROOT, demo=False)
    assert command.count("--workflow-profile") == 1


def test_the_demo_is_planned_in_any_folder_without_an_activated_environment(tmp_path):
    script = Path(sys.executable).with_name("swpc")
    environment = {"PATH": "/usr/bin:/bin", "PYTHONPATH": str(ROOT / "src"), "HOME": str(tmp_path)}
    done = subprocess.run(
        [script, "run", "--demo", "-n"], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert DEMO_TARGET in done.stdout
    assert "results are in" not in done.stdout
