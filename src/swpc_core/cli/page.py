"""The controls and the page, for `swpc fit` and `swpc evaluate`."""

import logging
import sys
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path

from tqdm import tqdm

from swpc_core.cli.outputs import check_output
from swpc_core.decoder.controls import Control, run_control
from swpc_core.decoder.evidence import Evidence
from swpc_core.errors import SwpcError

_BAR = "Control: {desc} {n_fmt}/{total_fmt} |{bar:24}| {elapsed}"

log = logging.getLogger(__name__)


def page_path(args: Namespace, decoder: Path) -> Path | None:
    """Where `--report` goes, checked before any work is done."""
    if args.report is None:
        return None
    suffix = ".html" if args.command == "fit" else f".{args.command}.html"
    path: Path = decoder.with_suffix(suffix) if args.report is True else args.report
    if path.suffix.lower() not in (".html", ".htm"):
        raise SwpcError(f"{path}: the name after --report must end in .html")
    others = [decoder, getattr(args, "config", None)]
    check_output(path, [*(args.recordings or ()), *args.rest], others, force=args.force)
    return path


def run_controls(evidence: Evidence, names: Iterable[str]) -> list[Control]:
    """Warn of each that comes close."""
    controls = [_run(name, evidence) for name in names]
    for control in controls:
        if control.verdict and control.verdict.kind == "close":
            log.warning(control.verdict.sentence)
    return controls


def write(evidence: Evidence, path: Path, decoder: Path, *, printed: bool = True) -> None:
    """Unless it is `printed`, the line that names the page goes to the notes."""
    from swpc_core.report.decoder_page.write import write_page  # matplotlib is slow to load

    write_page(evidence, path, decoder.name, run_controls(evidence, ("far", "muscle")))
    print(f"Wrote {path}.", file=sys.stdout if printed else sys.stderr, flush=True)


def _run(name: str, evidence: Evidence) -> Control:
    with tqdm(desc=name, total=1, bar_format=_BAR, leave=False, disable=None, miniters=0) as bar:

        def advance(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        return run_control(name, evidence, advance)
