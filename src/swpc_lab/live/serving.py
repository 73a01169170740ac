"""Live control and a calibration, from their start to Ctrl-C, with the page that shows them."""

import signal
import threading
import time
import webbrowser
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np
from mne_lsl.lsl import local_clock
from threadpoolctl import threadpool_limits

from swpc_core.errors import SwpcError
from swpc_core.settings.controls import CONTROLS
from swpc_lab import COMMAND_STREAM, api
from swpc_lab.controls.refit import run_control
from swpc_lab.decoder.decoder import Decoder
from swpc_lab.decoder.evidence import Evidence
from swpc_lab.decoder.stream import EVENTS_HEADER, Decided, event_line
from swpc_lab.live.bids import SessionFolder
from swpc_lab.live.control import Control
from swpc_lab.live.outlets import CueOutlet, Display, Outlets, TimedCommand
from swpc_lab.live.panel import Panel
from swpc_lab.live.receiver import LiveOptions
from swpc_lab.live.recorder import Protocol, Recorder
from swpc_lab.live.server import Notice, PageServer, Scene
from swpc_lab.live.studio import Studio
from swpc_lab.page.write import write_page
from swpc_lab.readers.recorded import own_runs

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

    def _publish(self, timed: TimedCommand) -> None:
        self._outlets.command(timed)
        self._display.clear()
        print(event_line(replace(timed.command, time_s=timed.due - self._started)), flush=True)


def calibrate(
    protocol: Protocol,
    options: LiveOptions,
    folder: SessionFolder,
    mains_hz: float,
    exclude: tuple[str, ...],
    *,
    browser: bool,
) -> None:
    """A calibration in the browser, then its decoder, then live control."""
    display, cues = Display(), CueOutlet(options.stream)
    recorder = Recorder(protocol, folder, cues, np.random.default_rng())
    studio = Studio(recorder, options, mains_hz, display, exclude)
    with stop_on_signals() as stop, open_page(studio, display, browser=browser) as server:
        with threadpool_limits(1):
            studio.run(stop.is_set, server.refresh)
        if not folder.used:
            display.event("stopped; nothing was recorded")
            return
        display.event(f"the recording is in {folder.path}")
        if stop.is_set() or not protocol.trials:
            return
        with suppress(_Stopped):
            decoder, result = _fit(folder, server, studio.header, stop.is_set)
            display.event(f"wrote {folder.derivative('.swpc')}, and its page beside it")
            server.scene = result
            while not result.chosen.wait(0.1):
                if stop.is_set():
                    return
            live = LiveRun(decoder, options, display, COMMAND_STREAM)
            server.scene = panel = live.panel(cues)
            panel.refresh = server.refresh
            live.run(stop.is_set)


class _Stopped(Exception):
    pass


def _fit(
    folder: SessionFolder, server: PageServer, header: dict, stopped: Callable[[], bool]
) -> tuple[Decoder, Notice]:
    about = {"title": "Fitting your decoder", "text": "You can move now.", "progress": 0.0}
    server.scene = notice = Notice(header | about)

    def advance(done: int, total: int) -> None:
        notice.content["progress"] = done / total
        if stopped():
            raise _Stopped

    try:
        found: list[Evidence] = []
        decoder = api.fit(folder.path, progress=advance, report=found.append)
        decoder.save(path := folder.derivative(".swpc"))
        notice.content |= {"title": "Checking what it is using", "progress": 0.0}
        controls = [run_control(name, found[0], advance) for name in CONTROLS]
        title = f"{path.name} (simulated EEG)" if header["simulated"] else path.name
        write_page(found[0], folder.derivative(".html"), title, controls)
        server.report = folder.derivative(".html")
    except SwpcError as error:
        raise SwpcError(f"{error}. The recording is safe in {folder.path}") from error
    lines = [f"Saved as {path}"]
    if runs := list(own_runs(folder.path, "artifacts")):
        with suppress(SwpcError):
            count = sum(len(api.decode(decoder, run.path)) for run in runs)
            lines.append(f"Commands set off by blinks, jaw and talking: {count}")
    return decoder, Notice(header | {"screen": "result", "text": "\n".join(lines)})
