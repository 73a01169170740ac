"""The screens of `swpc record`: the signal check, the parts of the calibration, and the result."""

import threading
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
from mne_lsl.lsl import local_clock

from swpc_core.errors import SwpcError
from swpc_core.settings.settings import Filter
from swpc_core.signals.channels import seen_from_above
from swpc_core.signals.filtering import StreamFilter
from swpc_core.signals.recording import working_rate
from swpc_lab.live.outlets import Display
from swpc_lab.live.receiver import Amplifier, Connection, LiveOptions, Receiver
from swpc_lab.live.recorder import MOVEMENTS, Recorder
from swpc_lab.live.server import Notice
from swpc_lab.quality.electrodes import MEMORY_S

_PAUSE_AFTER_S = 1.0
"""The signal may be silent for this much longer before the calibration pauses."""
_TRACE_S = 5
_TRACE_BAND_HZ = (1.0, 30.0)
_MOST_UV = 999

_places = cache(seen_from_above)


def head_view(states: Mapping[str, str]) -> list[tuple[str, str, tuple[float, float] | None]]:
    """Each channel's name, state and place."""
    return list(zip(states, states.values(), _places(tuple(states)), strict=True))


class Traces:
    """The last seconds of each electrode, to be drawn."""

    def __init__(self, amplifier: Amplifier, mains_hz: float | None) -> None:
        self._rows, rate = list(amplifier.eeg), working_rate(amplifier.sfreq)
        names = [amplifier.channels[row] for row in self._rows]
        band = Filter(band_hz=_TRACE_BAND_HZ)  # wider than the decoder's, so that blinks show
        self._wide = StreamFilter(band, amplifier.sfreq, rate, mains_hz, len(names))
        self._recent = np.full((len(names), round(_TRACE_S * rate)), np.nan)
        self._stride, self._seen = 1 + len(names) // 24, 0
        _places(tuple(names))

    def feed(self, samples: np.ndarray) -> None:
        wide, _ = self._wide(samples[self._rows])
        self._recent = np.hstack([self._recent, wide])[:, -self._recent.shape[1] :]
        self._seen += wide.shape[1]

    def view(self) -> dict[str, Any]:
        values = np.nan_to_num(self._recent[:, -self._seen % self._stride :: self._stride])
        traces = values.clip(-_MOST_UV, _MOST_UV).round().astype(int).tolist()
        return {"traces": traces, "trace_s": _TRACE_S}


class Studio:
    def __init__(
        self,
        recorder: Recorder,
        options: LiveOptions,
        mains_hz: float | None,
        display: Display,
        not_eeg: Sequence[str] = (),
    ) -> None:
        self._recorder, self._options, self._mains_hz = recorder, options, mains_hz
        self._receiver = Receiver(options, display, self._accept, not_eeg)
        self.require: Callable[[Amplifier], None] = lambda amplifier: None
        """May refuse a stream, with a SwpcError."""
        self._lock = threading.Lock()
        self._traces: Traces | None = None
        self._checking, self._paused, self._finishing = True, "", False
        self._presenter: int | None = None
        """The page that started the part. Only its frames count; any other only watches."""
        self._failure: SwpcError | None = None

    @property
    def header(self) -> dict[str, Any]:
        return {"stream": self._options.stream, "simulated": self._receiver.simulated}

    def run(self, stopped: Callable[[], bool], refresh: Callable[..., None]) -> None:
        """Record until the calibration is finished."""
        recorder, receiver = self._recorder, self._receiver
        try:
            for samples in receiver.chunks(lambda: stopped() or recorder.finished):
                with self._lock:
                    if self._failure:
                        raise self._failure
                    before, now = (recorder.number, recorder.running), local_clock()
                    if samples.size and self._traces:
                        recorder.append(samples)
                        self._traces.feed(samples)
                    if receiver.silent_s > _PAUSE_AFTER_S:
                        self._pause("The signal stopped.")
                    elif recorder.running and self._is_bad():
                        self._pause("The signal went bad.", MEMORY_S)
                    elif recorder.overdue(now):
                        self._pause("The page did not show the cue in time.")
                    recorder.tick(now)
                    changed = before != (recorder.number, recorder.running)
                if changed or self._checking:
                    refresh(urgent=changed)
        finally:
            with self._lock:
                recorder.pause(local_clock())

    def _accept(self, connection: Connection) -> None:
        self.require(connection.amplifier)
        with self._lock:
            try:
                self._pause("The signal stopped.")
            except SwpcError as error:  # it is the disk's, and no reason to wait for another stream
                self._failure = error
            new, last = connection.amplifier, self._receiver.connection
            if last and self._recorder.started:
                if sorted(new.channels) != sorted(last.amplifier.channels):
                    raise SwpcError(f"{self._options.origin}: it has other channels than before")
                connection.needed = last.needed
            self._traces = Traces(new, self._mains_hz)

    def _is_bad(self) -> bool:
        """Movements that were asked for may be as loud as they like."""
        connection = self._receiver.connection
        if not connection or not connection.problem:
            return False
        loud = "noisy" in connection.check.lost.values()
        return not (loud and self._recorder.task == MOVEMENTS)

    def _pause(self, reason: str, spoilt_s: float = 0) -> None:
        if self._recorder.running:
            self._recorder.pause(local_clock(), spoilt_s)
            self._checking = True
            self._paused = f"{reason} What was spoilt or cut short will be asked again.".strip()

    def view(self) -> dict[str, Any]:
        with self._lock:
            view = {"scene": "record", **self.header}
            if self._recorder.finished:
                return Notice(view | {"title": "The recording is complete", "text": ""}).view()
            screen = "running" if self._recorder.running else "check" if self._checking else "ready"
            view |= {"screen": screen, "paused": self._paused, **self._recorder.view()}
            view |= self._traces.view() if self._traces and screen == "check" else {}
            receiver = self._receiver
            excused = screen == "running" and receiver.silent_s <= 0 and not self._is_bad()
            return view | {
                "channels": head_view(receiver.states),
                "problem": None if excused else receiver.problem,
                "too_few": self._recorder.too_few if self._finishing else "",
            }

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
            if action == "bad":
                recorder.mark_bad()
            elif recorder.running:
                if action == "shown" and page == self._presenter:
                    number, at = value
                    recorder.shown(number, at if abs(now - at) < 5 else now)
                elif action == "leave" and page == self._presenter:
                    self._pause("The page was hidden, closed or reloaded.")
                elif action == "pause":
                    self._pause("")
            elif action in ("check", "continue"):
                self._checking, self._paused, self._finishing = action == "check", "", False
                recorder.go_on()
            elif action == "finish" and recorder.too_few:
                self._finishing = True
            elif action in ("finish", "give-up") and recorder.started:
                recorder.finish()
            elif action == "start" and self._receiver.connection and not self._receiver.problem:
                connection = self._receiver.connection
                connection.needed = set(connection.check.states) - set(connection.check.lost)
                self._presenter, self._checking = page, False
                recorder.start(connection, now)
