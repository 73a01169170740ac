"""`swpc live`: decode an LSL stream until told to stop."""

import math
import signal
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from threading import Event

from mne_lsl.lsl import local_clock
from threadpoolctl import threadpool_limits

from swpc_core.cli.events import EVENTS_HEADER, event_line
from swpc_core.decoder.decoder import Decoder
from swpc_core.errors import SwpcError
from swpc_core.live.display import Display
from swpc_core.live.loop import LiveDecoder, LiveOptions
from swpc_core.live.lsl import command_outlet
from swpc_core.live.session import TimedCommand


def run(args: Namespace) -> None:
    if not args.stream or not args.publish or args.stream == args.publish:
        raise SwpcError("--stream and --publish: they need two different names")
    decoder = (
        Decoder.load(args.decoder, args.config).with_threshold(args.threshold).without(args.exclude)
    )
    display = Display()
    outlet, started = command_outlet(args.publish, args.stream), local_clock()

    def publish(timed: TimedCommand) -> None:
        outlet.push_sample([timed.command.label], timed.due)
        display.clear()
        print(event_line(replace(timed.command, time_s=timed.due - started)), flush=True)

    options = LiveOptions(args.stream, args.channel_names, args.scale, args.max_lag)
    live = LiveDecoder(decoder, options, publish, display)
    deadline = time.monotonic() + (args.duration or math.inf)
    # One thread: the matrices are tiny, and waking others would only add delay.
    with _stop_on_signals() as stop, threadpool_limits(1):
        display.event(f"publishing commands as '{args.publish}'; Ctrl-C stops")
        print(EVENTS_HEADER, flush=True)
        live.run(lambda: stop.is_set() or time.monotonic() > deadline)
    if not live.connections and not stop.is_set():
        raise SwpcError(f"stream '{args.stream}': not found within {args.duration:g} s")
    if not live.decoded and not stop.is_set():
        raise SwpcError(f"stream '{args.stream}': nothing was decoded: {live.obstacle}")
    display.event(f"stopped: {live.sent} commands sent, {live.withheld} withheld")


@contextmanager
def _stop_on_signals() -> Iterator[Event]:
    stop = Event()
    numbers = (signal.SIGINT, signal.SIGTERM)
    previous = [signal.signal(number, lambda *_: stop.set()) for number in numbers]
    try:
        yield stop
    finally:
        for number, handler in zip(numbers, previous, strict=True):
            signal.signal(number, handler)
