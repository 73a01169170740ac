"""The screens of `swpc record`: the signal check, the parts of the calibration, and the result."""

import threading
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from mne_lsl.lsl import local_clock

from swpc_core.errors import SwpcError
from swpc_lab.live.check import SILENT_S, CheckScreen, no_signal, wrong_rate
from swpc_lab.live.display import Display
from swpc_lab.live.loop import LiveOptions
from swpc_lab.live.receiver import Receiver, pulls
from swpc_lab.live.recorder import Recorder
from swpc_lab.live.server import Notice

_PAUSE_AFTER_S = 1.0
"""The signal may be silent for this much longer before the calibration pauses."""


class Studio:
    def __init__(
        self, recorder: Recorder, options: LiveOptions, mains_hz: float, display: Display
    ) -> None:
        self._recorder, self._options = recorder, options
        self._mains_hz, self._display = mains_hz, display
        self._lock = threading.Lock()
        self._receiver: Receiver | None = None
        self._check: CheckScreen | None = None
        self._checking, self._paused = True, ""
        self._presenter: int | None = None
        """The page that started the part. Only its frames count; any other only watches."""
        self._silent_at = 0.0
        self._failure: SwpcError | None = None

    @property
    def header(self) -> dict[str, Any]:
        simulated = bool(self._receiver and self._receiver.amplifier.simulated)
        return {"stream": self._options.stream, "simulated": simulated}

    def run(
        self, stopped: Callable[[], bool], refresh: Callable[..., None], not_eeg: Sequence[str]
    ) -> None:
        """Record until the calibration is finished."""
        recorder = self._recorder
        try:
            for pulled in pulls(self._options, not_eeg, self._display.state):
                with self._lock:
                    if self._failure:
                        raise self._failure
                    if stopped() or recorder.finished:
                        return
                    before = recorder.number, recorder.running
                    if pulled:
                        self._take(*pulled)
                    if (now := local_clock()) > self._silent_at + _PAUSE_AFTER_S:
                        self._pause("The signal stopped.")
                    elif recorder.overdue(now):
                        self._pause("The page did not show the cue in time.")
                    recorder.tick(now)
                    changed = before != (recorder.number, recorder.running)
                if changed or self._checking:
                    refresh(urgent=changed)
        finally:
            with self._lock:
                recorder.pause(local_clock())

    def _take(self, receiver: Receiver, chunk: np.ndarray, stamps: np.ndarray, now: float) -> None:
        if receiver is not self._receiver or self._check is None:
            self._pause("The signal stopped.")
            self._receiver, self._check = receiver, CheckScreen(receiver.amplifier, self._mains_hz)
        samples = receiver.feed(chunk, stamps, now)
        if samples.size:
            self._silent_at = local_clock() + SILENT_S + receiver.burst_s
            self._recorder.append(samples)
            self._check.feed(samples)
        if receiver.wrong_rate_hz is not None:
            self._pause("The signal came at the wrong rate.")

    def _pause(self, reason: str) -> None:
        if self._recorder.running:
            self._recorder.pause(local_clock())
            self._checking = True
            self._paused = f"{reason} A trial that was cut short will be asked again.".strip()

    def _problem(self) -> str | None:
        """Why nothing can be recorded."""
        if self._receiver is None or local_clock() > self._silent_at:
            return no_signal(self._display)
        rate = self._receiver.wrong_rate_hz
        return None if rate is None else wrong_rate(rate, self._receiver.amplifier.sfreq)

    def view(self) -> dict[str, Any]:
        with self._lock:
            view = {"scene": "record", **self.header}
            if self._recorder.finished:
                return Notice(view | {"title": "The recording is complete", "text": ""}).view()
            screen = "running" if self._recorder.running else "check" if self._checking else "ready"
            view |= {"screen": screen, "paused": self._paused, **self._recorder.view()}
            view |= self._check.view(traces=screen == "check") if self._check else {"channels": []}
            return view | {"problem": self._problem()}

    def act(self, action: str, value: Any, page: int) -> None:
        try:
            self._act(action, value, page)
        except SwpcError as error:  # a pause closes a file; the recording's thread must report it
            self._failure = error

    def _act(self, action: str, value: Any, page: int) -> None:
        with self._lock:
            recorder, now = self._recorder, local_clock()
            if recorder.finished:
                return
            if recorder.running:
                if action == "shown" and page == self._presenter:
                    number, at = value
                    recorder.shown(number, at if abs(now - at) < 5 else now)
                elif action == "leave" and page == self._presenter:
                    self._pause("The page was hidden, closed or reloaded.")
                elif action == "pause":
                    self._pause("")
                elif action == "bad":
                    recorder.mark_bad()
            elif action in ("check", "continue"):
                self._checking, self._paused = action == "check", ""
            elif action == "finish" and recorder.started:
                recorder.finish()
            elif action == "start" and self._receiver and not self._problem():
                self._presenter, self._checking = page, False
                recorder.start(self._receiver, now)
