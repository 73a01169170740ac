"""The subcommands and their options. `--help` needs only this module."""

from argparse import ArgumentParser, Namespace, RawDescriptionHelpFormatter, _SubParsersAction
from pathlib import Path
from typing import Any

from swpc_core.methods import METHODS
from swpc_lab import defaults
from swpc_lab.cli import options, page_options, values

_RECORDING = "an EDF, BDF, GDF, BrainVision, FIF, EEGLAB, XDF or text file"


def parse(argv: list[str]) -> Namespace:
    parser = build_parser()
    if argv[:1] == ["run"] and argv[1:] not in (["-h"], ["--help"]):
        # Taken as they are, since argparse would reorder or reject Snakemake's arguments.
        arguments = [argument for argument in argv[1:] if argument != "--demo"]
        return Namespace(command="run", demo="--demo" in argv, arguments=arguments)
    if argv == ["--version"]:
        from importlib.metadata import version

        print(f"swpc {version('swpc')}")
        parser.exit()
    args = parser.parse_args(argv or ["--help"])
    unmarked = args.command == "fit" and not (args.classes and args.imagery)
    if unmarked and not any(path.is_dir() for path in args.recordings):
        parser.error(
            "fit: --classes and --imagery are required, except for a folder of swpc record"
        )
    return args


def build_parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="swpc",
        description="Decode motor imagery from continuous EEG that has no triggers.",
        epilog="Research software, not a medical device. See also: swpc COMMAND --help",
    )
    parser.add_argument("--version", action="store_true", help="print the version")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    files = (_inspect, _fit, _adapt, _decode, _evaluate, _score, _check_method)
    for add in (*files, _live, _record, _simulate, _try, _run):
        add(commands)
    return parser


def _command(commands: _SubParsersAction, name: str, summary: str, *examples: str) -> Any:
    return commands.add_parser(
        name,
        help=summary,
        description=f"{summary[0].upper()}{summary[1:]}.",
        epilog="\n  ".join(["example:", *examples]),
        formatter_class=RawDescriptionHelpFormatter,
    )


def _inspect(commands: _SubParsersAction) -> None:
    summary = "list a recording's channels, their states and its markers, or describe a decoder"
    parser = _command(commands, "inspect", summary, "swpc inspect day1.edf")
    parser.add_argument("file", type=Path, metavar="REC", help=f"{_RECORDING}, or a decoder")
    options.reading(parser)


def _fit(commands: _SubParsersAction) -> None:
    example = "swpc fit day1.edf --classes left=769,right=770 --imagery 0:5 --out my.swpc"
    parser = _command(commands, "fit", "train a decoder on recordings with markers", example)
    add = parser.add_argument
    add("recordings", type=Path, nargs="+", metavar="REC", help=_RECORDING)
    options.rest(parser)
    options.paradigm(parser, "A folder of swpc record needs none of these.")
    add("--out", type=Path, required=True, metavar="FILE", help="the decoder file to write")
    options.report(parser, "my.html for my.swpc")
    add("--force", action="store_true", help="replace these files if they exist")
    add = parser.add_argument_group("training").add_argument
    add(
        "--method",
        default=defaults.METHOD,
        metavar="NAME",
        help=f"one of {', '.join(METHODS)}, or your own from --config (default: %(default)s)",
    )
    add(
        "--false-per-min",
        type=values.non_negative,
        metavar="N",
        help="set the threshold for at most N false commands per minute of rest "
        "(default: 2 for swpc_plus; other methods keep their own threshold)",
    )
    add(
        "--mains",
        type=values.positive,
        metavar="HZ",
        help=f"mains frequency (default: {defaults.MAINS_HZ:g}, or a recorded folder's own)",
    )
    add("--seed", type=int, metavar="N", help="seed of the training (default: 0)")
    add("--config", type=Path, metavar="FILE", help="a YAML file of the workflow's settings")
    add = options.reading(parser).add_argument
    add("--channels", type=values.names, default=(), metavar="A,B", help="use only these")
    add("--exclude", type=values.names, default=(), metavar="A,B", help="leave these channels out")


def _adapt(commands: _SubParsersAction) -> None:
    summary = "set a decoder's threshold anew from rest; with trials, update its model too"
    example = "swpc adapt my.swpc --rest today.edf --out today.swpc"
    parser = _command(commands, "adapt", summary, example)
    add = parser.add_argument
    options.decoder(parser, threshold=False)
    add("recordings", type=Path, nargs="+", metavar="REC", help="one with trials").required = False
    options.rest(parser)
    add("--out", type=Path, required=True, metavar="FILE", help="the decoder file to write")
    add("--force", action="store_true", help="replace it if it exists")
    about = "the budget of false commands per minute of rest (default: as fitted, or else 2)"
    add("--false-per-min", type=values.non_negative, metavar="N", help=about)
    options.paradigm(parser, required=False)
    options.reading(parser)


