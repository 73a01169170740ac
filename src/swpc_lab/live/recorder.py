"""Lead a person through a calibration, and keep what was shown beside the EEG.

A pause ends the file and resuming starts another, so no time on disk is unaccounted for.
"""

from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from swpc_core.errors import SwpcError
from swpc_lab.live.bids import RunWriter, SessionFolder
from swpc_lab.live.outlets import CueOutlet
from swpc_lab.live.receiver import Connection
from swpc_lab.readers.recorded import REST, SHAM

CROSS, IMAGERY, MOVEMENTS = "cross", "imagery", "artifacts"
ARTIFACTS = ("BAD_blinks", "BAD_jaw", "BAD_talking")
DIRECTIONS = ("left", "right", "up", "down")
_BETWEEN_ARTIFACTS_S = 2.0
SETTLE_S = 1.5
"""After the key that starts a part, this long goes unrecorded."""
_UNSHOWN_S = 3.0
_SHORTEST_REST_S = 5.0
_LEAST_TRIALS = 5
"""Of each class, for a decoder."""


@dataclass(frozen=True)
class Step:
    kind: str
    """"cue" for imagery; or CROSS, SHAM, REST or one of ARTIFACTS."""
    seconds: float
    label: str = ""
    """A cue's class."""

    @property
    def name(self) -> str:
        return self.label or self.kind

    @property
    def is_trial(self) -> bool:
        return self.kind in ("cue", SHAM)


@dataclass(frozen=True)
class Part:
    task: str
    steps: list[Step]


@dataclass(frozen=True)
class Protocol:
    classes: tuple[str, ...]
    trials: int
    """Of each class."""
    shams: int
    runs: int
    imagery_s: float
    pause_s: tuple[float, float]
    rest_s: float
    artifact_s: float

    def __post_init__(self) -> None:
        if not self.classes or len(set(map(str.casefold, self.classes))) < len(self.classes):
            raise SwpcError("--classes: give different names, as in left,right")
        for name in self.classes:
            taken = name.lower() in (SHAM, REST, "relax", "n/a") or name.lower().startswith("bad")
            if taken or not name.isprintable() or name[0] in '=+-@"':
                raise SwpcError(
                    f"--classes: {name!r} would be misread in the table of events; avoid sham, "
                    'rest, relax and n/a, and names that start with bad or one of = + - @ "'
                )
        if not self.runs:
            raise SwpcError("--runs: it must be at least 1")
        if self.pause_s[0] <= 0:
            raise SwpcError("--pause: the shortest pause must be above zero")
        if not (self.trials or self.rest_s):
            raise SwpcError("--trials and --rest: both are 0, so there is nothing to record")

    def pause(self, rng: np.random.Generator) -> Step:
        return Step(CROSS, float(rng.uniform(*self.pause_s)))

    def parts(self, rng: np.random.Generator) -> list[Part]:
        """Runs that each hold their share of every class, with the rest after the first."""
        cues = [Step("cue", self.imagery_s, n) for n in self.classes for _ in range(self.trials)]
        runs = min(self.runs, len(cues))
        cues += [Step(SHAM, self.imagery_s)] * self.shams
        parts = []
        for run in range(runs):
            own, steps = cues[run::runs], [self.pause(rng)]
            for index in rng.permutation(len(own)):
                steps += [own[index], self.pause(rng)]
            parts.append(Part(IMAGERY, steps))
        if self.rest_s:
            parts.insert(1, Part(REST, [Step(REST, self.rest_s)]))
        if self.artifact_s and self.trials:
            cross = Step(CROSS, min(_BETWEEN_ARTIFACTS_S, self.artifact_s))
            steps = [step for kind in ARTIFACTS for step in (cross, Step(kind, self.artifact_s))]
            parts.append(Part(MOVEMENTS, [*steps, cross]))
        return parts


def directions(classes: Sequence[str]) -> list[str]:
    """Each class's side of the screen and arrow key: the one in its name, or else a free one.

    With more than four classes, some get "".
    """
    free, found = list(DIRECTIONS), {}
    for name in classes:
        words = name.lower().replace("_", " ").replace("-", " ").split()
        words += ["down"] * ("feet" in words)
        if side := next((side for side in free if side in words), None):
            found[name] = side
            free.remove(side)
    if len(classes) == 1:
        free = ["up"]
    return [found.get(name) or (free.pop(0) if free else "") for name in classes]


@dataclass
class _Shown:
    step: Step
    at: float
    """When it was asked for, until the page says when it appeared."""
    run: RunWriter | None
    confirmed: bool = False
    bad: bool = False
    onset_s: float = 0.0
    event: int | None = None


