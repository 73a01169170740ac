"""What the commands share: options, the parsing of their values, and the check of an output.

An option is named as the keyword of the Python function that it goes to.
"""

import math
import os
import re
from collections.abc import Callable, Iterable, Mapping
from functools import partial, reduce
from pathlib import Path
from typing import Any

import click
from click import option

from swpc_core.errors import SwpcError
from swpc_lab import NET_HITS

Decorator = Callable[[Any], Any]
PATH = click.Path(path_type=Path, readable=False)  # the readers say what is wrong with a file
BESIDE = Path("*")
"""The value of `--report` or `--plot` without a file."""


class Command(click.Command):
    """Its docstring's first line is its summary, and its epilog holds examples."""

    def get_short_help_str(self, limit: int = 45) -> str:
        return (self.help or "").splitlines()[0]

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        formatter.write(f"\nExample:\n  {self.epilog}\n")


def command(*examples: str, cls: type[Command] = Command) -> Callable[[Any], Command]:
    """Makes a function the command that its examples call."""
    return click.command(examples[0].split()[1], cls=cls, epilog="\n  ".join(examples))


def together(*decorators: Decorator) -> Decorator:
    return lambda function: reduce(lambda inner, add: add(inner), decorators[::-1], function)


def given(options: Mapping[str, Any]) -> dict[str, Any]:
    """Without those that were left out, so that the Python function's defaults hold."""
    return {name: value for name, value in options.items() if value not in (None, ())}


def class_markers(text: str) -> dict[str, list[str]]:
    """`left=769,right=770`. A marker may hold commas, and a class may be named again."""
    found: dict[str, list[str]] = {}
    for entry in re.split(r",(?=[^,=]*=)", text):
        name, _, marker = (part.strip() for part in entry.partition("="))
        if not name or not marker:
            raise click.BadParameter(f"'{entry}' is not NAME=MARKER, as in left=769,right=770")
        found.setdefault(name, []).append(marker)
    return found


def interval(text: str) -> tuple[float, float]:
    try:
        start, end = map(float, text.split(":"))
    except ValueError:
        raise click.BadParameter(f"'{text}' is not START:END in seconds, as in 0:4") from None
    if not (math.isfinite(end - start) and start < end):
        raise click.BadParameter(f"the end of '{text}' must come after its start")
    return start, end


def non_negative(text: str) -> float:
    if not 0 <= (value := click.FLOAT(text)) < math.inf:
        raise click.BadParameter(f"{text} is negative or not finite")
    return value


def positive(text: str) -> float:
    if (value := non_negative(text)) == 0:
        raise click.BadParameter("it must be above zero")
    return value


def _share(text: str) -> float:
    value = non_negative(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    if value > 1:
        raise click.BadParameter(f"{text} is more than all; give a share, as in 0.6 or 60%")
    return value


def _names(text: str) -> tuple[str, ...]:
    return tuple(name.strip() for name in text.split(",") if name.strip())


names = partial(option, type=_names, metavar="A,B")
file = partial(option, type=PATH, metavar="FILE")
optional_file = partial(option, type=PATH, metavar="[FILE]", is_flag=False, flag_value=BESIDE)
marker = partial(option, multiple=True, metavar="MARKER")

recording = click.argument("recording", type=PATH, metavar="REC")
recordings = click.argument("recordings", type=PATH, nargs=-1, metavar="REC...")
rest = file(
    "--rest", multiple=True, help="a recording of pure rest, without markers; may be repeated"
)
force = option("--force", is_flag=True, help="replace the files to write if they exist")
scale = option(
    "--scale", type=positive, metavar="FACTOR", help="multiply the signal, if its unit is wrong"
)
threshold = option(
    "--threshold",
    type=non_negative,
    metavar="P",
    help="open the gate at this probability of imagery (default: as fitted)",
)
decoder = together(
    click.argument("decoder", type=PATH),
    file("--config", help="the config that defines a method of your own"),
    names("--exclude", default="", help="rebuild these channels from the others"),
)
net_hits = option(
    "--net-hits",
    type=_share,
    metavar="SHARE",
    help=f"the least net hits that the verdict asks for, as 0.6 or 60% (default: {NET_HITS:.0%})",
)
reading = together(  # one for each key of `inputs.Reading`
    option("--stream", metavar="NAME", help="the EEG stream, if an XDF has several"),
    names("--channel-names", help="names for all the channels, or all the electrodes, in order"),
    option("--rate", type=positive, metavar="HZ", help="the rate of a text or XDF file"),
    option(
        "--time-column", metavar="COLUMN", help="a table's times, by heading or number, or none"
    ),
    option("--marker-column", metavar="COLUMN", help="a table's markers, by heading or number"),
    names("--electrodes", help="a text file's columns of EEG, by heading or as in 2-9"),
    option("--unit", metavar="UNIT", help="the unit of those columns: V, mV, uV or nV"),
    scale,
)


def markers(*, required: bool = False) -> Decorator:
    return together(
        option(
            "--classes",
            type=class_markers,
            required=required,
            metavar="NAME=MARKER,...",
            help="each class and the marker that cues it; name a class again for a second marker",
        ),
        option(
            "--imagery",
            type=interval,
            required=required,
            metavar="START:END",
            help="the imagery, in seconds from the marker",
        ),
        marker("--ignore", help="its span is neither rest nor target; may be repeated"),
        marker("--sham", help="its cue asks for no imagery, so it is rest; may be repeated"),
        option(
            "--max-rest",
            "max_rest_s",
            type=positive,
            metavar="S",
            help="a longer pause between cues is a break, and not rest (default: a minute or more)",
        ),
    )


def check_output(
    path: Path, recordings: Iterable[Path], others: Iterable[Path | None], *, force: bool
) -> None:
    """Refuse to replace a file unless forced, and to replace an input at all."""
    from swpc_lab.readers.paths import parts_of, table_names

    target = path.resolve()
    inputs = [other for other in others if other is not None]
    for source in recordings:
        if source.is_dir() and source.suffix != ".mff":
            inputs += source.rglob("sub-*_task-*")
            continue
        inputs += parts_of(source)
        if target in (table.resolve() for table in table_names(source)):
            raise SwpcError(f"{path}: that name is for the markers of {source}; choose another")
    if any(target == source.resolve() or _same(target, source) for source in inputs):
        raise SwpcError(f"{path}: this command uses that file already; choose another name")
    if target.exists() and not target.is_file():
        raise SwpcError(f"{path}: a folder or a device; give the name of a file")
    if target.exists() and not force:
        raise SwpcError(f"{path}: it exists; add --force to replace it")
    folder = next(parent for parent in target.parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise SwpcError(f"{path}: cannot write into {folder}")


def _same(first: Path, second: Path) -> bool:
    return first.exists() and second.exists() and first.samefile(second)
