"""The events of an XDF marker stream, and whether they share the EEG's clock."""

from typing import Any

import numpy as np

from swpc_lab.readers.stamps import Timing, time_samples
from swpc_lab.readers.triggers import trigger_onsets

_UNIX_TIMES = 1e9
_SAMPLED_HZ = 10


def stream_events(stream: dict[str, Any], origin: str) -> tuple[np.ndarray, list[str]]:
    """Their stamps and their names."""
    stamps, values = stream["time_stamps"], stream["time_series"]
    rate = float(stream["info"]["nominal_srate"][0])
    # Some senders of sparse markers declare a rate all the same.
    sampled = _SAMPLED_HZ <= rate < len(stamps) and len(stamps) > np.ptp(stamps) * rate / 3
    if sampled:
        stamps = time_samples(stamps, rate).taken
    if sampled and not isinstance(values, list):
        events = trigger_onsets(values[:, 0], stream["info"]["name"][0] or "", origin)
    else:
        names = [_name(row) for row in values]
        held = [sampled and at > 0 and name == names[at - 1] for at, name in enumerate(names)]
        events = [(at, name) for at, name in enumerate(names) if name and not held[at]]
    return stamps[[at for at, _ in events]], [name for _, name in events]


def _name(row: list[str] | np.ndarray) -> str:
    if isinstance(row, list):
        return "/".join(text.strip() for text in row if text.strip())
    return f"{row[0]:.10g}"


def clock_fault(stream: dict[str, Any], stamps: np.ndarray, eeg: Timing) -> str:
    """Why the stream's markers can't be placed in the EEG, or ""."""
    name, start, end = stream["info"]["name"][0], eeg.taken.min(), eeg.taken.max()
    if len(stamps) and not ((stamps > start - 1) & (stamps < end)).any():
        return (
            f"no marker of stream '{name}' lies within the EEG, so their clocks must differ: the "
            f"EEG is stamped {_span(eeg.taken)}, and the markers {_span(stamps)}"
        )
    for at in np.flatnonzero(np.diff(eeg.taken) < -1):
        if ((stamps > eeg.taken[at + 1]) & (stamps < eeg.taken[at])).any():
            return (
                f"the EEG's clock was set back from {eeg.taken[at]:.0f} to {eeg.taken[at + 1]:.0f} "
                f"s, so the markers of stream '{name}' have no certain place"
            )
    return ""


def _span(stamps: np.ndarray) -> str:
    clock = "Unix time" if stamps.min() > _UNIX_TIMES else "LSL time"
    return f"from {stamps.min():.0f} to {stamps.max():.0f} s ({clock})"
