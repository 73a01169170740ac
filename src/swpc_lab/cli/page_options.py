"""The options of `record`, `simulate` and `try`, and those that `live` shares with them."""

from argparse import ArgumentParser, ArgumentTypeError
from pathlib import Path
from typing import Any

from swpc_lab import defaults
from swpc_lab.cli import values

TRIALS_IN_ALL = 60
_SHORT = {
    "trials": 10, "shams": 4, "runs": 2, "imagery": 3.0, "pause": (2.5, 4.0), "rest": 20.0,
    "artifacts": 3.0,
}  # fmt: skip
_FULL = {
    "trials": None, "shams": 12, "runs": 3, "imagery": 4.0, "pause": (3.0, 7.0), "rest": 120.0,
    "artifacts": 8.0,
}  # fmt: skip


def record(parser: ArgumentParser) -> None:
    add = parser.add_argument
    amplifier(parser)
    add("--classes", type=values.names, required=True, metavar="A,B", help="what to imagine")
    add("--out", type=Path, required=True, metavar="DIR", help="the BIDS folder to add to")
    add("--exclude", type=values.names, default=(), metavar="A,B", help="these are no electrodes")
    mains = "mains frequency (default: %(default)g)"
    add("--mains", type=values.positive, default=defaults.MAINS_HZ, metavar="HZ", help=mains)
    _calibration(parser, _FULL)


def try_out(parser: ArgumentParser) -> None:
    add = parser.add_argument
    classes, out = "what to imagine (default: %(default)s)", "the folder (default: %(default)s)"
    add("--classes", type=values.names, default="left,right", metavar="A,B", help=classes)
    add("--out", type=Path, default="swpc-try", metavar="DIR", help=out)
    parser.set_defaults(subject="simulated", mains=defaults.MAINS_HZ)
    parser.set_defaults(channel_names=(), exclude=(), scale=1.0)
    _calibration(parser, _SHORT)


def simulate(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--stream", default="simulated", metavar="NAME", help="its name (default: %(default)s)")
    add("--dead", type=values.names, default=(), metavar="A,B", help="make these channels flat")
    add("--seed", type=_count, metavar="N", help="seed of the noise (default: a new one)")
    add("--duration", type=values.positive, metavar="S", help="stop after this long")


def amplifier(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--stream", required=True, metavar="NAME", help="the EEG stream to read")
    add("--subject", default="01", metavar="ID", help="the person in BIDS (default: %(default)s)")
    names = "names for all the stream's channels, in order, if it lacks the right ones"
    add("--channel-names", type=values.names, default=(), metavar="A,B", help=names)


def outputs(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--ui", action="store_true", help="open a page with feedback, and the operator's controls")
    _browser(parser)
    add("--udp", type=_address, metavar="HOST:PORT", help="send each command there too, as JSON")
    add("--log", type=Path, metavar="DIR", help="keep the EEG, commands, stops and thresholds")


def _calibration(parser: ArgumentParser, usual: dict[str, Any]) -> None:
    _browser(parser)
    group = parser.add_argument_group("the calibration")
    for name, kind, metavar, about in (
        ("trials", _count, "N", "trials of each class"),
        ("shams", _count, "N", "cues that ask for nothing"),
        ("runs", _count, "N", "runs that the trials are dealt into, with breaks between"),
        ("imagery", values.positive, "S", "length of a trial"),
        ("pause", values.interval, "MIN:MAX", "seconds between trials"),
        ("rest", values.non_negative, "S", "length of the rest"),
        ("artifacts", values.non_negative, "S", "length of each of blinks, jaw and talking"),
    ):
        value = usual[name]
        numbers = value if isinstance(value, tuple) else [value]
        shown = (
            ":".join(f"{n:g}" for n in numbers) if value else f"{TRIALS_IN_ALL} over all classes"
        )
        text = f"{about} (default: {shown})"
        group.add_argument(f"--{name}", type=kind, default=value, metavar=metavar, help=text)


def _browser(parser: ArgumentParser) -> None:
    about = "only print the page's address"
    parser.add_argument("--no-browser", dest="browser", action="store_false", help=about)


def _count(text: str) -> int:
    if not (text.isdecimal() and len(text) < 6):
        raise ArgumentTypeError(f"'{text}' is not a whole number from 0 to 99999")
    return int(text)


def _address(text: str) -> tuple[str, int]:
    host, _, port = text.rpartition(":")
    if not (host and port.isdecimal() and 0 < int(port) < 2**16):
        raise ArgumentTypeError(f"'{text}' is not HOST:PORT, as in 127.0.0.1:5005")
    return host.strip("[]"), int(port)
