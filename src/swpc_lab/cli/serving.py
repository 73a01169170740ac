"""What the commands that run until Ctrl-C share: the signals, the page, and live control."""

import signal
import threading
import time
import webbrowser
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from mne_lsl.lsl import local_clock
from threadpoolctl import threadpool_limits

from swpc_core.errors import SwpcError
from swpc_lab.cli.events import EVENTS_HEADER, event_line
from swpc_lab.decoder.decoder import Decoder
from swpc_lab.decoder.stream import Decided
from swpc_lab.live.bids import SessionFolder
from swpc_lab.live.control import Control
from swpc_lab.live.outlets import CueOutlet, Display, Outlets, TimedCommand
from swpc_lab.live.panel import Panel
from swpc_lab.live.receiver import LiveOptions
from swpc_lab.live.server import Notice, PageServer, Scene

_LAST_WORD_S = 0.3


@contextmanager
def stop_on_signals() -> Iterator[threading.Event]:
    stop = threading.Event()
    numbers = (signal.SIGINT, signal.SIGTERM)
    previous = [signal.signal(number, lambda *_: stop.set()) for number in numbers]
    try:
        yield stop
    finally:
        for number, handler in zip(numbers, previous, strict=True):
            signal.signal(number, handler)


@contextmanager
def open_page(scene: Scene, display: Display, *, browser: bool) -> Iterator[PageServer]:
    """Serve the page. When the command ends, the page says why."""
    with PageServer(scene, local_clock) as server:
        display.event(f"the page is at {server.address}")
        if browser:  # some browsers return only when they are closed
            threading.Thread(target=webbrowser.open, args=[server.address], daemon=True).start()
        why = "You can close this page."
        try:
            yield server
        except SwpcError as error:
            why = str(error)
            raise
        finally:
            server.scene = Notice({"title": "swpc has stopped", "text": why, "last": True})
            server.refresh(urgent=True)
            time.sleep(_LAST_WORD_S)


class LiveRun:
    """A decoder on a stream, with everything that its commands go to."""

    def __init__(
        self,
        decoder: Decoder,
        options: LiveOptions,
        display: Display,
        name: str,
        udp: tuple[str, int] | None = None,
        log: SessionFolder | None = None,
    ) -> None:
        self._display = display
        self._name, self._log, self._started = name, log, local_clock()
        rate_hz = decoder.sfreq / decoder.step
        outlets = Outlets(name, options.stream, decoder.classes, rate_hz, udp)
        self.control = Control(decoder, options, outlets, display, log)
        self.control.watchers.append(self._print)

    def panel(self, cues: CueOutlet | None = None) -> Panel:
        return Panel(self.control, cues)

    def run(self, stopped: Callable[[], bool]) -> None:
        self._display.event(f"publishing commands as '{self._name}'; Ctrl-C stops")
        print(EVENTS_HEADER, flush=True)
        with threadpool_limits(1):  # the matrices are tiny, and more would only add delay
            self.control.run(stopped)
        if self._log and self._log.used:
            self._display.event(f"the log is in {self._log.path}")
        self._display.event(
            f"stopped: {self.control.sent} commands sent, {self.control.withheld} withheld"
        )

    def _print(self, decided: Decided, commands: list[tuple[TimedCommand, bool]]) -> None:
        for timed in (timed for timed, sent in commands if sent):
            self._display.clear()
            print(event_line(replace(timed.command, time_s=timed.due - self._started)), flush=True)
