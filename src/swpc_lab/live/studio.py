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
from swpc_lab.live.receiver import Amplifier, LiveOptions, Receiver
from swpc_lab.live.recorder import Recorder
from swpc_lab.live.server import Notice
from swpc_lab.quality.check import SignalCheck

_PAUSE_AFTER_S = 1.0
"""The signal may be silent for this much longer before the calibration pauses."""
_TRACE_S = 5
_TRACE_BAND_HZ = (1.0, 30.0)
_MOST_UV = 999

_places = cache(seen_from_above)


def head_view(states: Mapping[str, str]) -> list[tuple[str, str, tuple[float, float] | None]]:
    """Each channel's name, state and place."""
    return list(zip(states, states.values(), _places(tuple(states)), strict=True))


class CheckScreen:
    def __init__(self, amplifier: Amplifier, mains_hz: float) -> None:
        self._rows, rate = list(amplifier.eeg), working_rate(amplifier.sfreq)
        names = [amplifier.channels[row] for row in self._rows]
        self._check = SignalCheck(amplifier.sfreq, names, mains_hz)
        band = Filter(band_hz=_TRACE_BAND_HZ)  # wider than the decoder's, so that blinks show
        self._wide = StreamFilter(band, amplifier.sfreq, rate, mains_hz, len(names))
        self._recent = np.full((len(names), round(_TRACE_S * rate)), np.nan)
        self._stride, self._seen = 1 + len(names) // 24, 0
        _places(tuple(names))

    def feed(self, samples: np.ndarray) -> None:
        eeg = samples[self._rows]
        self._check.push(eeg)
        wide, _ = self._wide(eeg)
        self._recent = np.hstack([self._recent, wide])[:, -self._recent.shape[1] :]
        self._seen += wide.shape[1]

    def view(self, *, traces: bool) -> dict[str, Any]:
        view: dict[str, Any] = {"channels": head_view(self._check.channel_states)}
        if traces:
            values = np.nan_to_num(self._recent[:, -self._seen % self._stride :: self._stride])
            view["traces"] = values.clip(-_MOST_UV, _MOST_UV).round().astype(int).tolist()
            view["trace_s"] = _TRACE_S
        return view


class Studio:
    def __init__(
        self,
        recorder: Recorder,
        options: LiveOptions,
        mains_hz: float,
        display: Display,
        not_eeg: Sequence[str] = (),
    ) -> None:
        self._recorder, self._options, self._mains_hz = recorder, options, mains_hz
        self._receiver, self._lock = Receiver(options, display, not_eeg), threading.Lock()
        self._check: CheckScreen | None = None
        self._checking, self._paused = True, ""
        self._presenter: int | None = None
        """The page that started the part. Only its frames count; any other only watches."""
        self._failure: SwpcError | None = None

    @property
    def header(self) -> dict[str, Any]:
        return {"stream": self._options.stream, "simulated": self._receiver.simulated}

    def run(self, stopped: Callable[[], bool], refresh: Callable[..., None]) -> None:
        """Record until the calibration is finished."""
        recorder, receiver, known = self._recorder, self._receiver, None
        try:
            for samples in receiver.chunks(lambda: stopped() or recorder.finished):
                with self._lock:
                    if self._failure:
                        raise self._failure
                    before, now = (recorder.number, recorder.running), local_clock()
                    if (connection := receiver.connection) and connection is not known:
                        self._pause("The signal stopped.")
                        self._check = CheckScreen(connection.amplifier, self._mains_hz)
                        known = connection
                    if samples.size and self._check:
                        recorder.append(samples)
                        self._check.feed(samples)
                    if receiver.silent_s > _PAUSE_AFTER_S:
                        self._pause("The signal stopped.")
                    elif known and known.timeline.wrong_rate_hz is not None:
                        self._pause("The signal came at the wrong rate.")
                    elif recorder.overdue(now):
                        self._pause("The page did not show the cue in time.")
                    recorder.tick(now)
                    changed = before != (recorder.number, recorder.running)
                if changed or self._checking:
                    refresh(urgent=changed)
        finally:
            with self._lock:
                recorder.pause(local_clock())

    def _pause(self, reason: str) -> None:
        if self._recorder.running:
            self._recorder.pause(local_clock())
            self._checking = True
            self._paused = f"{reason} A trial that was cut short will be asked again.".strip()

    def view(self) -> dict[str, Any]:
        with self._lock:
            view = {"scene": "record", **self.header}
            if self._recorder.finished:
                return Notice(view | {"title": "The recording is complete", "text": ""}).view()
            screen = "running" if self._recorder.running else "check" if self._checking else "ready"
            view |= {"screen": screen, "paused": self._paused, **self._recorder.view()}
            view |= self._check.view(traces=screen == "check") if self._check else {"channels": []}
            return view | {"problem": self._receiver.problem}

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
            elif action == "start" and self._receiver.connection and not self._receiver.problem:
                self._presenter, self._checking = page, False
                recorder.start(self._receiver.connection, now)
