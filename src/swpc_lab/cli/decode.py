"""`swpc decode`: a recording's commands, as BIDS-style events and as a figure."""

import logging
import sys
from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from tqdm import tqdm

from swpc_core.errors import SwpcError
from swpc_core.storage import write_text
from swpc_lab.cli.events import EVENTS_HEADER, event_line
from swpc_lab.cli.outputs import check_output
from swpc_lab.decoder.decoder import Decoder, Trace
from swpc_lab.live.replay import Replay, logged_runs, replay
from swpc_lab.readers.files import read_signal

_FIGURES = (".png", ".pdf", ".svg")

log = logging.getLogger("swpc_core")


def run(args: Namespace) -> None:
    plot = _plot_path(args)
    for path, other in ((args.out, plot), (plot, args.out)):
        if path is not None:
            check_output(path, [args.recording], [args.decoder, other], force=args.force)
    decoder = (
        Decoder.load(args.decoder, args.config).with_threshold(args.threshold).without(args.exclude)
    )
    trace: Trace | Replay
    if runs := logged_runs(args.recording):
        trace = replay(decoder, runs, args.threshold)
        duration_s = trace.duration_s
        log.warning(f"{args.recording}: {trace.verdict}")
    else:
        options = decoder.read_options(args.scale, args.stream)
        options = replace(options, channel_names=args.channel_names, rate=args.rate)
        content = read_signal(args.recording, options)
        total, duration_s = content.signal.shape[1], content.duration_s
        with tqdm(desc="Decoding", total=total, unit_scale=True, leave=False, disable=None) as bar:
            trace = decoder.trace(content.as_recording(args.recording.name), bar.update)

    events = "\n".join([EVENTS_HEADER, *map(event_line, trace.commands), ""])
    if args.out is None:
        sys.stdout.write(events)
    else:
        write_text(args.out, events)
        print(f"Wrote {args.out}: {len(trace.commands)} commands in {duration_s:.0f} s.")
    if plot is not None:
        _draw(decoder, trace, args, plot)
        print(f"Wrote {plot}.", file=sys.stdout if args.out else sys.stderr)


def _plot_path(args: Namespace) -> Path | None:
    if args.plot is True and args.out is None:
        raise SwpcError("--plot: name the figure's file, or give --out")
    path: Path | None = args.out.with_suffix(".png") if args.plot is True else args.plot
    if path is not None and path.suffix.lower() not in _FIGURES:
        raise SwpcError(f"{path}: a figure's name must end in {', '.join(_FIGURES)}")
    return path


def _draw(decoder: Decoder, trace: Trace | Replay, args: Namespace, path: Path) -> None:
    from swpc_core.tables.timeline import Timeline, plot_timeline  # matplotlib is slow to load

    windows = trace.windows
    usable = windows.outputs.gate >= 0
    timeline = Timeline(
        title=args.recording.name,
        times=windows.times_s[usable],
        gate=windows.outputs.gate[usable],
        probabilities=windows.decisions.probabilities[usable],
        class_names=decoder.classes,
        threshold=decoder.rule.threshold,
        commands=[(c.time_s, decoder.classes.index(c.label)) for c in trace.commands],
    )
    plot_timeline([timeline], f"Commands of {args.decoder.name}", [path])
