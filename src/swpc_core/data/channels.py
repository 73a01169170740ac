"""Match channels by name, whatever their order, case or decoration."""

import re
from collections.abc import Sequence

from swpc_core.errors import SwpcError

_PREFIX = re.compile(r"^EEG[\s:_.-]*(?=\w)")
_REFERENCE = re.compile(r"[\s:_-]+(REF|LE|AVG|AV|A1|A2|M1|M2|A1A2)$")
_UNIT = re.compile(r"\s*[(\[][uµμmn]?V[)\]]$", re.IGNORECASE)
_RENAMED = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}  # from 10-20 to 10-10


def canonical(name: str) -> str:
    """`C3..`, `EEG C3` and `c3-Ref` all give `C3`."""
    bare = _PREFIX.sub("", _UNIT.sub("", name.strip(" .\0")).upper())
    bare = re.sub(r"[\s._]", "", _REFERENCE.sub("", bare))
    return _RENAMED.get(bare, bare)


def among(names: Sequence[str], found: Sequence[str]) -> list[str]:
    """Those of the names that `found` has."""
    keys = {canonical(name) for name in found}
    return [name for name in names if canonical(name) in keys]


def match_channels(wanted: Sequence[str], found: Sequence[str], origin: str) -> list[int]:
    """The position in `found` of each wanted channel. An exact name wins over a similar one."""
    positions: list[int] = []
    missing = []
    keys = [canonical(name) for name in found]
    for name in wanted:
        key = canonical(name)
        matches = [i for i, other in enumerate(found) if other == name] or [
            i for i, other in enumerate(keys) if other == key
        ]
        if len(matches) > 1:
            twins = " and ".join(f"'{found[i]}'" for i in matches)
            raise SwpcError(f"{origin}: channel '{name}' could be {twins}; rename one")
        if matches and matches[0] in positions:
            raise SwpcError(f"{origin}: channel '{found[matches[0]]}' is asked for twice")
        positions += matches
        if not matches:
            missing.append(name)
    if missing:
        raise SwpcError(
            f"{origin}: missing channel {', '.join(missing)}; it has {', '.join(found)}"
        )
    return positions
