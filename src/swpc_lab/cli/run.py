"""`swpc run`: Snakemake with the packaged workflow."""

import os
import re
import signal
import subprocess
import sys
from argparse import Namespace
from pathlib import Path

import swpc_core
from swpc_core.errors import SwpcError
from swpc_core.settings.files import read_config

DEMO_TARGET = "results/tables/all.tex"
_PATH_OPTIONS = ("--configfile", "--configfiles", "--profile", "--workflow-profile")
_SETS_CORES = re.compile(r"-[a-z]*[cje]|--(cores|jobs|executor|profile|workflow-profile)")


def run(args: Namespace) -> None:
    command = snakemake_command(args.arguments, workflow_root(), demo=args.demo)
    for path in _config_files(command):
        read_config(path)  # Snakemake would not give the line of a mistake
    # Jobs that call `python` or `snakemake` must get this environment's, activated or not.
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", os.defpath)])
    process = subprocess.Popen(command, env={**os.environ, "PATH": path})
    if (status := _wait(process)) != 0:
        raise SystemExit(status if status > 0 else 128 - status)
    target = Path(_option(args.arguments, "--directory", "-d") or ".") / DEMO_TARGET
    if args.demo and target.exists():
        print(f"The demo's results are in {target.parent.parent.resolve()}")
        print(f"Its EEG is simulated. {target} gathers its tables and figures for LaTeX.")
        print(f"To read them, open {target.with_suffix('.html')}")


def workflow_root() -> Path:
    """The workflow inside an installed package, or the checkout of an editable install."""
    package = Path(swpc_core.__file__).parent
    for root in (package / "_workflow", package.parent.parent):
        if (root / "Snakefile").is_file():
            return root
    raise SwpcError(f"{package}: the workflow is missing from this installation; reinstall swpc")


def snakemake_command(arguments: list[str], root: Path, *, demo: bool) -> list[str]:
    command = [sys.executable, "-m", "snakemake", "--snakefile", str(root / "Snakefile")]
    if not any(map(_SETS_CORES.match, arguments)) and "SNAKEMAKE_PROFILE" not in os.environ:
        command += ["--cores", "all"]
    if _option(arguments, "--workflow-profile") is None:
        command += ["--workflow-profile", str(root / "profiles" / "default")]
    given = _find_packaged(arguments, root)
    if not demo:
        return command + given
    # Snakemake keeps only the last --configfile, so the demo's must join the user's.
    config = str(root / "config" / "demo.yaml")
    for position, word in enumerate(given, 1):
        if word in ("--configfile", "--configfiles"):
            return [*command, DEMO_TARGET, *given[:position], config, *given[position:]]
    end = given.index("--") if "--" in given else len(given)
    return [*command, DEMO_TARGET, *given[:end], "--configfile", config, *given[end:]]


def _find_packaged(arguments: list[str], root: Path) -> list[str]:
    """Point config files and profiles that aren't in the current folder to the packaged ones."""
    found, option = [], ""
    for argument in arguments:
        name, equals, value = argument.partition("=")
        for word in [name, value] if equals and name in _PATH_OPTIONS else [argument]:
            if word.startswith("-"):
                option = word
            elif option in _PATH_OPTIONS and not Path(word).exists() and (root / word).exists():
                word = str(root / word)
            found.append(word)
    return found


def _config_files(command: list[str]) -> list[str]:
    found, option = [], ""
    for word in command:
        if word.startswith("-"):
            option = word
        elif option in ("--configfile", "--configfiles"):
            found.append(word)
    return found


def _option(arguments: list[str], *names: str) -> str | None:
    for word, following in zip(arguments, [*arguments[1:], ""], strict=False):
        name, equals, value = word.partition("=")
        if name in names:
            return value if equals else following
    return None


def _wait(process: subprocess.Popen[bytes]) -> int:
    """Let Snakemake finish cleaning up after a signal. Ctrl-C reaches it directly."""
    previous = signal.signal(signal.SIGTERM, lambda *_: process.terminate())
    try:
        while True:
            try:
                return process.wait()
            except KeyboardInterrupt:
                continue
    finally:
        signal.signal(signal.SIGTERM, previous)
