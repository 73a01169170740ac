"""What the page shows of live control, and what its buttons do."""

from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
from mne_lsl.lsl import local_clock

from swpc_lab.decoder.decoder import Decoder
from swpc_lab.decoder.stream import Command, Decided
from swpc_lab.live.check import SILENT_S, head_view, no_signal, wrong_rate
from swpc_lab.live.control import Control
from swpc_lab.live.display import Display
from swpc_lab.live.loop import LiveOptions
from swpc_lab.live.outlets import CueOutlet
from swpc_lab.live.practice import Practice
from swpc_lab.live.protocol import CROSS, directions
from swpc_lab.live.session import Session

_HISTORY_S = 60
_GAP_S = 0.5


class Panel:
    """The decoder's thread calls `watch`, and shares no lock with the server's."""

    def __init__(
        self,
        decoder: Decoder,
        options: LiveOptions,
        control: Control,
        display: Display,
        cues: CueOutlet | None = None,
    ) -> None:
        self.refresh: Callable[[], None] = lambda: None
        self._decoder, self._options, self._control = decoder, options, control
        self._display, self._cues = display, cues
        self._sides = directions(decoder.classes)
        self._hop_s = decoder.step / decoder.sfreq
        self._started, self._silent_at = local_clock(), 0.0
        self._windows: deque[list[float]] = deque(maxlen=round(_HISTORY_S / self._hop_s))
        """Rows of the time, and in percent the gate, the threshold and each class."""
        self._commands: deque[tuple[float, int, bool]] = deque(maxlen=_HISTORY_S * 4)
        self._counts = {"sent": 0, "withheld": 0}
        self._head = head_view(dict.fromkeys(decoder.channels, "unknown"))
        self._status: dict[str, Any] = {"state": "Starting", "lag_ms": 0, "dropouts": 0}
        self._practice: Practice | None = None
        self._logged_prompt = ""
        self._key_page: int | None = None
        control.watch = self.watch

    def watch(
        self, session: Session, windows: list[Decided], commands: list[tuple[Command, bool]]
    ) -> None:
        now = local_clock()
        self._silent_at = now + SILENT_S + session.burst_s
        if not windows:
            return
        if self._cues is None and self._simulated:
            self._cues = CueOutlet(self._options.stream)
        for decided in windows:
            self._remember(session, decided)
        for command, sent in commands:
            self._counts["sent" if sent else "withheld"] += 1
            number = self._decoder.classes.index(command.label)
            self._commands.append((session.due(command.time_s) - self._started, number, sent))
        self._follow_practice(sum(len(decided.times_s) for decided in windows), commands)
        lag_s, state, problem = session.lag_s(now), "Decoding", None
        if (rate := session.wrong_rate_hz) is not None:
            state = "Wrong rate"
            problem = wrong_rate(rate, session.sfreq)
        elif lag_s > self._options.max_lag_s:
            state, problem = "Behind", "Decoding has fallen behind. Late commands are withheld."
        elif windows[-1].outputs.gate[-1] < 0:
            state = "No usable signal"
        self._head = head_view(session.stream.channel_states)
        figures = {"lag_ms": round(1000 * lag_s), "dropouts": session.dropouts}
        self._status = figures | {"state": state, "problem": problem}
        self.refresh()

    def _remember(self, session: Session, decided: Decided) -> None:
        threshold = np.full(len(decided.times_s), session.stream.threshold)
        values = np.column_stack([decided.outputs.gate, threshold, decided.decisions.probabilities])
        rows = np.nan_to_num(100 * values).round().astype(int).tolist()
        for time_s, row in zip(decided.times_s.tolist(), rows, strict=True):
            at = round(session.due(time_s) - self._started, 2)
            if self._windows and at - self._windows[-1][0] > self._hop_s + _GAP_S:
                self._windows.append([at, -100, *row[1:]])
            self._windows.append([at, *row])

    def _follow_practice(self, windows: int, commands: list[tuple[Command, bool]]) -> None:
        if practice := self._practice:
            practice.advance(windows * self._hop_s, [command.label for command, _ in commands])
        if (prompt := practice.prompt if practice else "") != self._logged_prompt:
            self._logged_prompt = prompt
            self._control.note("practice", prompt or "over")

    @property
    def _simulated(self) -> bool:
        return bool(self._control.amplifier and self._control.amplifier.simulated)

    def view(self) -> dict[str, Any]:
        now, status, practice = local_clock(), self._status, self._practice
        if now > self._silent_at:
            problem = no_signal(self._display)
            status = status | {"state": "No signal", "problem": problem}
        return {
            **status,
            **self._counts,
            "scene": "live",
            "stream": self._options.stream,
            "simulated": self._simulated,
            "classes": self._decoder.classes,
            "directions": self._sides,
            "channels": self._head,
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
            self._display.event(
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
            if self._cues and self._simulated:
                classes = dict(zip(self._sides, self._decoder.classes, strict=True))
                self._cues(*((classes[value], value) if value in classes else (CROSS,)))
