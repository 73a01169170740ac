"""A value for each channel: on the scalp where the names give positions, and else as bars."""

from collections.abc import Sequence
from functools import cache

import mne
import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Normalize

from swpc_core.data.channels import canonical
from swpc_core.data.montage import MONTAGE
from swpc_core.report.drawing import printable

COLOUR_MAP = "RdBu_r"
FEWEST_PLACES = 4
MOST_NAMES = 22
RING = ("Fpz", "T7", "Oz", "T8")


@cache
def places(channels: tuple[str, ...]) -> mne.Info | None:
    """None unless every channel has a place of its own, and they span an area."""
    montage = mne.channels.make_standard_montage(MONTAGE)
    standard = {canonical(name): name for name in montage.ch_names}
    names = [standard.get(canonical(name)) for name in channels]
    if None in names or len(set(names)) < max(len(names), FEWEST_PLACES):
        return None
    if len({str(name).rstrip("0123456789zh") for name in names}) == 1:  # one row, or BioSemi's C
        return None
    return mne.create_info(names, 100, "eeg").set_montage(montage, verbose="error")


@cache
def _sphere() -> tuple[float, ...]:
    """The head's outline lies a little outside the ring of the 10-20 system."""
    ring = np.array([channel["loc"][:3] for channel in places(RING)["chs"]])  # type: ignore[index]
    return (*ring.mean(axis=0) - [0, 0, 0.015], np.ptp(ring[:, 1]) / 2)


def draw(axes: Axes, values: np.ndarray, channels: Sequence[str], limit: float) -> None:
    names, info = [printable(name.strip(". "))[:14] for name in channels], places(tuple(channels))
    if info is None:
        colours = colormaps[COLOUR_MAP](Normalize(-limit, limit)(values))
        axes.barh(range(len(names)), values, color=colours, edgecolor="0.3", linewidth=0.4)
        axes.axvline(0, color="0.3", linewidth=0.6)
        axes.set_yticks(range(len(names)), names, size=6)
        axes.set(xlim=(-limit, limit), ylim=(len(names) - 0.4, -0.6))
        return
    named = len(names) <= MOST_NAMES
    mne.viz.plot_topomap(
        values,
        info,
        axes=axes,
        names=[name if named or canonical(name) in ("C3", "C4") else "" for name in names],
        sensors=not named,
        cmap=COLOUR_MAP,
        vlim=(-limit, limit),
        contours=0,
        extrapolate="local" if named else "head",
        sphere=_sphere(),
        show=False,
    )
    for text in axes.texts:
        text.set_fontsize(5.5)
