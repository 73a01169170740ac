"""`swpc record`: a calibration in the browser, then its decoder, then live control."""

from argparse import Namespace
from collections.abc import Callable
from contextlib import suppress

import numpy as np
from threadpoolctl import threadpool_limits

from swpc_core.errors import SwpcError
from swpc_core.settings.controls import CONTROLS
from swpc_lab import api, defaults
from swpc_lab.cli.page_options import TRIALS_IN_ALL
from swpc_lab.cli.serving import LiveRun, open_page, stop_on_signals
from swpc_lab.controls.refit import run_control
from swpc_lab.decoder.decoder import Decoder
from swpc_lab.decoder.evidence import Evidence
from swpc_lab.live.bids import SessionFolder
from swpc_lab.live.outlets import CueOutlet, Display
from swpc_lab.live.receiver import LiveOptions
from swpc_lab.live.recorder import Protocol, Recorder
from swpc_lab.live.server import Notice, PageServer
from swpc_lab.live.studio import Studio
from swpc_lab.page.write import write_page
from swpc_lab.readers.recorded import own_runs


def protocol_of(args: Namespace) -> Protocol:
    trials = TRIALS_IN_ALL // max(len(args.classes), 1) if args.trials is None else args.trials
    times = (args.imagery, args.pause, args.rest, args.artifacts)
    return Protocol(args.classes, trials, args.shams, args.runs, *times)


def run(args: Namespace) -> None:
    protocol = protocol_of(args)
    folder, display = SessionFolder(args.out, args.subject, args.mains), Display()
    options, cues = LiveOptions(args.stream, args.channel_names, args.scale), CueOutlet(args.stream)
    recorder = Recorder(protocol, folder, cues, np.random.default_rng())
    studio = Studio(recorder, options, args.mains, display, args.exclude)
    with stop_on_signals() as stop, open_page(studio, display, browser=args.browser) as server:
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
            live = LiveRun(decoder, options, display, defaults.COMMAND_STREAM)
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
