"""A value for each channel: on the scalp where the names give positions, and else as bars."""

from collections.abc import Sequence
from functools import cache

import mne
import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.patheffects import withStroke

from swpc_core.signals.channels import MONTAGE, canonical, is_standard
from swpc_core.tables.drawing import printable
from swpc_lab.page.markup import plain

COLOUR_MAP = "RdBu_r"
FEWEST_PLACES = 4
NARROWEST_M = 0.03
"""Electrodes in one row or column span no area."""
MOST_NAMES = 22
RING = ["Fpz", "T7", "Oz", "T8"]


@cache
def places(channels: tuple[str, ...]) -> tuple[list[int], mne.Info] | None:
    """The rows that have a place, and those places. None if they make no map."""
    montage = mne.channels.make_standard_montage(MONTAGE)
    standard = {canonical(name): name for name in montage.ch_names}
    keys = [canonical(name) for name in channels]
    rows = {standard[key]: row for row, key in enumerate(keys) if key in standard}
    if not is_standard(channels) or len(rows) < FEWEST_PLACES:
        return None
    info = mne.create_info(list(rows), 100, "eeg").set_montage(montage, verbose="error")
    extent = np.ptp([channel["loc"][:2] for channel in info["chs"]], axis=0)
    return (list(rows.values()), info) if extent.min() > NARROWEST_M else None


@cache
def _sphere() -> tuple[float, ...]:
    """The head's outline lies a little outside the ring of the 10-20 system."""
    info = mne.create_info(RING, 100, "eeg").set_montage(MONTAGE, verbose="error")
    ring = np.array([channel["loc"][:3] for channel in info["chs"]])
    return (*ring.mean(axis=0) - [0, 0, 0.02], np.ptp(ring[:, 1]) / 2)


def draw(axes: Axes, values: np.ndarray, channels: Sequence[str], limit: float) -> None:
    names, found = [printable(plain(name))[:14] for name in channels], places(tuple(channels))
    if found is None:
        colours = colormaps[COLOUR_MAP](Normalize(-limit, limit)(values))
        axes.barh(range(len(names)), values, color=colours, edgecolor="0.3", linewidth=0.4)
        axes.axvline(0, color="0.3", linewidth=0.6)
        axes.set_yticks(range(len(names)), names, size=6)
        axes.set(xlim=(-limit, limit), ylim=(len(names) - 0.4, -0.6))
        return
    rows, info = found
    names, values = [names[row] for row in rows], values[rows]
    named = len(names) <= MOST_NAMES
    mne.viz.plot_topomap(
        values,
        info,
        axes=axes,
        names=[name if named or canonical(name) in ("C3", "C4") else "" for name in names],
        cmap=COLOUR_MAP,
        vlim=(-limit, limit),
        contours=0,
        extrapolate="local",
        sphere=_sphere(),
        show=False,
    )
    for text in axes.texts:
        text.set(
            fontsize=5.5, va="bottom", path_effects=[withStroke(linewidth=1.2, foreground="white")]
        )
