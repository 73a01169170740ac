"""Match channels by name, whatever their order, case or decoration."""

import re
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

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


MONTAGE = "colin27_1005"
MOTOR_M = 0.06
"""An electrode this near to C3, Cz or C4 lies over motor cortex."""


@cache
def _positions() -> dict[str, np.ndarray]:
    from mne.channels import make_standard_montage  # slow to load, and planning needs none

    places = make_standard_montage(MONTAGE).get_positions()["ch_pos"]
    return {canonical(name): place for name, place in places.items()}


def distances(targets: Sequence[str], channels: Sequence[str]) -> np.ndarray:
    """Metres from each target to each channel, (targets, channels).

    Equal names are 0 apart. Otherwise a name outside the 10-05 system is infinitely far.
    """
    table = np.full((len(targets), len(channels)), np.inf)
    for row, target in enumerate(map(canonical, targets)):
        for column, channel in enumerate(map(canonical, channels)):
            if target == channel:
                table[row, column] = 0
            elif {target, channel} <= _positions().keys():
                table[row, column] = np.linalg.norm(_positions()[target] - _positions()[channel])
    return table


def is_standard(channels: Sequence[str]) -> bool:
    """Most names belong to the 10-05 system. A few may match by chance, as BioSemi's C1 to C6."""
    return 2 * sum(canonical(name) in _positions() for name in channels) > len(channels)


def opposite(channel: str) -> str:
    """The canonical name of the electrode across the midline: C4 for C3, CZ for Cz."""
    return re.sub(
        r"\d+", lambda n: str(int(n[0]) + (1 if int(n[0]) % 2 else -1)), canonical(channel)
    )


def around_motor_cortex(
    channels: Sequence[str], count: int, merit: Callable[[], np.ndarray] | None = None
) -> list[int]:
    """At most `count` channels, nearest to C3, Cz and C4, without parting opposite ones.

    If most names don't tell, the motor electrodes among them still come first. Half of the others
    are those of the highest `merit`. Those tend to lie together, so the rest come evenly.
    """
    apart = distances(("C3", "Cz", "C4"), channels).min(axis=0)
    order = apart.argsort(kind="stable").tolist()
    if is_standard(channels) or len(channels) <= count:
        left_out = {canonical(channels[row]) for row in order[count:]}
        paired = [row for row in order[:count] if opposite(channels[row]) not in left_out]
        return sorted(paired or order[:count])
    kept = [row for row in order[:count] if apart[row] <= MOTOR_M]
    if merit:
        best = [row for row in (-merit()).argsort(kind="stable").tolist() if row not in kept]
        kept += best[: (count - len(kept) + 1) // 2]
    others = np.delete(np.arange(len(channels)), kept)
    places = np.linspace(0, len(others) - 1, count - len(kept)).round().astype(int)
    return sorted([*kept, *others[places].tolist()])


def seen_from_above(channels: Sequence[str]) -> list[tuple[float, float] | None]:
    """Each channel's place with Cz in the middle, the nose up, and Fpz and T8 about 1 away."""
    if not is_standard(channels):
        return [None] * len(channels)
    known = _positions()
    middle = (known["FPZ"] + known["OZ"]) / 2
    right, front = known["T8"] - known["T7"], known["FPZ"] - known["OZ"]
    axes = np.linalg.inv(np.array([right / 2, front / 2, known["CZ"] - middle]))

    def flattened(place: np.ndarray) -> tuple[float, float]:
        x, y, z = (place - middle) @ axes
        size = np.arctan2(np.hypot(x, y), z) / (np.pi / 2) / max(np.hypot(x, y), 1e-9)
        return round(float(x * size), 3), round(float(y * size), 3)

    return [flattened(known[key]) if key in known else None for key in map(canonical, channels)]
