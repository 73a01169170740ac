"""The signal check: each channel's place on the head, its state, and its last seconds."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from swpc_core.settings.settings import Filter
from swpc_core.signals.channels import seen_from_above
from swpc_core.signals.filtering import StreamFilter
from swpc_core.signals.recording import working_rate
from swpc_lab.live.amplifier import Amplifier
from swpc_lab.live.display import Display
from swpc_lab.quality.check import SignalCheck

SILENT_S = 0.7
"""The page says that the stream is lost when no sample has come for this long."""
_TRACE_S = 5
_TRACE_BAND_HZ = (1.0, 30.0)
_MOST_UV = 999

_places = cache(seen_from_above)


def no_signal(display: Display) -> str:
    return f"No signal: {display.current or 'looking for the stream'}."


def wrong_rate(rate_hz: float, declared_hz: float) -> str:
    return f"The signal is of no use: it comes at {rate_hz:.0f} Hz, but declares {declared_hz:g}."


def head_view(states: Mapping[str, str]) -> list[tuple[str, str, tuple[float, float] | None]]:
    """Each channel's name, state and place."""
    return list(zip(states, states.values(), _places(tuple(states)), strict=True))


class CheckScreen:
    def __init__(self, amplifier: Amplifier, mains_hz: float) -> None:
        self._rows, rate = list(amplifier.eeg), working_rate(amplifier.sfreq)
        names = [amplifier.channels[row] for row in self._rows]
        self._check = SignalCheck(amplifier.sfreq, names, mains_hz)
        band = Filter(band_hz=_TRACE_BAND_HZ)  # wider than the decoder's, so that blinks show
        self._wide = StreamFilter(band, amplifier.sfreq, rate, mains_hz, len(names))
        self._recent = np.full((len(names), round(_TRACE_S * rate)), np.nan)
        self._stride, self._seen = 1 + len(names) // 24, 0
        _places(tuple(names))

    def feed(self, samples: np.ndarray) -> None:
        eeg = samples[self._rows]
        self._check.push(eeg)
        wide, _ = self._wide(eeg)
        self._recent = np.hstack([self._recent, wide])[:, -self._recent.shape[1] :]
        self._seen += wide.shape[1]

    def view(self, *, traces: bool) -> dict[str, Any]:
        view: dict[str, Any] = {"channels": head_view(self._check.channel_states)}
        if traces:
            values = np.nan_to_num(self._recent[:, -self._seen % self._stride :: self._stride])
            view["traces"] = values.clip(-_MOST_UV, _MOST_UV).round().astype(int).tolist()
            view["trace_s"] = _TRACE_S
        return view
