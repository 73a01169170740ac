"""Run real Snakemake from a test, in a fork of this process, which spares it two seconds."""

import gc
import multiprocessing
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import psutil
import yaml
from snakemake import cli
from snakemake.executors import touch

from swpc_core.methods import SCORED_METHODS
from swpc_core.steps.code import code_hash

ROOT = Path(__file__).parents[1]
DOCUMENT, SCORES = "results/tables/all.tex", "results/scores.csv"
TINY = {
    "datasets": ["demo"],
    "subjects": {"demo": [1]},
    "scenarios": ["within"],
    "methods": ["swpc"],
    "seeds": [0],
    "experiments": [],
    "simulation": {"trials_per_run": 8},
    "training": {"min_steps": 0, "min_epochs": 10, "max_epochs": 21},
    "prescreener_ssl": {"epochs": 2},
    "classifier_ssl": {"epochs": 2},
    "scoring": {"chance_shifts": 2},
}
"""The smallest run that has every kind of job."""


@dataclass(frozen=True)
class Result:
    status: int
    text: str

    def ok(self) -> "Result":
        assert self.status == 0, self.text[-4000:]
        return self

    def refused(self, *phrases: str) -> None:
        """It failed, said why, and showed no traceback."""
        assert self.status != 0
        assert "Traceback" not in self.text, self.text
        for phrase in phrases:
            assert phrase in self.text, self.text

    @property
    def outputs(self) -> list[list[str]]:
        """Those of each job that was planned or started."""
        return [line.split(", ") for line in re.findall(r"^ +output: (.*)$", self.text, re.M)]

    @property
    def jobs(self) -> set[str]:
        """Each job under the name of its first output."""
        return {files[0].removeprefix("results/") for files in self.outputs}


class Running:
    """Snakemake and its jobs, in a session of their own."""

    def __init__(self, folder: Path, arguments: list[str], env: Mapping[str, str]) -> None:
        _read_the_code()
        self._log = tempfile.NamedTemporaryFile("w+", errors="replace")  # noqa: SIM115
        fork = multiprocessing.get_context("fork")
        self.process = fork.Process(target=_main, args=(folder, arguments, env, self._log.name))
        self.process.start()

    @property
    def text(self) -> str:
        return Path(self._log.name).read_text(errors="replace")

    def wait(self) -> Result:
        try:
            self.process.join()
        finally:
            self.kill()
        with self._log:
            return Result(self.process.exitcode or 0, self.text)

    def wait_for(self, condition: Callable[[], Any], interval_s: float = 0.02) -> Any:
        """What `condition` returns, once that is true. Snakemake must still be running."""
        while not (value := condition()):
            assert self.process.is_alive(), self.text[-4000:]
            time.sleep(interval_s)
        return value

    def kill(self) -> None:
        """As a power cut would: nothing gets to clean up."""
        if self.process.is_alive():
            jobs = psutil.Process(self.process.pid).children(recursive=True)
            with suppress(ProcessLookupError):
                os.killpg(self.process.pid, signal.SIGKILL)
            for job in jobs:
                with suppress(psutil.NoSuchProcess):
                    job.kill()
            self.process.kill()


class Project:
    """A working directory and its config. Changes are merged over that, for one call."""

    shows_each_job = True

    def __init__(self, folder: Path, config: Mapping[str, Any], **env: str) -> None:
        self.folder, self.config, self.env = folder, config, env
        folder.mkdir(exist_ok=True)

    def arguments(self, *words: str, root: Path = ROOT, **changes: Any) -> list[str]:
        """The config file is always `self.config_file`."""
        self.config_file.write_text(yaml.safe_dump(merged(self.config, changes), sort_keys=False))
        given = [] if "--configfile" in words else ["--configfile", str(self.config_file)]
        given += ["--printshellcmds"] * self.shows_each_job
        return [*words, "--snakefile", str(root / "Snakefile"), *given]

    @property
    def config_file(self) -> Path:
        return self.folder / "config.yaml"

    def start(self, *words: str, **changes: Any) -> Running:
        return Running(self.folder, self.arguments(*words, **changes), self.env)

    def run(self, *words: str, **changes: Any) -> Result:
        return self.start(*words, **changes).wait()

    def run_afresh(self, *words: str, root: Path = ROOT, **changes: Any) -> Result:
        """In a new interpreter, which takes the workflow and the package from `root`."""
        paths = os.pathsep.join(filter(None, (str(root / "src"), self.env.get("PYTHONPATH"))))
        done = subprocess.run(
            [sys.executable, "-m", "snakemake", *self.arguments(*words, root=root, **changes)],
            cwd=self.folder,
            env={**os.environ, **self.env, "PYTHONPATH": paths},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        return Result(done.returncode, done.stdout)

    def plan(self, *words: str, **changes: Any) -> set[str]:
        return self.run(*(words or [DOCUMENT]), "--dry-run", **changes).ok().jobs

    def pretend(self, *words: str, **changes: Any) -> set[str]:
        """Finish the planned jobs with empty files, which Snakemake records like real ones."""
        words = words or (DOCUMENT,)
        planned = self.run(*words, "--dry-run", **changes).ok()
        for files in planned.outputs:
            for file in files:
                path = self.folder / file
                (path.parent if path.suffix else path).mkdir(parents=True, exist_ok=True)
                path.touch()
        quickly = ("--cores", "1000", "--max-jobs-per-timespan", "100000/1s")
        self.run(*words, "--touch", "--forceall", *quickly, **changes).ok()
        return planned.jobs

    def read(self, path: str) -> str:
        return (self.folder / path).read_text()


def merged(config: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    both = {**config, **changes}
    for key in config.keys() & changes.keys():
        if isinstance(config[key], dict):
            both[key] = merged(config[key], changes[key])
    return both


def copy_checkout(target: Path) -> Path:
    """All of its files are new, as after a checkout."""
    for name in ("src", "workflow", "config", "profiles"):
        skip = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / name, target / name, ignore=skip, copy_function=shutil.copy)
    shutil.copy(ROOT / "Snakefile", target)
    return target


@cache
def _read_the_code() -> None:
    """Once for all forks."""
    recipes = [recipe for method in SCORED_METHODS.values() for recipe in method.recipes.values()]
    code_hash(*(name for recipe in recipes for name in (recipe.code, recipe.scorer)))
    code_hash(*(f"swpc_core.steps.{name}" for name in ("data", "train", "evaluate", "gather")))


def _main(folder: Path, arguments: list[str], env: Mapping[str, str], log: str) -> None:
    os.setsid()
    os.chdir(folder)
    os.environ.update(env)
    tempfile.tempdir = str(folder.parent)  # a fork leaves its temporary files behind
    gc.freeze()
    sys.stdout = sys.stderr = open(log, "a", buffering=1)  # noqa: SIM115
    for descriptor in (1, 2):
        os.dup2(sys.stdout.fileno(), descriptor)
    touch.Executor.SLEEPING_TIME = 0
    cli.main(arguments)
