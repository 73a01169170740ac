"""Follow a run: a bar or plain lines while it lasts, and a journal that `swpc status` reads."""

import json
import logging
import os
import re
import socket
import sys
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Literal

import psutil
from tqdm import tqdm

from swpc_core.errors import SwpcError

JOURNAL = Path(".snakemake/swpc/journal.jsonl")
"""Its first line is the `Journal` as the run began, and each further one a job's new state."""
OUTDATED = Path("results/outdated")
TIDY = (
    "scores.csv",
    "provenance.json",
    "datasets.csv",
    "trials.csv",
    "commands.csv",
    "searches.csv",
    "experiments",
)
SHOWN = ("tables", "figures", "decoders")
"""With `TIDY`, what people read under `results/`."""
TRUSTED_SHARE = 0.02
"""The measured pace counts as much as the forecast once this share of the work is done."""

State = Literal["waiting", "running", "done", "failed"]


@dataclass
class Job:
    name: str
    outputs: list[str]
    log: str
    cost_s: float
    state: State = "waiting"
    cause: str = ""


@dataclass
class Journal:
    config: dict[str, Any]
    jobs: dict[str, Job]
    """Those that the run has to do, by Snakemake's id."""
    current: list[str]
    """The tidy files that it found up to date."""
    workers: int
    host: str = field(default_factory=socket.gethostname)
    pid: int = field(default_factory=os.getpid)
    started: float = field(default_factory=time.time)
    ended: bool = False

    @classmethod
    def read(cls, folder: Path) -> "Journal":
        try:
            first, *lines = (folder / JOURNAL).read_text(encoding="utf-8").split("\n")
            head = json.loads(first)
        except (OSError, ValueError):
            raise SwpcError(f"{folder.resolve()}: no run has started in this folder") from None
        journal = cls(**head | {"jobs": {key: Job(**job) for key, job in head["jobs"].items()}})
        for line in lines[:-1]:  # the last is empty, or else still being written
            journal.note(*json.loads(line))
        return journal

    def note(self, key: str | None, state: State = "done", cause: str = "") -> None:
        """Without a key, the run has ended."""
        if key is None:
            self.ended = True
        else:
            self.jobs[key].state, self.jobs[key].cause = state, cause

    def with_state(self, state: State) -> list[Job]:
        return [job for job in self.jobs.values() if job.state == state]

    @property
    def alive(self) -> bool:
        """From another machine, a run that was killed can't be told from one that goes on."""
        if self.ended or self.host != socket.gethostname():
            return not self.ended
        return psutil.pid_exists(self.pid) and psutil.Process(self.pid).create_time() < self.started

    @property
    def total_s(self) -> float:
        return sum(job.cost_s for job in self.jobs.values())

    @property
    def done_s(self) -> float:
        return sum(job.cost_s for job in self.jobs.values() if job.state in ("done", "failed"))

    @property
    def left_s(self) -> float:
        total, done = self.total_s, self.done_s
        trusted = max(TRUSTED_SHARE * total, 30)
        pace = (time.time() - self.started + trusted / self.workers) / (done + trusted)
        return (total - done) * pace


def duration(seconds: float) -> str:
    if seconds >= 90 * 60:
        return f"{seconds / 3600:.0f} h" if seconds >= 9.5 * 3600 else f"{seconds / 3600:.1f} h"
    return f"{seconds / 60:.0f} min" if seconds >= 90 else f"{max(seconds, 1):.0f} s"


def forecast(journal: Journal, download_mb: float | None, results_mb: float) -> str:
    """`download_mb` is None if the size is not known."""

    def size(mb: float) -> str:
        return f"{mb / 1000:.1f} GB" if mb >= 950 else f"{mb:.0f} MB"

    fetched = f"up to {size(download_mb)}" if download_mb else "nothing"
    if download_mb is None:
        fetched = "files of unknown size"
    return (
        f"{len(journal.jobs)} jobs: {fetched} to download, about "
        f"{size(results_mb + (download_mb or 0))} of disk, and roughly "
        f"{duration(journal.left_s)} with {journal.workers} at a time"
    )


