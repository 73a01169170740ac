"""The state of each channel of a raw signal, where there is no decoder."""

from collections.abc import Sequence

import numpy as np

from swpc_core.errors import SwpcError
from swpc_core.settings.settings import Filter
from swpc_core.signals.filtering import StreamFilter
from swpc_core.signals.prepare import CHUNK
from swpc_core.signals.recording import Recording, working_rate
from swpc_lab import MAINS_HZ
from swpc_lab.quality.limits import Limits
from swpc_lab.quality.monitor import Change, Monitor, spells, times


class SignalCheck:
    """Compares each channel with the others, and with its own past."""

    def __init__(self, sfreq: float, channels: Sequence[str], mains_hz: float = MAINS_HZ) -> None:
        rate = working_rate(sfreq)
        self._filter = StreamFilter(Filter(), sfreq, rate, mains_hz, len(channels))
        self.monitor = Monitor(channels, rate, Limits(), rebuild=False)

    def push(self, chunk: np.ndarray) -> np.ndarray:
        """Take (channels, samples) in µV. Return which samples at the working rate are clean."""
        return self.monitor(*self._filter(chunk))[1]

    @property
    def channel_states(self) -> dict[str, str]:
        return self.monitor.states


def check_recording(recording: Recording) -> tuple[dict[str, str], float]:
    """Each channel's state in words, and the share of the samples that are not clean."""
    check, samples = SignalCheck(recording.sfreq, recording.channels), recording.signal.shape[1]
    if samples < 2 * recording.sfreq:
        raise SwpcError("it is shorter than 2 s")
    changes: list[Change] = []
    check.monitor.on_change = changes.append
    clean = [check.push(recording.signal[:, at : at + CHUNK]) for at in range(0, samples, CHUNK)]
    found: dict[str, list[str]] = {name: [] for name in recording.channels}
    for (name, state), spans in spells(changes, samples / recording.sfreq).items():
        found[name].append(f"{state} at {times(spans)}")
    states = {name: "; ".join(words) or "good" for name, words in found.items()}
    return states, float(1 - np.concatenate(clean).mean())
