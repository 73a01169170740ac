"""`swpc run`, which is Snakemake with the packaged workflow, and `swpc status`."""

import os
import signal
import subprocess
import sys
from argparse import Namespace
from pathlib import Path

import click

import swpc_core
from swpc_core.errors import SwpcError
from swpc_lab.cli.options import PATH, Command, command

DEMO_TARGET = "results/tables/all.tex"
_PACKAGED = ("config/", "examples/", "profiles/")


class _PassingOn(Command):
    """All but `--demo` and a lone `--help` goes to Snakemake as it was typed."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        own = ctx.help_option_names if len(args) == 1 else []
        ours = [word for word in args if word in ("--demo", *own)]
        return super().parse_args(ctx, [*ours, "--", *(word for word in args if word not in ours)])


@command(
    "swpc run --demo",
    "swpc run results/tables/all.tex --configfile config/physionet.yaml --cores 4",
    cls=_PassingOn,
)
@click.option("--demo", is_flag=True, help="a small run on simulated EEG")
@click.argument("arguments", nargs=-1)
def run(demo: bool, arguments: tuple[str, ...]) -> None:
    """Run the Snakemake workflow, with its results in the current folder.

    ARGUMENTS go to Snakemake, targets first. A --configfile or --profile that isn't in the
    current folder is taken from the package.
    """
    from swpc_core.settings.files import read_config

    words, asked = snakemake_command(arguments, workflow_root(), demo=demo)
    for config in asked.configfile:
        read_config(config)  # Snakemake would not give the line of a mistake
    # Jobs that call `python` or `snakemake` must get this environment's, activated or not.
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", os.defpath)])
    if (status := _wait(subprocess.Popen(words, env={**os.environ, "PATH": path}))) != 0:
        raise click.exceptions.Exit(status if status > 0 else 128 - status)
    target = Path(asked.directory or ".") / DEMO_TARGET
    if demo and target.exists():
        print(f"The demo's results are in {target.parent.parent.resolve()}")
        print(f"Its EEG is simulated. {target} gathers its tables and figures for LaTeX.")
        print(f"To read them, open {target.with_suffix('.html')}")


@command("swpc status", "swpc status --report partial.html")
@click.option("--report", type=PATH, metavar="FILE", help="write the finished tables as one page")
def status(report: Path | None) -> None:
    """Say what the workflow's last run has done, and why any job failed.

    Give it in the folder of the run. It ends with status 1 if a job has failed.
    """
    from swpc_core.steps.progress import Journal
    from swpc_lab.status import describe, write_report

    if report and report.suffix.lower() not in (".html", ".htm"):
        raise SwpcError(f"{report}: the report is a web page, so its name must end in .html")
    if report and report.resolve().is_relative_to(Path("results/tables").resolve()):
        raise SwpcError(f"{report}: that folder is for whole results; choose another")
    journal = Journal.read(Path())
    print(*describe(journal), sep="\n")
    if report:
        write_report(journal, report)
        print(f"The tables of what is finished are in {report}")
    if journal.with_state("failed"):
        raise click.exceptions.Exit(1)


def workflow_root() -> Path:
    """The workflow inside an installed package, or the checkout of an editable install."""
    package = Path(swpc_core.__file__).parent
    for root in (package / "_workflow", package.parent.parent):
        if (root / "Snakefile").is_file():
            return root
    raise SwpcError(f"{package}: the workflow is missing from this installation; reinstall swpc")


def snakemake_command(
    arguments: tuple[str, ...], root: Path, *, demo: bool
) -> tuple[list[str], Namespace]:
    """The command line, and the user's arguments as Snakemake understands them."""
    from snakemake.cli import get_argument_parser

    words = [_packaged(word, root) for word in arguments]
    asked = get_argument_parser().parse_args(words)
    ours = ["--snakefile", str(root / "Snakefile")]
    if not asked.workflow_profile:
        ours += ["--workflow-profile", str(root / "profiles" / "default")]
    if not (asked.cores or asked.jobs or asked.executor or asked.profile or asked.workflow_profile):
        ours += ["--cores", "all"]
    if demo:  # Snakemake keeps only the last --configfile, so it must name the user's again
        end = words.index("--") if "--" in words else len(words)
        words[end:end] = ["--configfile", *map(str, [root / "config/demo.yaml", *asked.configfile])]
        ours.append(DEMO_TARGET)
    return [sys.executable, "-m", "snakemake", *ours, *words], asked


def _packaged(word: str, root: Path) -> str:
    """Point a config file or profile that isn't in the current folder to the packaged one."""
    option, equals, value = word.partition("=") if word.startswith("--") else ("", "", word)
    path = Path(value)
    if path.as_posix().startswith(_PACKAGED) and not path.exists() and (root / path).exists():
        return f"{option}{equals}{root / path}"
    return word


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
