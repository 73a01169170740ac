"""How Numba compiles EEGNet's loops."""

import warnings
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from numba import njit

_SHARED = zlib.crc32(
    b"".join(Path(__file__).with_name(name).read_bytes() for name in ("compiling.py", "lanes.py"))
)
"""Numba's cache watches only a loop's own file. This goes into its name, for the other two."""


def compiled(*signatures: str) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Compile on import, so that no live decision waits. Keep the result on disk if possible."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        function.__qualname__ += f"_{_SHARED:08x}"
        try:
            return njit([*signatures], fastmath={"contract"}, cache=True)(function)
        except Exception:
            _warn_once()
            return njit([*signatures], fastmath={"contract"})(function)

    return decorate


@cache
def _warn_once() -> None:
    """Compiling makes Python forget the warnings that it has shown."""
    warnings.warn(
        "Numba's cache is damaged or cannot be written, so each start compiles anew. "
        "Set NUMBA_CACHE_DIR to an empty folder.",
        stacklevel=1,
    )
