"""The controls and the page, for `swpc fit` and `swpc evaluate`."""

import logging
import sys
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path

from swpc_lab.cli.outputs import check_output
from swpc_lab.cli.progress import progress_bar
from swpc_lab.controls.refit import Control, run_control
from swpc_lab.decoder.evidence import Evidence, check_report

log = logging.getLogger("swpc_core")


def page_path(args: Namespace, decoder: Path) -> Path | None:
    """Where `--report` goes, checked before any work is done."""
    if args.report is None:
        return None
    suffix = ".html" if args.command == "fit" else f".{args.command}.html"
    path: Path = decoder.with_suffix(suffix) if args.report is True else args.report
    check_report(path)
    others = [decoder, getattr(args, "config", None)]
    check_output(path, [*(args.recordings or ()), *args.rest], others, force=args.force)
    return path


def run_controls(evidence: Evidence, names: Iterable[str]) -> list[Control]:
    """Warn of each that comes close, and of each that can't be run: silence reads as a pass."""
    controls = []
    for name in names:
        with progress_bar(f"Control: {name}") as advance:
            controls.append(control := run_control(name, evidence, advance))
        if not control.verdict:
            log.warning(f"the {name} control was not run, as {control.about}")
        elif control.verdict.kind == "close":
            log.warning(control.verdict.sentence)
    return controls


def write(evidence: Evidence, path: Path, decoder: Path, *, printed: bool = True) -> None:
    """Unless it is `printed`, the line that names the page goes to the notes."""
    from swpc_lab.page.write import write_page  # matplotlib is slow to load

    write_page(evidence, path, decoder.name, run_controls(evidence, ("far", "muscle")))
    print(f"Wrote {path}.", file=sys.stdout if printed else sys.stderr, flush=True)