def _decode(commands: _SubParsersAction) -> None:
    example = "swpc decode my.swpc day2.edf --out commands.tsv --plot timeline.png"
    parser = _command(commands, "decode", "find the commands in a recording", example)
    add = parser.add_argument
    options.decoder(parser)
    add("recording", type=Path, metavar="REC", help=f"{_RECORDING}; it needs no markers")
    add("--out", type=Path, metavar="FILE", help="write BIDS-style events here (default: print)")
    add(
        "--plot",
        nargs="?",
        const=True,
        type=Path,
        metavar="FILE",
        help="draw the timeline as PNG, PDF or SVG (default: --out with the suffix .png)",
    )
    add("--force", action="store_true", help="replace these files if they exist")
    options.reading(parser)


def _evaluate(commands: _SubParsersAction) -> None:
    summary = "score a decoder on recordings with markers"
    parser = _command(commands, "evaluate", summary, "swpc evaluate my.swpc day2.edf day3.edf")
    add = parser.add_argument
    options.decoder(parser)
    add("recordings", type=Path, nargs="+", metavar="REC", help=_RECORDING).required = False
    options.rest(parser)
    add("--json", action="store_true", help="print JSON, with the metric names of scores.csv")
    options.report(parser, "my.evaluate.html for my.swpc")
    add("--force", action="store_true", help="replace it if it exists")
    options.paradigm(parser, "The defaults are those that the decoder was fitted with.")
    options.reading(parser)


def _score(commands: _SubParsersAction) -> None:
    example = "swpc score commands.tsv day2.edf --classes left=769,right=770 --imagery 0:5"
    parser = _command(commands, "score", "score the commands that another program gave", example)
    add = parser.add_argument
    add("commands", type=Path, metavar="COMMANDS", help="a table with onset and trial_type")
    add("recording", type=Path, metavar="REC", help=_RECORDING)
    add("--json", action="store_true", help="print JSON, with the metric names of scores.csv")
    options.paradigm(parser, required=True)
    options.reading(parser)


def _check_method(commands: _SubParsersAction) -> None:
    example = "swpc check-method riemann --config my.yaml"
    parser = _command(commands, "check-method", "try a method on simulated EEG", example)
    add = parser.add_argument
    add("name", metavar="NAME", help="the method")
    add("--config", type=Path, metavar="FILE", help="the config that defines it")


def _live(commands: _SubParsersAction) -> None:
    summary = "decode a Lab Streaming Layer stream, and publish the commands as markers"
    parser = _command(commands, "live", summary, "swpc live my.swpc --stream my-amplifier")
    add = parser.add_argument
    options.decoder(parser)
    page_options.amplifier(parser)
    page_options.outputs(parser)
    add(
        "--publish",
        default=defaults.COMMAND_STREAM,
        metavar="NAME",
        help="the marker stream to send (default: %(default)s)",
    )
    add(
        "--max-lag",
        type=values.positive,
        default=defaults.MAX_LAG_S,
        metavar="S",
        help="withhold a command that is later than this (default: %(default)g)",
    )
    add(
        "--duration",
        type=values.positive,
        metavar="S",
        help="stop after this long (default: run until Ctrl-C)",
    )
    options.scale(parser)


def _record(commands: _SubParsersAction) -> None:
    summary = "record a calibration in the browser, fit its decoder, and go live"
    example = "swpc record --stream my-amplifier --classes left,right --out my-eeg"
    page_options.record(parser := _command(commands, "record", summary, example))
    options.scale(parser)


def _simulate(commands: _SubParsersAction) -> None:
    summary = "send simulated EEG that follows the page's cues and arrow keys"
    page_options.simulate(_command(commands, "simulate", summary, "swpc simulate --dead Pz"))


def _try(commands: _SubParsersAction) -> None:
    summary = "go through a short calibration and live control, with simulated EEG"
    page_options.try_out(_command(commands, "try", summary, "swpc try --classes left,right"))


def _run(commands: _SubParsersAction) -> None:
    parser = _command(
        commands,
        "run",
        "run the Snakemake workflow, with its results in the current folder",
        "swpc run --demo",
        "swpc run results/tables/all.tex --configfile config/physionet.yaml --cores 4",
    )
    parser.add_argument("--demo", action="store_true", help="a small run on simulated EEG")
    parser.add_argument(
        "arguments",
        nargs="*",
        metavar="ARG",
        help="passed to Snakemake, targets first. A --configfile or --profile that isn't in the "
        "current folder is taken from the package",
    )
