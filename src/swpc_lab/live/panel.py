"""What the page shows of live control, what its buttons do, and its rounds of practice."""

from collections import Counter, deque
from collections.abc import Callable, Sequence
from math import ceil
from typing import Any

import numpy as np
from mne_lsl.lsl import local_clock

from swpc_core.signals.channels import canonical
from swpc_lab.decoder.stream import NO_GATE, Decided
from swpc_lab.live.control import Control, scores_of
from swpc_lab.live.outlets import CueOutlet, TimedCommand
from swpc_lab.live.recorder import CROSS, directions
from swpc_lab.live.studio import head_view

TARGETS = 10
PATIENCE_S = 15.0
"""A target that has drawn no command by then is missed."""
RESULT_S = 3.0
"""Time to stop imagining, in which commands don't count."""
RELAX_S = (4.0, 8.0)
_HISTORY_S = 60
_GAP_S = 0.5


class Practice:
    """The page names a class, and the person chooses when to imagine it.

    It is given only seconds of usable signal, so it waits while that is bad or lost.
    """

    def __init__(self, classes: Sequence[str], rng: np.random.Generator) -> None:
        self._n_classes, self._rng = len(classes), rng
        self._targets = rng.permutation([*classes] * ceil(TARGETS / len(classes))).tolist()
        self._counts: Counter[str] = Counter()
        self._relaxed_s, self._done, self._over = 0.0, 0, False
        self._phase, self._left_s = "relax", rng.uniform(*RELAX_S)

    def advance(self, seconds: float, commands: Sequence[str]) -> None:
        if self._over:
            return
        self._left_s -= seconds
        if self._phase == "relax":
            self._relaxed_s += seconds
            self._counts["false"] += len(commands)
            if self._left_s <= 0:
                self._phase, self._left_s = "target", PATIENCE_S
        elif self._phase == "target":
            if commands:
                self._score("right" if commands[0] == self._targets[self._done] else "wrong")
            elif self._left_s <= 0:
                self._score("missed")
        elif self._left_s <= 0:
            self._over |= self._done == len(self._targets)
            self._phase, self._left_s = "relax", self._rng.uniform(*RELAX_S)

    def _score(self, outcome: str) -> None:
        self._counts[outcome] += 1
        self._phase, self._left_s = outcome, RESULT_S
        self._done += 1

    def end(self) -> bool:
        """Whether there is a score that has not been shown yet."""
        unseen, self._over = not self._over, True
        return unseen and self._done > 0

    @property
    def prompt(self) -> str:
        return "" if self._over else f"target {self.target}" if self.target else self._phase

    @property
    def target(self) -> str | None:
        asked = self._phase == "target" and not self._over
        return self._targets[self._done] if asked else None

    def view(self) -> dict[str, Any]:
        counts = {key: self._counts[key] for key in ("right", "wrong", "missed", "false")}
        answered = counts["right"] + counts["wrong"]
        return counts | {
            "phase": "over" if self._over else self._phase,
            "target": self.target,
            "done": self._done,
            "total": len(self._targets),
            "relaxed_s": round(self._relaxed_s),
            "guessing": answered / self._n_classes if self._n_classes > 1 else None,
        }


