"""How Numba compiles EEGNet's loops."""

from collections.abc import Callable
from typing import Any

from numba import njit


def compiled(*signatures: str) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Compile on import, so that no live decision waits. Keep the result on disk if possible."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        try:
            return njit([*signatures], fastmath={"contract"}, cache=True)(function)
        except Exception:  # no place for a cache, or a damaged one
            return njit([*signatures], fastmath={"contract"})(function)

    return decorate
