"""Find, open and read Lab Streaming Layer streams."""

from collections.abc import Sequence
from ctypes import byref, c_double, c_void_p

import numpy as np
from mne_lsl.lsl import StreamInlet
from mne_lsl.lsl.load_liblsl import lib
from mne_lsl.lsl.stream_info import _BaseStreamInfo

from swpc_core.errors import SwpcError
from swpc_lab.readers.channels import microvolts_per
from swpc_lab.readers.paths import check_shape

_SEARCH_S = 1.0
_CONNECT_S = 5.0
_MOST_STREAMS = 1024


class Inlet:
    """A connection to an EEG stream. Its methods raise ConnectionError once the stream is gone."""

    def __init__(self, inlet: StreamInlet) -> None:
        info = inlet.get_sinfo(_CONNECT_S)
        self._inlet = inlet
        self.sfreq = float(info.sfreq)
        names = _padded(info.get_channel_names(), info.n_channels)
        self.channels = tuple(name or str(number) for number, name in enumerate(names, 1))
        kinds = _padded(info.get_channel_types(), info.n_channels)
        self.kinds, self.source_id = [(kind or "eeg").lower() for kind in kinds], info.source_id
        units = _padded(info.get_channel_units(), info.n_channels)
        self._microvolts = np.array([[microvolts_per(unit)] for unit in units])

    def pull(self, timeout_s: float) -> tuple[np.ndarray, np.ndarray]:
        """Wait for a sample, and take up to a second of those behind it.

        Returns µV as (channels, samples), and the sender's time stamps.
        """
        try:
            first, stamp = self._inlet.pull_sample(timeout_s)
            if stamp is None:
                return np.empty((len(self.channels), 0)), np.empty(0)
            others, stamps = self._inlet.pull_chunk(0.0, max(round(self.sfreq), 1))
        except RuntimeError as error:
            raise ConnectionError(str(error)) from error
        return np.vstack([first, others]).T * self._microvolts, np.append(stamp, stamps)

    @property
    def backlog_s(self) -> float:
        """How much signal has arrived and is still unread."""
        return float(self._inlet.samples_available / self.sfreq)

    def skip_backlog(self) -> None:
        self._inlet.flush()


def _padded(values: Sequence[str | None] | None, count: int) -> list[str | None]:
    return [*(values or []), *[None] * count][:count]


def find_streams() -> list[_BaseStreamInfo]:
    """Every stream that answers within a second.

    `resolve_streams` would merge senders that describe themselves alike. Given a name, it stops
    at the first answer, and fails on an apostrophe.
    """
    handles = (c_void_p * _MOST_STREAMS)()
    count = lib.lsl_resolve_all(byref(handles), _MOST_STREAMS, c_double(_SEARCH_S))
    return [_BaseStreamInfo(handle) for handle in handles[: max(count, 0)]]


def _long_names(info: _BaseStreamInfo) -> list[str]:
    return [f"{info.name}#{tag}" for tag in (info.source_id, info.hostname, info.stype) if tag]


def _how_to_choose(twins: list[_BaseStreamInfo]) -> str:
    names = [name for info in twins for name in _long_names(info)]
    own = [[name for name in _long_names(info) if names.count(name) == 1] for info in twins]
    choices = " or ".join(sorted(f"--stream '{unique[0]}'" for unique in own if unique))
    return f"choose with {choices}, or rename one" if choices else "stop or rename one"


def connect(name: str) -> Inlet | None:
    """Look for the stream for about a second. `name#tag` adds its source id, host or type."""
    found = [info for info in find_streams() if name in (info.name, *_long_names(info))]
    found = [info for info in found if info.sfreq > 0 and info.dtype != "string"] or found[:1]
    if len(found) > 1:
        hosts = " and ".join(info.hostname for info in found)
        raise SwpcError(
            f"stream '{name}': sent more than once, by {hosts}; {_how_to_choose(found)}"
        )
    if not found:
        return None
    info = found[0]
    if info.sfreq == 0 or info.dtype == "string":
        raise SwpcError(f"stream '{name}': it carries markers, not a regularly sampled signal")
    check_shape(info.n_channels, 1, info.sfreq, f"stream '{name}'")
    try:
        # LSL's own recovery would hide a restart, after which the channels may differ.
        inlet = StreamInlet(info, recover=False)
        inlet.open_stream(_CONNECT_S)
        return Inlet(inlet)
    except (TimeoutError, RuntimeError):
        return None


def visible_streams() -> list[str]:
    return sorted(f"'{info.name}' ({info.stype})" for info in find_streams())
