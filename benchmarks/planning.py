"""How long Snakemake takes to plan the whole paper, and to find that it is finished.

The finished run is made of empty files, which `--touch` records as it would real ones.
"""

import re
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PAPER = ("results/tables/all.tex", "--snakefile", str(ROOT / "Snakefile"))
TOUCH_WITHOUT_PAUSES = (
    "from snakemake import cli; from snakemake.executors.touch import Executor; "
    "Executor.SLEEPING_TIME = 0; cli.main()"
)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        plan = timed("Plan", folder, "--dry-run")
        submitted = timed("Plan for Slurm", folder, "--dry-run", f"--profile={ROOT}/profiles/slurm")
        groups, trainings = submitted.count("Group job "), submitted.count("\nrule train:")
        print(f"{plan.count('    output: ')} jobs; on Slurm, {trainings} train and {groups} groups")
        pretend_to_finish(folder, plan)
        if "Nothing to be done" not in timed("Find nothing to do", folder, "--cores=8"):
            sys.exit("The finished run was not taken as finished.")


def timed(label: str, folder: Path, *options: str) -> str:
    started, spent = time.perf_counter(), children_cpu_s()
    text = python(folder, "-m", "snakemake", *PAPER, *options)
    cpu_s, wall_s = children_cpu_s() - spent, time.perf_counter() - started
    print(f"{label}: {cpu_s:.1f} s of CPU, {wall_s:.1f} s in all", flush=True)
    return text


def pretend_to_finish(folder: Path, plan: str) -> None:
    for line in re.findall(r"^ +output: (.*)$", plan, re.MULTILINE):
        for file in line.split(", "):
            path = folder / file
            (path.parent if path.suffix else path).mkdir(parents=True, exist_ok=True)
            path.touch()
    at_once = ("--cores=10000", "--max-jobs-per-timespan=100000/1s", "--quiet=all")
    python(folder, "-c", TOUCH_WITHOUT_PAUSES, *PAPER, "--touch", "--forceall", *at_once)


def python(folder: Path, *arguments: str) -> str:
    done = subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr[-2000:])
    return done.stdout + done.stderr


def children_cpu_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


if __name__ == "__main__":
    main()
