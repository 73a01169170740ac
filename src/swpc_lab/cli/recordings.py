"""The commands on one file: inspect says what it holds, and decode finds its commands."""

import sys
import textwrap
from collections import Counter
from collections.abc import Iterable
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any

import swpc_core
from swpc_core.errors import SwpcError, log
from swpc_lab.cli import options
from swpc_lab.cli.options import BESIDE, check_output, command, given

if TYPE_CHECKING:
    from swpc_lab.decoder.decoder import Decoder, Trace
    from swpc_lab.live.replay import Replay
    from swpc_lab.readers.content import Content

_MOST_MARKERS = 100
_FIGURES = (".png", ".pdf", ".svg")


@command("swpc inspect day1.edf")
@options.recording
@options.reading
def inspect(recording: Path, **reading: Any) -> None:
    """List a recording's channels, their states and its markers, or describe a decoder.

    REC is an EDF, BDF, GDF, BrainVision, FIF, EEGLAB, XDF or text file, a decoder, or a
    folder of `swpc record` or `--log`.
    """
    if recording.suffix.lower() == ".swpc":
        _describe_decoder(recording)
        return
    if recording.is_dir() and _describe_folder(recording):
        return
    from swpc_lab.readers.channels import amplitude
    from swpc_lab.readers.content import ReadOptions
    from swpc_lab.readers.files import read_file
    from swpc_lab.readers.paths import format_of

    content = read_file(recording, ReadOptions(**given(reading)))
    _field("Recording", f"{recording} ({format_of(recording)})")
    _field("Rate", f"{content.sfreq:g} Hz")
    _field("Length", f"{content.duration_s:.1f} s")
    _field("Amplitude", f"{amplitude(content.signal, content.sfreq):.3g} µV")
    _names("EEG", content.channels)
    _names("Marked bad", content.bad_channels)
    _names("Not EEG", (name for name, _ in content.left_out))
    for why in dict.fromkeys(why for _, why in content.left_out):
        names = ", ".join(name for name, reason in content.left_out if reason == why)
        _field("", f"\n{'':14}".join(textwrap.wrap(f"{why}: {names}", 80)))
    _list_states(content)
    _list_markers(content)


def _field(label: str, text: str) -> None:
    print(f"{label:<12}{text}")


def _names(label: str, names: Iterable[str]) -> None:
    if listed := list(names):
        lines = textwrap.wrap(f"{len(listed)}: {', '.join(listed)}", 80)
        _field(label, f"\n{'':12}".join(lines))


def _list_states(content: "Content") -> None:
    from swpc_lab.quality.check import check_recording

    try:
        states, spoilt = check_recording(content.as_recording(content.origin))
    except SwpcError as error:
        _field("Signal", f"not checked: {error}")
        return
    _field("Signal", f"{min(spoilt + content.bridged, 1):.1%} is artifacts or lost")
    for name, state in states.items():
        print(f"{name if name.isprintable() else ascii(name):>10}  {state}")


def _list_markers(content: "Content") -> None:
    from swpc_lab.readers.trials import count_markers

    counts = count_markers(content.markers)
    _field("Markers", f"{len(content.markers)}")
    for name, count in sorted(counts.most_common(_MOST_MARKERS)):
        print(f"{count:>10}  {name if name.isprintable() else ascii(name)}")
    if len(counts) > _MOST_MARKERS:
        _field("", f"and {len(counts) - _MOST_MARKERS} rarer ones")


def _describe_folder(folder: Path) -> bool:
    """Whether swpc recorded it. Some formats are folders too."""
    from swpc_lab.readers.recorded import own_runs

    runs = list(own_runs(folder, "imagery", "rest", "artifacts", "live"))
    for session, its in groupby(runs, lambda run: run.path.parent.parent):
        _field("Session", str(session))
        for run in its:
            name = run.path.name.partition("_task-")[2].removesuffix("_eeg.vhdr")
            counts = Counter(event["trial_type"] for event in run.events())
            events = ", ".join(f"{count} {kind}" for kind, count in sorted(counts.items()))
            _field("", f"{name:<18}{run.length_s:>6.0f} s  {events}")
    for path in sorted(folder.glob("derivatives/swpc/*.swpc")) if runs else ():
        _field("Decoder", str(path))
    return bool(runs)


