"""`swpc inspect`: what a recording or a decoder file holds."""

import textwrap
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path

from swpc_core.errors import SwpcError
from swpc_lab.cli.score_table import fit_scores
from swpc_lab.readers.content import Content, ReadOptions
from swpc_lab.readers.files import read_file
from swpc_lab.readers.paths import format_of
from swpc_lab.readers.trials import count_markers
from swpc_lab.readers.units import amplitude

_MOST_MARKERS = 100


def run(args: Namespace) -> None:
    if args.file.suffix.lower() == ".swpc":
        _describe_decoder(args.file)
        return
    options = ReadOptions(
        scale=args.scale, stream=args.stream, channel_names=args.channel_names, rate=args.rate
    )
    content = read_file(args.file, options)
    _field("Recording", f"{args.file} ({format_of(args.file)})")
    _field("Rate", f"{content.sfreq:g} Hz")
    _field("Length", f"{content.duration_s:.1f} s")
    _field("Amplitude", f"{amplitude(content.signal, content.sfreq):.3g} µV")
    _names("EEG", content.channels)
    _names("Marked bad", content.bad_channels)
    _names("Not EEG", content.unused_channels)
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


def _list_states(content: Content) -> None:
    from swpc_lab.quality.check import check_recording  # a decoder doesn't need it

    try:
        states, spoilt = check_recording(content.as_recording(content.origin))
    except SwpcError as error:
        _field("Signal", f"not checked: {error}")
        return
    _field("Signal", f"{spoilt:.1%} is artifacts or lost")
    for name, state in states.items():
        print(f"{name if name.isprintable() else ascii(name):>10}  {state}")


def _list_markers(content: Content) -> None:
    counts = count_markers(content.markers)
    _field("Markers", f"{len(content.markers)}")
    for name, count in sorted(counts.most_common(_MOST_MARKERS)):
        print(f"{count:>10}  {name if name.isprintable() else ascii(name)}")
    if len(counts) > _MOST_MARKERS:
        _field("", f"and {len(counts) - _MOST_MARKERS} rarer ones")


def _describe_decoder(path: Path) -> None:
    from swpc_lab.decoder.decoder import Decoder  # slow, and a recording doesn't need it

    decoder = Decoder.load(path, run=False)
    _field("Decoder", f"{path} ({decoder.method})")
    _names("Classes", decoder.classes)
    _names("EEG", decoder.channels_read)
    _names("Not read", (c for c in decoder.channels if c not in decoder.channels_read))
    _field("Rate", f"{decoder.sfreq:g} Hz; others are resampled")
    _field("Window", f"{decoder.window / decoder.sfreq:g} s")
    _field("Threshold", f"{decoder.rule.threshold:.3g}")
    if decoder.cross_validation:
        print(fit_scores(decoder.cross_validation, decoder.threshold_fitted))
