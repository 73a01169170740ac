"""What users are meant to read: the one exception, and the log that takes their notes."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

log = logging.getLogger("swpc_core")


class SwpcError(Exception):
    """Bad input or a failed step. The message names the file or key, and the cause."""


@contextmanager
def accessing(path: object) -> Iterator[None]:
    """Say in a message why the system cannot read this file."""
    try:
        yield
    except FileNotFoundError:
        raise SwpcError(f"{path}: no such file") from None
    except OSError as error:
        raise SwpcError(f"{path}: cannot read it: {error.strerror or error}") from error


def suggest(name: str, valid: Iterable[str]) -> str:
    """Propose the valid name nearest to `name`, or list them all if none is near."""
    by_lower_case = {choice.lower(): choice for choice in valid}
    near = get_close_matches(name.lower(), by_lower_case, n=1)
    if near:
        return f"did you mean '{by_lower_case[near[0]]}'?"
    return f"choose from {', '.join(by_lower_case.values())}"
