"""The one exception that users are meant to read."""

from collections.abc import Iterable
from difflib import get_close_matches


class SwpcError(Exception):
    """Bad input or a failed step. The message names the file or key, and the cause."""


def suggest(name: str, valid: Iterable[str]) -> str:
    """Propose the valid name nearest to `name`, or list them all if none is near."""
    by_lower_case = {choice.lower(): choice for choice in valid}
    near = get_close_matches(name.lower(), by_lower_case, n=1)
    if near:
        return f"did you mean '{by_lower_case[near[0]]}'?"
    return f"choose from {', '.join(by_lower_case.values())}"
