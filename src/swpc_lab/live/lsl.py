"""Find, open and read Lab Streaming Layer streams."""

from contextlib import suppress
from ctypes import byref, c_double, c_void_p

import numpy as np
from mne_lsl.lsl import StreamInlet
from mne_lsl.lsl.load_liblsl import lib
from mne_lsl.lsl.stream_info import _BaseStreamInfo

from swpc_core.errors import SwpcError
from swpc_lab.readers.channels import microvolts_per
from swpc_lab.readers.paths import check_shape
from swpc_lab.readers.table import decode

_SEARCH_S = 1.0
_CONNECT_S = 5.0
_MOST_STREAMS = 1024


class Found(_BaseStreamInfo):
    """A stream's description. mne-lsl insists on UTF-8, but Windows senders use their code page."""

    name = property(lambda self: decode(lib.lsl_get_name(self._obj)))
    stype = property(lambda self: decode(lib.lsl_get_type(self._obj)))
    source_id = property(lambda self: decode(lib.lsl_get_source_id(self._obj)))
    hostname = property(lambda self: decode(lib.lsl_get_hostname(self._obj)))


class Inlet:
    """A connection to an EEG stream. Its methods raise ConnectionError once the stream is gone."""

    def __init__(self, inlet: StreamInlet, source_id: str) -> None:
        info = inlet.get_sinfo(_CONNECT_S)
        self._inlet, self.sfreq, self.source_id = inlet, float(info.sfreq), source_id
        names, kinds, units = (_channel_field(info, key) for key in (b"label", b"type", b"unit"))
        self.channels = tuple(name or str(number) for number, name in enumerate(names, 1))
        self.kinds = [kind.lower() or "eeg" for kind in kinds]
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


def _channel_field(info: _BaseStreamInfo, key: bytes) -> list[str]:
    """One for each channel, and "" where the description has none."""
    values, channel = [], info.desc.child("channels").child("channel")
    for _ in range(info.n_channels):
        values.append("" if channel.empty() else decode(lib.lsl_child_value_n(channel.e, key)))
        channel = channel.next_sibling()
    return values


def find_streams() -> list[Found]:
    """Every stream that answers within a second.

    `resolve_streams` would merge senders that describe themselves alike. Given a name, it stops
    at the first answer, and fails on an apostrophe.
    """
    handles = (c_void_p * _MOST_STREAMS)()
    count = lib.lsl_resolve_all(byref(handles), _MOST_STREAMS, c_double(_SEARCH_S))
    found = []
    for handle in handles[: max(count, 0)]:
        with suppress(KeyError):  # a kind of value that LSL doesn't define
            found.append(Found(handle))
    return found


def _long_names(info: Found) -> list[str]:
    return [f"{info.name}#{tag}" for tag in (info.source_id, info.hostname, info.stype) if tag]


def _how_to_choose(twins: list[Found]) -> str:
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
        return Inlet(inlet, info.source_id)
    except (TimeoutError, RuntimeError):
        return None


def visible_streams() -> list[str]:
    return sorted(f"'{info.name}' ({info.stype})" for info in find_streams())
