"""Find the markers that a name stands for, and list those that a recording has."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

from swpc_lab.readers.content import Marker

_LISTED = 30


def count_markers(markers: Sequence[Marker]) -> Counter[str]:
    """How often each marker occurs, with its code where it has one."""
    return Counter(f"{m.name} = {m.code}" if m.code else m.name for m in markers)


def select(markers: Sequence[Marker], name: str) -> list[Marker]:
    """The markers that `name` stands for. An exact name wins over a similar one."""
    if exact := [marker for marker in markers if marker.name == name]:
        return exact
    key = _key(name)
    return [m for m in markers if key in _spellings(m.name) or (m.code and key == _key(m.code))]


def _key(name: str) -> str:
    """Drop letter case, spaces, and the ways of writing a whole number."""
    bare = "".join(unicodedata.normalize("NFKC", name).casefold().split())
    return re.sub(r"^0*(\d+)([.,]0+)?$", r"\1", bare)


@lru_cache(maxsize=4096)
def _spellings(name: str) -> frozenset[str]:
    """The name, and its parts between slashes. BrainVision's `Stimulus/S  7` is also `7`."""
    keys = {_key(name), *map(_key, name.split("/"))}
    if stimulus := re.fullmatch(r"stimulus/s(\d+)", _key(name)):
        keys.add(_key(stimulus[1]))
    return frozenset(keys)


def listing_of(markers: Sequence[Marker]) -> str:
    counts = count_markers(markers)
    if not counts:
        return "it has no markers at all, nor a table of events beside it"
    listed = ", ".join(f"'{name}' ({n}×)" for name, n in sorted(counts.most_common(_LISTED)))
    more = f" and {len(counts) - _LISTED} more" if len(counts) > _LISTED else ""
    return f"the markers found are {listed}{more}"