class Recorder:
    """Times are on this machine's LSL clock."""

    def __init__(
        self, protocol: Protocol, folder: SessionFolder, cues: CueOutlet, rng: np.random.Generator
    ) -> None:
        self._protocol, self._folder, self._cues, self._rng = protocol, folder, cues, rng
        self._sides = dict(zip(protocol.classes, directions(protocol.classes), strict=True))
        self._parts, self._part = protocol.parts(rng), 0
        self._steps = deque(self._parts[0].steps)
        self._connection: Connection | None = None
        self._run: RunWriter | None = None
        self._first_sample = self.number = 0
        self._now: _Shown | None = None
        self._trials: list[_Shown] = []
        self.started = False

    @property
    def running(self) -> bool:
        return self._now is not None

    @property
    def finished(self) -> bool:
        return self._part >= len(self._parts)

    @property
    def task(self) -> str:
        return self._parts[self._part].task

    @property
    def good_trials(self) -> Counter[str]:
        return Counter(t.step.label for t in self._trials if t.step.label and not t.bad)

    @property
    def too_few(self) -> str:
        """Why the trials so far can give no decoder."""
        good, least = self.good_trials, min(_LEAST_TRIALS, self._protocol.trials)
        if all(good[name] >= least for name in self._protocol.classes):
            return ""
        counts = ", ".join(f"{good[name]} of {name}" for name in self._protocol.classes)
        each = " of each" * (len(self._protocol.classes) > 1)
        return f"Too few trials for a decoder: there are {counts}, and it needs {least}{each}."

    def start(self, connection: Connection, now: float) -> None:
        self._connection, self.started = connection, True
        self._show(Step(CROSS, SETTLE_S), now)

    def append(self, samples: np.ndarray) -> None:
        if self._run:
            self._run.append(samples)

    def tick(self, now: float) -> None:
        if not (shown := self._now) or not shown.confirmed or now < shown.at + shown.step.seconds:
            return
        if not self._steps:
            self._close()
            self._next_part()
            return
        if self._run is None:
            assert self._connection
            about = {"classes": self._protocol.classes, "imagery_s": self._protocol.imagery_s}
            self._first_sample = self._connection.timeline.samples
            self._run = self._folder.start_run(self.task, self._connection.amplifier, about)
        self._show(self._steps.popleft(), now)

    def overdue(self, now: float) -> bool:
        """The page has not shown the step in time."""
        return bool(self._now and not self._now.confirmed and now - self._now.at > _UNSHOWN_S)

    def shown(self, number: int, at: float) -> None:
        if (shown := self._now) and number == self.number and not shown.confirmed:
            shown.at, shown.confirmed = at, True
            self._place(shown)
            self._cues(shown.step.name, self._sides.get(shown.step.label, ""), at)

    def mark_bad(self) -> None:
        """Leave out the present or last trial, in whatever run it lies."""
        for trial in self._trials[-1:]:
            self._ask_again(trial)

    def _ask_again(self, trial: _Shown) -> None:
        """At the end of this run of trials, or else of the next, which is made if need be."""
        if trial.bad:
            return
        trial.bad, again = True, [trial.step, self._protocol.pause(self._rng)]
        self._write(trial)
        if self.task == IMAGERY:
            self._steps += again
        elif later := [part for part in self._parts[self._part :] if part.task == IMAGERY]:
            later[0].steps.extend(again)
        else:
            self._parts.append(Part(IMAGERY, [self._protocol.pause(self._rng), *again]))

    def pause(self, now: float, spoilt_s: float = 0) -> None:
        """End the file. What was cut short, or lies in the last `spoilt_s`, is asked again."""
        shown, run = self._now, self._run
        if shown and run and self._connection:
            step, good_until = shown.step, now - spoilt_s
            if step.kind == REST:
                done_s = round(min(max(good_until - shown.at, 0), step.seconds), 3)
                shown.step = replace(step, seconds=done_s)
                self._write(shown)
                if (left_s := round(step.seconds - done_s, 3)) >= _SHORTEST_REST_S:
                    self._steps.appendleft(replace(step, seconds=left_s))
            elif not step.is_trial:
                self._steps.appendleft(step)
            on_disk_s = run.samples / self._connection.amplifier.sfreq
            for trial in (trial for trial in self._trials if trial.run is run):
                short_s = trial.step.seconds - min(good_until - trial.at, on_disk_s - trial.onset_s)
                if trial is shown or short_s > 0:
                    self._ask_again(trial)
        if shown:
            self._close()

    def go_on(self) -> None:
        """After a pause, pass over a part of which only crosses are left."""
        if all(step.kind == CROSS for step in self._steps):
            self._next_part()

    def finish(self) -> None:
        self._part = len(self._parts)

    def _next_part(self) -> None:
        self._part += 1
        self._steps = deque(() if self.finished else self._parts[self._part].steps)

    def _show(self, step: Step, now: float) -> None:
        self._now, self.number = _Shown(step, now, self._run), self.number + 1
        if step.is_trial:
            self._trials.append(self._now)
        self._place(self._now)  # marked at once, in case the page never answers

    def _place(self, shown: _Shown) -> None:
        if shown.step.kind != CROSS and self._connection:
            sample = self._connection.timeline.position(shown.at) - self._first_sample
            shown.onset_s = max(sample, 0) / self._connection.amplifier.sfreq
            self._write(shown)

    def _write(self, shown: _Shown) -> None:
        assert shown.run
        # A value is a marker's second name, so the bare class would make a bad trial a cue again.
        name = shown.step.name
        names = ("BAD_trial", f"cued {name}") if shown.bad else (name, "n/a")
        shown.event = shown.run.mark(shown.onset_s, shown.step.seconds, *names, at=shown.event)

    def _close(self) -> None:
        run, self._run, self._now = self._run, None, None
        self._cues(CROSS)
        if run:
            run.close()

    def view(self) -> dict[str, Any]:
        part_s = sum(step.seconds for step in self._steps)
        later_s = sum(step.seconds for part in self._parts[self._part + 1 :] for step in part.steps)
        shown = self._now
        return {
            "classes": self._protocol.classes,
            "shams": self._protocol.shams,
            "parts": [part.task for part in self._parts],
            "part": self._part,
            "task": self.task,
            "part_s": part_s,
            "left_s": part_s + later_s,
            "started": self.started,
            "marked": self._trials[-1].bad if self._trials else None,
            "step": shown and vars(shown.step) | {"number": self.number},
        }