class Panel:
    """The decoder's thread calls `watch`, and shares no lock with the server's."""

    def __init__(self, control: Control, cues: CueOutlet | None = None) -> None:
        self.refresh: Callable[[], None] = lambda: None
        self._control, self._cues, self._options = control, cues, control.options
        self._decoder = decoder = control.decoder
        self._sides = directions(decoder.classes)
        self._hop_s = decoder.step / decoder.sfreq
        self._started = local_clock()
        self._windows: deque[list[float]] = deque(maxlen=round(_HISTORY_S / self._hop_s))
        """Rows of the time, and in percent the gate, the threshold and each class."""
        self._commands: deque[tuple[float, int, bool]] = deque(maxlen=_HISTORY_S * 4)
        self._states = dict.fromkeys(decoder.channels_read, "unknown")
        self._state, self._lag_s = "Starting", 0.0
        self._practice: Practice | None = None
        self._logged_prompt = ""
        self._key_page: int | None = None
        control.watchers.append(self.watch)

    def watch(self, decided: Decided, commands: list[tuple[TimedCommand, bool]]) -> None:
        control, timeline = self._control, self._control.connection.timeline
        if self._cues is None and control.receiver.simulated:
            self._cues = CueOutlet(self._options.stream)
        self._remember(decided)
        for timed, sent in commands:
            number = self._decoder.classes.index(timed.command.label)
            self._commands.append((timed.due - self._started, number, sent))
        usable = 0 if control.trouble else int((decided.outputs.gate >= 0).sum())
        self._follow_practice(usable, [timed.command.label for timed, _ in commands])
        self._state = "Decoding" if decided.outputs.gate[-1] >= 0 else "Disturbed"
        self._lag_s, self._states = timeline.lag_s(local_clock()), self._channel_states()
        self.refresh()

    def _channel_states(self) -> dict[str, str]:
        """The decoder's monitor gets used to a level, and hears no hum; the check does neither."""
        check, states = self._control.connection.check, self._control.stream.channel_states
        humming = {name: state for name, state in check.states.items() if state == "humming"}
        worse = {canonical(name): state for name, state in (humming | check.lost).items()}
        return {name: worse.get(canonical(name), state) for name, state in states.items()}

    def _remember(self, decided: Decided) -> None:
        values = np.insert(scores_of(decided), 1, self._control.stream.threshold, axis=1)
        if self._control.trouble:
            values[:, 0] = NO_GATE
        rows = np.nan_to_num(100 * values).round().astype(int).tolist()
        for time_s, row in zip(decided.times_s.tolist(), rows, strict=True):
            at = round(self._control.due(time_s) - self._started, 2)
            if self._windows and at - self._windows[-1][0] > self._hop_s + _GAP_S:
                self._windows.append([at, -100, *row[1:]])
            self._windows.append([at, *row])

    def _follow_practice(self, windows: int, commands: list[str]) -> None:
        if (practice := self._practice) and windows:
            practice.advance(windows * self._hop_s, commands)
        if (prompt := practice.prompt if practice else "") != self._logged_prompt:
            self._logged_prompt = prompt
            self._control.note("practice", prompt or "over")

    def view(self) -> dict[str, Any]:
        control, now, practice = self._control, local_clock(), self._practice
        silent, problem = control.receiver.silent_s > 0, control.receiver.problem or control.trouble
        states = dict.fromkeys(self._states, "unknown") if silent else self._states
        return {
            "state": "No signal" if silent else "No commands" if problem else self._state,
            "problem": problem,
            "lag_ms": None if silent else round(1000 * self._lag_s),
            "dropouts": control.receiver.dropouts,
            "sent": self._control.sent,
            "withheld": self._control.withheld,
            "scene": "live",
            "stream": self._options.stream,
            "simulated": self._control.receiver.simulated,
            "classes": self._decoder.classes,
            "directions": self._sides,
            "channels": head_view(states),
            "stopped": self._control.stopped,
            "threshold": self._control.threshold,
            "fitted": self._decoder.rule.threshold,
            "now": now - self._started,
            "windows": list(self._windows),
            "commands": list(self._commands),
            "practice": practice and practice.view(),
        }

    def act(self, action: str, value: Any, page: int) -> None:
        control = self._control
        if action in ("stop", "resume") and control.stopped != (action == "stop"):
            control.stopped = action == "stop"
            control.display.event(
                f"the operator {'stopped' if control.stopped else 'resumed'} commands"
            )
        elif action == "threshold" and (0 <= value <= 1 or value == self._decoder.rule.threshold):
            control.threshold = float(value)
        elif action == "practice":
            self._practice = Practice(self._decoder.classes, np.random.default_rng())
        elif action == "practice-end" and self._practice:
            self._practice = self._practice if self._practice.end() else None
        elif action == "imagine" or (action == "leave" and page == self._key_page):
            self._key_page = page
            if self._cues and self._control.receiver.simulated:
                classes = dict(zip(self._sides, self._decoder.classes, strict=True))
                self._cues(*((classes[value], value) if value in classes else (CROSS,)))