def _describe_decoder(path: Path) -> None:
    from swpc_lab.cli.printing import fit_scores

    decoder = swpc_core.Decoder.load(path, run=False)
    _field("Decoder", f"{path} ({decoder.method})")
    _names("Classes", decoder.classes)
    _names("EEG", decoder.channels_read)
    _names("Not read", (c for c in decoder.channels if c not in decoder.channels_read))
    _field("Rate", f"{decoder.sfreq:g} Hz; others are resampled")
    _field("Window", f"{decoder.window / decoder.sfreq:g} s")
    _field("Threshold", f"{decoder.rule.threshold:.3g}")
    if decoder.cross_validation:
        print(fit_scores(decoder.cross_validation, decoder.threshold_fitted))


@command("swpc decode my.swpc day2.edf --out commands.tsv --plot timeline.png")
@options.decoder
@options.threshold
@options.recording
@options.file("--out", help="write BIDS-style events here (default: print)")
@options.optional_file(
    "--plot", help="draw the timeline as PNG, PDF or SVG (default: --out with the suffix .png)"
)
@options.force
@options.reading
def decode(
    decoder: Path,
    config: Path | None,
    exclude: tuple[str, ...],
    threshold: float | None,
    recording: Path,
    out: Path | None,
    plot: Path | None,
    force: bool,
    **reading: Any,
) -> None:
    """Find the commands in a recording, which needs no markers."""
    from tqdm import tqdm

    from swpc_core.storage import write_text
    from swpc_lab.decoder.stream import EVENTS_HEADER, event_line
    from swpc_lab.inputs import with_reading
    from swpc_lab.live.replay import logged_runs, replay
    from swpc_lab.readers.files import read_signal

    plot = _plot_path(plot, out)
    for path, other in ((out, plot), (plot, out)):
        if path is not None:
            check_output(path, [recording], [decoder, config, other], force=force)
    loaded = swpc_core.load(decoder, config).with_threshold(threshold).without(exclude)
    trace: Trace | Replay
    if runs := logged_runs(recording):
        trace = replay(loaded, runs, threshold)
        duration_s = trace.duration_s
        log.warning(f"{recording}: {trace.verdict}")
    else:
        content = read_signal(recording, with_reading(loaded.read_options(), **given(reading)))
        total, duration_s = content.signal.shape[1], content.duration_s
        with tqdm(desc="Decoding", total=total, unit_scale=True, leave=False, disable=None) as bar:
            trace = loaded.trace(content.as_recording(recording.name), bar.update)

    events = "\n".join([EVENTS_HEADER, *map(event_line, trace.commands), ""])
    if out is None:
        sys.stdout.write(events)
    else:
        write_text(out, events)
        print(f"Wrote {out}: {len(trace.commands)} commands in {duration_s:.0f} s.")
    if plot is not None:
        _draw(loaded, trace, recording.name, f"Commands of {decoder.name}", plot)
        print(f"Wrote {plot}.", file=sys.stdout if out else sys.stderr)


def _plot_path(plot: Path | None, out: Path | None) -> Path | None:
    if plot == BESIDE:
        if out is None:
            raise SwpcError("--plot: name the figure's file, or give --out")
        return out.with_suffix(".png")
    if plot is not None and plot.suffix.lower() not in _FIGURES:
        raise SwpcError(f"{plot}: a figure's name must end in {', '.join(_FIGURES)}")
    return plot


def _draw(decoder: "Decoder", trace: "Trace | Replay", run: str, title: str, path: Path) -> None:
    from swpc_core.tables.timeline import Timeline, plot_timeline

    windows = trace.windows
    usable = windows.outputs.usable
    timeline = Timeline(
        title=run,
        times=windows.times_s[usable],
        gate=windows.outputs.gate[usable],
        probabilities=windows.decisions.probabilities[usable],
        class_names=decoder.classes,
        threshold=decoder.rule.threshold,
        commands=[(c.time_s, decoder.classes.index(c.label)) for c in trace.commands],
    )
    plot_timeline([timeline], title, [path])
