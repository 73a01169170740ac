"""The commands on a live stream, which run until Ctrl-C: live, record, simulate and try."""

import math
import os
import threading
import time
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click import option
from click.core import ParameterSource

import swpc_core
from swpc_core.errors import SwpcError
from swpc_lab import COMMAND_STREAM, MAX_LAG_S
from swpc_lab.cli import options
from swpc_lab.cli.options import command, given, non_negative, positive

if TYPE_CHECKING:
    from swpc_lab.decoder.decoder import Decoder
    from swpc_lab.live.recorder import Protocol

_TRIALS_IN_ALL, _DAILY_TRIALS_IN_ALL = 60, 20
_DAILY = {"shams": 0, "runs": 1, "pause": (3, 5), "rest": 30, "artifacts": 0}
_DAILY_FOLDER = Path("swpc-daily")

_usual = partial(option, show_default=True)
_seconds = partial(_usual, metavar="S")
_count = partial(_usual, type=click.IntRange(0, 99999), metavar="N")
_folder = partial(_usual, type=options.PATH, metavar="DIR")

_duration = _seconds("--duration", type=positive, help="stop after this long, and not at Ctrl-C")
_no_browser = option("--no-browser", is_flag=True, help="only print the page's address")
_amplifier = options.together(  # all but the subject go to `LiveOptions`
    option("--stream", required=True, metavar="NAME", help="the EEG stream to read"),
    _usual("--subject", default="01", metavar="ID", help="the person in BIDS"),
    options.names("--channel-names", help="names for all the stream's channels, in order"),
    options.scale,
)


def _calibration(
    trials: int | None, shams: int, runs: int, imagery: float, pause: str, rest: float, noise: float
) -> options.Decorator:
    """The options of `protocol_of`, with these defaults."""
    shown = bool(trials) or f"{_TRIALS_IN_ALL} over all classes"
    return options.together(
        _count("--trials", default=trials, show_default=shown, help="trials of each class"),
        _count("--shams", default=shams, help="cues that ask for nothing"),
        _count("--runs", default=runs, help="runs that the trials are dealt into, with breaks"),
        _seconds("--imagery", type=positive, default=imagery, help="length of a trial"),
        _usual(
            "--pause",
            type=options.interval,
            default=pause,
            metavar="MIN:MAX",
            help="seconds between trials",
        ),
        _seconds("--rest", type=non_negative, default=rest, help="length of the rest"),
        _seconds(
            "--artifacts",
            type=non_negative,
            default=noise,
            help="length of each of blinks, jaw and talking",
        ),
        options.net_hits,
        _no_browser,
    )


def protocol_of(classes: tuple[str, ...], trials: int | None, **given: Any) -> "Protocol":
    from swpc_lab.live.recorder import Protocol

    trials = _TRIALS_IN_ALL // max(len(classes), 1) if trials is None else trials
    others = ("shams", "runs", "imagery", "pause", "rest", "artifacts")
    return Protocol(classes, trials, *(given[name] for name in others))


def _daily(decoder: "Decoder", classes: tuple[str, ...] | None) -> dict[str, Any]:
    """The defaults of a daily check. Its trials are like those that the decoder knows."""
    if classes and sorted(classes) != sorted(decoder.classes):
        raise SwpcError(f"--classes: the decoder's are {', '.join(decoder.classes)}; leave it out")
    trials = math.ceil(_DAILY_TRIALS_IN_ALL / len(decoder.classes))
    own = {"trials": trials, "mains": decoder.mains_hz, "out": _DAILY_FOLDER}
    if decoder.paradigm:
        start_s, end_s = decoder.paradigm["imagery_s"]
        own["imagery"] = end_s - start_s
    return _DAILY | own | {"classes": decoder.classes}


def _address(text: str) -> tuple[str, int]:
    host, _, port = text.rpartition(":")
    if not (host and port.isdecimal() and 0 < int(port) < 2**16):
        raise click.BadParameter(f"'{text}' is not HOST:PORT, as in 127.0.0.1:5005")
    return host.strip("[]"), int(port)