def set_aside(planned: Iterable[str], current: Iterable[str]) -> bool:
    """Move what the run will replace to `OUTDATED`, or a failure would leave it looking current.

    New scores also outdate the tidy files, tables and figures that the run wasn't asked for.
    """
    results, files = OUTDATED.parent, list(map(Path, planned))
    stale = {file for file in files if file.parts[1] in (*TIDY, *SHOWN)}
    rescored = any(file.match("work/*/*.main/*.csv") for file in files)
    if rescored or any(file.parts[1] in TIDY and file.exists() for file in stale):
        for name in {*TIDY, "tables", "figures"} - {"datasets.csv"}:
            stale.update([results / name], (results / name).glob("**/*"))
    moved = [file for file in stale - set(map(Path, current)) if file.is_file()]
    for file in moved:
        (target := OUTDATED / file.relative_to(results)).parent.mkdir(parents=True, exist_ok=True)
        file.replace(target)
    return bool(moved)


class Follower(logging.Handler):
    """Listens to Snakemake's log. Unless it is `silent`, it speaks in place of Snakemake."""

    def __init__(self, journal: Journal, *, silent: bool, only_failures: bool = False) -> None:
        super().__init__()
        self.journal, self._silent, self._only_failures = journal, silent, only_failures
        JOURNAL.parent.mkdir(parents=True, exist_ok=True)
        self._file = JOURNAL.open("w", encoding="utf-8", buffering=1)
        print(json.dumps(asdict(journal), default=str), file=self._file)
        self._bar = tqdm(
            total=journal.total_s,
            bar_format="{percentage:3.0f}% |{bar}| {desc}",
            disable=silent or only_failures or None,  # None: unless it is a terminal
            dynamic_ncols=True,
        )
        self._draw()

    def emit(self, record: logging.LogRecord) -> None:
        about: Mapping[str, Any] = vars(record)
        event, key = about.get("event"), str(about.get("jobid", about.get("job_id")))
        if (job := self.journal.jobs.get(key)) is None:
            repeated = event == "group_error" or "RuleException" in record.getMessage()
            if record.levelno >= logging.WARNING and not repeated:
                self.say(record.getMessage())
        elif event == "job_info":
            self._note(key, "running")
        elif event == "job_error":
            self._note(key, "failed", _cause(job.log, about.get("rule_msg")))
            self.say(failure(job))
        elif event == "job_finished":
            self._note(key, "done")
            if self._bar.disable and not self._only_failures:
                self.say(f"{self._summary()}: {job.name}")

    def say(self, text: str) -> None:
        if not self._silent:
            tqdm.write(text, file=sys.stderr)

    def end(self) -> None:
        self._note(None)
        self._bar.close()
        self._file.close()
        if failed := self.journal.with_state("failed"):
            self.say(
                f"Failed: {len(failed)} of {len(self.journal.jobs)} jobs. `swpc status` gives the "
                "causes, and `swpc status --report FILE.html` the tables of what is finished."
            )

    def _note(self, key: str | None, state: State = "done", cause: str = "") -> None:
        self.journal.note(key, state, cause)
        print(json.dumps([key, state, cause]), file=self._file)
        self._draw()

    def _draw(self) -> None:
        if not self._bar.disable:
            self._bar.n = self.journal.done_s
            self._bar.set_description_str(self._summary())

    def _summary(self) -> str:
        journal = self.journal
        done, failed = len(journal.with_state("done")), len(journal.with_state("failed"))
        parts = [f"{done} of {len(journal.jobs)} jobs", *[f"{failed} failed"] * bool(failed)]
        if done + failed < len(journal.jobs) and not journal.ended:
            parts.append(f"about {duration(journal.left_s)} left")
        return ", ".join(parts)


def failure(job: Job) -> str:
    return f"Failed: {job.name}\n  {job.cause}\n  Its log is {job.log}"


def _cause(log: str, message: str | None) -> str:
    """The job's own last word, or else Snakemake's."""
    text = Path(log).read_text(encoding="utf-8") if Path(log).is_file() else ""
    own: Sequence[str] = re.findall(r"(?ms)^[\d :,-]+ Error: (.*)\Z", text)
    return (own[0] if own else message or "it was stopped, perhaps for lack of memory").strip()
