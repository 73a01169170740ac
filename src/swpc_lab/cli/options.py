"""Options that several subcommands share."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from swpc_lab.cli import values


def decoder(parser: ArgumentParser, *, threshold: bool = True) -> None:
    add = parser.add_argument
    add("decoder", type=Path, metavar="DECODER", help="a file from swpc fit or the workflow")
    add("--config", type=Path, metavar="FILE", help="the config that defines a method of your own")
    if threshold:
        about = "open the gate at this probability of imagery (default: as fitted)"
        add("--threshold", type=values.non_negative, metavar="P", help=about)
    about = "rebuild these channels from the others, whatever they hold"
    add("--exclude", type=values.names, default=(), metavar="A,B", help=about)


def report(parser: ArgumentParser, default: str) -> None:
    about = f"write one HTML page on the decoder, with its controls (default: {default})"
    parser.add_argument("--report", nargs="?", const=True, type=Path, metavar="FILE", help=about)


def rest(parser: ArgumentParser) -> None:
    about = "a recording of pure rest, which needs no markers; may be repeated"
    parser.add_argument(
        "--rest", type=Path, action="append", default=[], metavar="FILE", help=about
    )


def paradigm(parser: ArgumentParser, about: str | None = None, *, required: bool = False) -> None:
    add = parser.add_argument_group("markers", about).add_argument
    add(
        "--classes",
        type=values.classes,
        required=required,
        metavar="NAME=MARKER,...",
        help="each class and the marker that cues it; name a class again for a second marker",
    )
    add(
        "--imagery",
        type=values.interval,
        required=required,
        metavar="START:END",
        help="the imagery, in seconds from the marker",
    )
    add(
        "--ignore",
        action="append",
        metavar="MARKER",
        help="a marker whose span is neither rest nor target; may be repeated",
    )
    add(
        "--sham",
        action="append",
        metavar="MARKER",
        help="a marker whose cue asks for no imagery, so that it is rest; may be repeated",
    )


def reading(parser: ArgumentParser) -> Any:
    group = parser.add_argument_group("reading")
    group.add_argument("--stream", metavar="NAME", help="the EEG stream, if an XDF has several")
    group.add_argument(
        "--channel-names",
        type=values.names,
        default=(),
        metavar="A,B",
        help="names for all the channels, or all the electrodes, in order",
    )
    group.add_argument(
        "--rate", type=values.positive, metavar="HZ", help="the rate of a text file without times"
    )
    scale(group)
    return group


def scale(parser: Any) -> None:
    parser.add_argument(
        "--scale",
        type=values.positive,
        default=1.0,
        metavar="FACTOR",
        help="multiply the signal, if its declared unit is wrong",
    )