@command("swpc live my.swpc --stream my-amplifier")
@options.decoder
@options.threshold
@_amplifier
@option("--ui", is_flag=True, help="open a page with feedback, and the operator's controls")
@_no_browser
@option("--udp", type=_address, metavar="HOST:PORT", help="send each command there too, as JSON")
@_folder("--log", help="keep the EEG, commands, stops and thresholds")
@_usual("--publish", default=COMMAND_STREAM, metavar="NAME", help="the marker stream to send")
@_seconds(
    "--max-lag", "max_lag_s", type=positive, default=MAX_LAG_S, help="withhold a later command"
)
@_duration
def live(
    decoder: Path,
    config: Path | None,
    exclude: tuple[str, ...],
    threshold: float | None,
    subject: str,
    ui: bool,
    no_browser: bool,
    udp: tuple[str, int] | None,
    log: Path | None,
    publish: str,
    duration: float | None,
    **stream: Any,
) -> None:
    """Decode a Lab Streaming Layer stream, and publish the commands as markers."""
    from swpc_lab.live.bids import SessionFolder
    from swpc_lab.live.outlets import Display
    from swpc_lab.live.receiver import LiveOptions
    from swpc_lab.live.serving import LiveRun, open_page, stop_on_signals

    loaded = swpc_core.load(decoder, config).with_threshold(threshold).without(exclude)
    source, display = LiveOptions(**given(stream)), Display()
    folder = SessionFolder(log, subject, loaded.mains_hz) if log else None
    run = LiveRun(loaded, source, display, publish, udp, folder)
    deadline = time.monotonic() + (duration or math.inf)
    with stop_on_signals() as stop, ExitStack() as stack:
        if ui:
            panel = run.panel()
            server = stack.enter_context(open_page(panel, display, browser=not no_browser))
            panel.refresh = server.refresh
        run.run(lambda: stop.is_set() or time.monotonic() > deadline)
        if ui:
            server.farewell["text"] = "\n".join(line[0].upper() + line[1:] for line in run.outcome)
    if not run.control.receiver.connections and not stop.is_set():
        raise SwpcError(f"stream '{source.stream}': not found within {duration:g} s")
    if not run.control.decoded and not stop.is_set():
        raise SwpcError(f"stream '{source.stream}': nothing was decoded: {run.control.obstacle}")


@command(
    "swpc record --stream my-amplifier --classes left,right --out my-eeg",
    "swpc record --stream my-amplifier --decoder my.swpc",
)
@_amplifier
@options.names("--classes", help="what to imagine")
@_folder("--out", help=f"the BIDS folder to add to (default with --decoder: {_DAILY_FOLDER})")
@options.file("--decoder", help="check this decoder on today's EEG, in about three minutes")
@options.file("--config", help="the config that defines its method, if that is your own")
@options.names("--exclude", default="", help="these are no electrodes")
@option("--mains", type=positive, metavar="HZ", help="mains frequency (default: both 50 and 60)")
@_calibration(trials=None, shams=12, runs=3, imagery=4, pause="3:7", rest=120, noise=8)
@click.pass_context
def record(
    context: click.Context, /, decoder: Path | None, exclude: tuple[str, ...], **how: Any
) -> None:
    """Record a calibration in the browser, fit its decoder, and go live.

    With --decoder it is the daily check, which says keep, adapt or calibrate afresh. That takes
    the decoder's classes and imagery, and by default 20 trials in one run and 30 s of rest.
    """
    if not decoder and (missing := [key for key in ("classes", "out") if not how[key]]):
        raise click.UsageError(f"--{missing[0]} is needed, unless --decoder is given", context)
    from swpc_lab.decoder.verdict import Goal
    from swpc_lab.live.bids import SessionFolder
    from swpc_lab.live.receiver import LiveOptions
    from swpc_lab.live.serving import Checked, Sitting

    old = None
    if decoder:
        typed = {"--config": how["config"], "--exclude": ",".join(exclude)}
        words = tuple(f"{flag}={value}" for flag, value in typed.items() if value)
        old = Checked(decoder, swpc_core.load(decoder, how["config"]).without(exclude), words)
        for key, value in _daily(old.decoder, how["classes"]).items():
            if context.get_parameter_source(key) is ParameterSource.DEFAULT:
                how[key] = value
    protocol, goal = protocol_of(**how), Goal.of(old.decoder if old else None, how["net_hits"])
    source = LiveOptions(**given({key: how[key] for key in ("stream", "channel_names", "scale")}))
    folder = SessionFolder(how["out"], how["subject"], how["mains"])
    Sitting(protocol, source, folder, goal, exclude, old).run(browser=not how["no_browser"])


@command("swpc simulate --dead Pz")
@_usual("--stream", default="simulated", metavar="NAME", help="its name")
@options.names("--dead", default="", help="make these channels flat")
@_count("--seed", help="seed of the noise (default: a new one)")
@_duration
def simulate(stream: str, dead: tuple[str, ...], seed: int | None, duration: float | None) -> None:
    """Send simulated EEG that follows the page's cues and arrow keys."""
    from swpc_lab.live.outlets import Display
    from swpc_lab.live.serving import stop_on_signals
    from swpc_lab.live.simulator import Person, Simulator

    simulator = Simulator(stream, Display().event, dead, Person(seed))
    deadline = time.monotonic() + (duration or math.inf)
    with stop_on_signals() as stop:
        simulator.run(lambda: stop.is_set() or time.monotonic() > deadline)


@command("swpc try --classes left,right")
@options.names("--classes", default="left,right", show_default=True, help="what to imagine")
@_folder("--out", default="swpc-try", help="the folder")
@_calibration(trials=10, shams=4, runs=2, imagery=3, pause="2.5:4", rest=20, noise=3)
@click.pass_context
def try_out(context: click.Context, /, **how: Any) -> None:
    """Go through a short calibration and live control, with simulated EEG."""
    from swpc_lab.live.simulator import Simulator

    stream, done = f"swpc-try-{os.getpid()}", threading.Event()
    sending = threading.Thread(target=Simulator(stream, lambda text: None).run, args=[done.is_set])
    sending.start()
    try:
        context.invoke(record, stream=stream, subject="simulated", **how)
    finally:
        done.set()
        sending.join()
