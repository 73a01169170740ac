"""`swpc live`: decode an LSL stream until told to stop."""

import math
import time
from argparse import Namespace
from contextlib import ExitStack

from swpc_core.errors import SwpcError
from swpc_lab.cli.serving import LiveRun, open_page, stop_on_signals
from swpc_lab.decoder.decoder import Decoder
from swpc_lab.live.bids import SessionFolder
from swpc_lab.live.outlets import Display
from swpc_lab.live.receiver import LiveOptions


def run(args: Namespace) -> None:
    decoder = (
        Decoder.load(args.decoder, args.config).with_threshold(args.threshold).without(args.exclude)
    )
    options = LiveOptions(args.stream, args.channel_names, args.scale, args.max_lag)
    log, display = args.log and SessionFolder(args.log, args.subject, decoder.mains_hz), Display()
    live = LiveRun(decoder, options, display, args.publish, args.udp, log)
    deadline = time.monotonic() + (args.duration or math.inf)
    with stop_on_signals() as stop, ExitStack() as stack:
        if args.ui:
            panel = live.panel()
            server = stack.enter_context(open_page(panel, display, browser=args.browser))
            panel.refresh = server.refresh
        live.run(lambda: stop.is_set() or time.monotonic() > deadline)
    if not live.control.receiver.connections and not stop.is_set():
        raise SwpcError(f"stream '{args.stream}': not found within {args.duration:g} s")
    if not live.control.decoded and not stop.is_set():
        raise SwpcError(f"stream '{args.stream}': nothing was decoded: {live.control.obstacle}")
