"""Where a montage's electrodes lie, as far as their names tell."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from mne.channels import make_standard_montage

from swpc_core.data.channels import canonical


@cache
def _positions() -> dict[str, np.ndarray]:
    places = make_standard_montage("colin27_1005").get_positions()["ch_pos"]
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
