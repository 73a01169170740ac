"""Notice cues that nobody listed, whose imagery would be learnt and scored as rest."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from swpc_core.signals.recording import Cue
from swpc_lab.readers.content import Marker

_NO_IMAGERY = re.compile(
    r"t0|.*(rest|idle|relax|baseline|pause|break|fixation|cross|boundary|segment).*|"
    r"(.*[\W_])?(end|stop|off)([\W_].*)?",
    re.IGNORECASE,
)
_LIKE_A_CLASS = 0.4, 1.5
"""A cue comes about as often as a class. A beep or a trial's start comes with every class."""


def unlisted_cues(
    others: Sequence[Marker], cues: Sequence[Cue], imagery_s: tuple[float, float]
) -> dict[str, int]:
    """Of the markers without a meaning, those that come like a cue, and how often."""
    sizes = Counter(cue.label for cue in cues if cue.label).values()
    if not sizes:
        return {}
    least, most = max(_LIKE_A_CLASS[0] * min(sizes), 2), _LIKE_A_CLASS[1] * max(sizes)
    starts, ends = np.array([(cue.onset_s, cue.onset_s + cue.duration_s) for cue in cues]).T
    found = {}
    for name, count in Counter(marker.name for marker in others if not marker.bad).items():
        if least <= count <= most and not _NO_IMAGERY.fullmatch(name):
            spans = np.array([[m.onset_s] for m in others if m.name == name]) + imagery_s
            touching = (spans[:, :1] < ends - 0.25) & (spans[:, 1:] > starts + 0.25)
            if touching.any(axis=1).mean() < 0.5:
                found[name] = count
    return found


def run_together(cues: Sequence[Marker]) -> int:
    """How many held labels seem to span several trials. `cues` are in time order.

    Where each label lasts until the next, two trials of one class look like one.
    """
    lengths = np.array([marker.duration_s for marker in cues[:-1]])
    adjoining = np.abs(np.diff([marker.onset_s for marker in cues]) - lengths) < 0.05
    if 2 * adjoining.sum() <= len(lengths):
        return 0
    return int(np.sum(lengths > 1.8 * np.quantile(lengths, 0.25, method="lower")))
