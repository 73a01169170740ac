"""Live control and a calibration, from their start to Ctrl-C, with the page that shows them."""

import shlex
import signal
import threading
import webbrowser
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from mne_lsl.lsl import local_clock
from threadpoolctl import threadpool_limits

from swpc_core.errors import SwpcError
from swpc_core.settings.controls import CONTROLS
from swpc_lab import COMMAND_STREAM, api
from swpc_lab.controls.refit import run_control
from swpc_lab.decoder.adapting import DailyCheck
from swpc_lab.decoder.decoder import Decoder
from swpc_lab.decoder.evidence import Evidence
from swpc_lab.decoder.stream import EVENTS_HEADER, Decided, event_line
from swpc_lab.decoder.verdict import Goal, verdict
from swpc_lab.live.bids import SessionFolder
from swpc_lab.live.control import Control
from swpc_lab.live.outlets import CueOutlet, Display, Outlets, TimedCommand
from swpc_lab.live.panel import Panel
from swpc_lab.live.receiver import Amplifier, LiveOptions
from swpc_lab.live.recorder import MOVEMENTS, Protocol, Recorder
from swpc_lab.live.server import Notice, PageServer, Scene
from swpc_lab.live.studio import Studio
from swpc_lab.page.write import write_page
from swpc_lab.readers.recorded import own_runs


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
        try:
            yield server
        except SwpcError as error:
            server.farewell["text"] = str(error)
            raise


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
        for line in self.outcome:
            self._display.event(line)

    @property
    def outcome(self) -> list[str]:
        logged = [f"the log is in {self._log.path}"] if self._log and self._log.used else []
        control = self.control
        return [*logged, f"stopped: {control.sent} commands sent, {control.withheld} withheld"]

    def _print(self, decided: Decided, commands: list[tuple[TimedCommand, bool]]) -> None:
        for timed in (timed for timed, sent in commands if sent):
            self._display.clear()
            print(event_line(replace(timed.command, time_s=timed.due - self._started)), flush=True)


class _Stopped(Exception):
    pass


@dataclass(frozen=True)
class Checked:
    """The decoder of a daily check."""

    path: Path
    decoder: Decoder
    words: tuple[str, ...] = ()
    """The options that `swpc live` needs to run it as it was checked."""


