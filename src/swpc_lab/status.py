"""What the last run in this folder has done, from its journal."""

import shutil
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from swpc_core.errors import SwpcError
from swpc_core.steps.gather import gather
from swpc_core.steps.plan import MAIN, Plan
from swpc_core.steps.progress import Journal, duration, failure
from swpc_core.tables.contents import Contents, tidy_file
from swpc_core.tables.write import write_page

MOST_LISTED = 20


def describe(journal: Journal) -> Iterator[str]:
    done, failed = journal.with_state("done"), journal.with_state("failed")
    running = journal.with_state("running")
    started = time.strftime("%Y-%m-%d %H:%M", time.localtime(journal.started))
    if journal.alive:
        state = f"is going on, on {journal.host}, with about {duration(journal.left_s)} left"
    else:
        running = []
        whole = len(done) == len(journal.jobs)
        state = "is finished" if whole else "has ended; the same command resumes it"
    waiting = len(journal.jobs) - len(done) - len(failed) - len(running)
    yield f"The run that began at {started} {state}."
    yield f"{len(done)} done, {len(running)} running, {len(failed)} failed, {waiting} not begun"
    yield from (f"Running: {job.name}" for job in running[:MOST_LISTED])
    if running[MOST_LISTED:]:
        yield f"… and {len(running) - MOST_LISTED} more are running or in the cluster's queue"
    yield from map(failure, failed)


def write_report(journal: Journal, page: Path) -> None:
    """The run's page, from the files that it has made or found up to date, and from no other."""
    made = [file for job in journal.with_state("done") for file in job.outputs]
    finished = [Path(file) for file in (*journal.current, *made) if Path(file).is_file()]
    parts: dict[str, list[str]] = {}
    for file in finished:
        if file.match("results/work/*/*.*/*.csv"):
            parts.setdefault(file.parent.suffix[1:], []).append(str(file))
    if not parts:
        raise SwpcError(
            f"{page}: the last run has finished no method's scores. If it was for another target, "
            "start the whole run again"
        )
    plan = Plan(journal.config)
    with TemporaryDirectory() as root:
        for experiment, files in parts.items():
            gather(files, f"{root}/{tidy_file(experiment)}", variants=experiment != MAIN)
        if (summary := Path(tidy_file("datasets"))) in finished:
            Path(root, summary).parent.mkdir(exist_ok=True)
            shutil.copy(summary, Path(root, summary))
        write_page(Contents(plan.settings, plan).document(), page, root)
