"""Turn the text of command-line options into values."""

import math
import re
from argparse import ArgumentTypeError


def classes(text: str) -> dict[str, list[str]]:
    """`left=769,right=770`. A marker may hold commas, and a class may be named again."""
    found: dict[str, list[str]] = {}
    for entry in re.split(r",(?=[^,=]*=)", text):
        name, _, marker = (part.strip() for part in entry.partition("="))
        if not name or not marker:
            raise ArgumentTypeError(f"'{entry}' is not NAME=MARKER, as in left=769,right=770")
        found.setdefault(name, []).append(marker)
    return found


def interval(text: str) -> tuple[float, float]:
    try:
        start, end = (float(part) for part in text.split(":"))
    except ValueError:
        raise ArgumentTypeError(f"'{text}' is not START:END in seconds, as in 0:4") from None
    if not (math.isfinite(end - start) and start < end):
        raise ArgumentTypeError(f"the end of '{text}' must come after its start")
    return start, end


def names(text: str) -> tuple[str, ...]:
    return tuple(name.strip() for name in text.split(",") if name.strip())


def non_negative(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        raise ArgumentTypeError(f"'{text}' is not a number") from None
    if not 0 <= value < math.inf:
        raise ArgumentTypeError(f"{text} is negative or not finite")
    return value


def positive(text: str) -> float:
    if (value := non_negative(text)) == 0:
        raise ArgumentTypeError("it must be above zero")
    return value