class Sitting:
    """`swpc record`: the recording, a new decoder or the check of an `old` one, and live control.

    However it ends, the page and the terminal say what was saved, and what to do next.
    """

    _server: PageServer

    def __init__(
        self,
        protocol: Protocol,
        options: LiveOptions,
        folder: SessionFolder,
        goal: Goal,
        not_eeg: tuple[str, ...] = (),
        old: Checked | None = None,
    ) -> None:
        self._protocol, self._options, self._folder = protocol, options, folder
        self._goal, self._old = goal, old
        self._display, self._cues = Display(), CueOutlet(options.stream)
        self._recorder = Recorder(protocol, folder, self._cues, np.random.default_rng())
        self._studio = Studio(self._recorder, options, folder.mains_hz, self._display, not_eeg)
        self._studio.require = self._require
        self._stop = threading.Event()
        self._usable: Path | None = None
        """The decoder to go on with."""
        self._advice: list[str] = []

    def run(self, *, browser: bool) -> None:
        with (
            stop_on_signals() as self._stop,
            open_page(self._studio, self._display, browser=browser) as self._server,
        ):
            try:
                with threadpool_limits(1):
                    self._studio.run(self._stop.is_set, self._server.refresh)
                if self._protocol.trials and not (self._stop.is_set() or self._recorder.too_few):
                    self._display.event(f"the recording is in {self._folder.path}")
                    with suppress(_Stopped):
                        self._go_live(*self._conclude())
            except SwpcError as error:
                if not self._folder.used:
                    raise
                raise SwpcError(f"{error}. The recording is safe in {self._folder.path}") from error
            title, lines = self._ending()
            self._server.farewell = {"title": title, "text": "\n".join(lines)}
            for line in lines:
                self._display.event(line)

    def _require(self, amplifier: Amplifier) -> None:
        """Refuse a cap that the old decoder can't read before the trials, and not after them."""
        if self._old:
            self._old.decoder.stream(amplifier.sfreq, amplifier.channels, self._options.origin)

    def _ending(self) -> tuple[str, list[str]]:
        if not self._folder.used:
            return "swpc has stopped", ["Nothing was recorded."]
        path, old = self._folder.path, self._old.path if self._old else "my.swpc"
        saved = f"The recording is in {path}."
        if self._usable:
            words = (*self._options.words, *(self._old.words if self._old else ()))
            again = _typed("live", self._usable, *words, "--ui")
            return "swpc has stopped", [saved, *self._advice, f"To go live: {again}"]
        if not self._protocol.trials:
            adapt = _typed("adapt", old, "--rest", path, "--out", "today.swpc")
            return "The rest is saved", [saved, f"To set a decoder's threshold from it: {adapt}"]
        if self._old:
            scored = f"To score the decoder on it: {_typed('evaluate', old, path)}"
            return "The check is not complete", [saved, scored]
        if too_few := self._recorder.too_few:
            fit = _typed("fit", path.parent, "--out", "my.swpc")
            more = f"Record again into {self._folder.root}, and fit on all sessions: {fit}"
            return "The recording is saved", [saved, too_few, more]
        fit, count = _typed("fit", path, "--out", "my.swpc"), self._recorder.good_trials.total()
        return "The recording is saved", [saved, f"To fit a decoder on its {count} trials: {fit}"]

    def _working(self, title: str) -> Callable[[int, int], None]:
        """Show a bar, and return what moves it."""
        about = {"title": title, "text": "You can move now.", "progress": 0.0}
        self._server.scene = notice = Notice(self._studio.header | about)

        def advance(done: int, total: int) -> None:
            notice.content["progress"] = done / total
            if self._stop.is_set():
                raise _Stopped

        return advance

    def _conclude(self) -> tuple[Decoder, dict[str, Any]]:
        """The decoder to offer, and the screen that does."""
        return self._compare(self._old) if self._old else self._fit()

    def _compare(self, old: Checked) -> tuple[Decoder, dict[str, Any]]:
        found: list[DailyCheck] = []
        advance = self._working("Checking your decoder")
        adapted = api.adapt(
            old.decoder,
            self._folder.path,
            net_hits=self._goal.net_hits,
            progress=advance,
            report=found.append,
        )
        if not found:
            raise SwpcError("no trial is left on which to check the decoder")
        adapted.save(path := self._folder.derivative(".swpc"))
        check, renewed = found[0], found[0].best is found[0].new.decoder
        self._usable, afresh = path if renewed else old.path, check.advice == "afresh"
        if afresh:
            classes = ",".join(old.decoder.classes)
            words = (*self._options.words, "--classes", classes, "--out", "new-eeg")
            self._advice = [f"To calibrate afresh: {_typed('record', *words)}"]
        lines = [f"The adapted decoder is saved as {path}", *self._advice]
        for line in (check.lead, *check.lines, lines[0]):
            self._display.event(line)
        better = "the adapted decoder" if renewed else old.path.name
        offer = f"Go live anyway with {better}" if afresh else f"Go live with {better}"
        screen = {"title": check.lead, "verdict": "\n".join(check.lines), "text": "\n".join(lines)}
        return adapted if renewed else old.decoder, screen | {"offer": offer, "advised": not afresh}

    def _fit(self) -> tuple[Decoder, dict[str, Any]]:
        folder, header = self._folder, self._studio.header
        found: list[Evidence] = []
        advance = self._working("Fitting your decoder")
        decoder = api.fit(folder.path, progress=advance, report=found.append)
        decoder.save(path := folder.derivative(".swpc"))
        self._usable, advance = path, self._working("Checking what it is using")
        controls = [run_control(name, found[0], advance) for name in CONTROLS]
        title = f"{path.name} (simulated EEG)" if header["simulated"] else path.name
        write_page(found[0], folder.derivative(".html"), title, controls, self._goal)
        self._server.report = folder.derivative(".html")
        self._display.event(f"wrote {path}, and its page beside it")
        said = verdict(found[0], controls, self._goal)
        self._display.event(f"Is it usable? {said}")
        lines = [f"Saved as {path}"]
        if runs := list(own_runs(folder.path, MOVEMENTS)):
            with suppress(SwpcError):
                count = sum(len(api.decode(decoder, run.path)) for run in runs)
                lines.append(f"Commands set off by blinks, jaw and talking: {count}")
        screen = {"title": f"Is it usable? {said.lead}", "verdict": said.text, "report": True}
        offer = {"offer": "Go live" + " anyway" * (said.answer == "no"), "text": "\n".join(lines)}
        return decoder, screen | offer | {"advised": said.answer != "no"}

    def _go_live(self, decoder: Decoder, screen: dict[str, Any]) -> None:
        self._server.scene = result = Notice(self._studio.header | screen | {"screen": "result"})
        while not result.chosen.wait(0.1):
            if self._stop.is_set():
                return
        live = LiveRun(decoder, self._options, self._display, COMMAND_STREAM)
        self._server.scene = panel = live.panel(self._cues)
        panel.refresh = self._server.refresh
        live.run(self._stop.is_set)


def _typed(*words: str | Path) -> str:
    return shlex.join(["swpc", *map(str, words)])
