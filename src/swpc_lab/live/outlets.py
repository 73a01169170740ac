"""What goes out: commands, scores and cues on LSL or UDP, and the state in the terminal."""

import json
import shutil
import socket
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from mne_lsl.lsl import StreamInfo, StreamOutlet

from swpc_core.errors import SwpcError, log
from swpc_lab.decoder.stream import Command

_REDRAW_S = 0.1
_CLEAR_LINE = "\r\x1b[K"


@dataclass(frozen=True)
class TimedCommand:
    command: Command
    due: float
    """When its last sample was due, on this machine's clock."""


def scores_name(commands: str) -> str:
    return f"{commands.removesuffix('-commands')}-scores"


def cues_name(stream: str) -> str:
    return f"{stream.partition('#')[0]}-cues"


class Outlets:
    def __init__(
        self,
        name: str,
        source: str,
        classes: Sequence[str],
        rate_hz: float,
        udp: tuple[str, int] | None = None,
    ) -> None:
        if not source or not name or source in (name, scores_name(name)):
            raise SwpcError("--stream and --publish: they need two different names")
        self._udp, self._udp_failed = udp and _datagrams(*udp), False
        self._commands = _markers(name, ["command"], f"swpc:{source}:{name}")
        name = scores_name(name)
        columns = ["gate", *(f"p({label})" for label in classes if len(classes) > 1)]
        info = StreamInfo(name, "Scores", len(columns), rate_hz, "float32", f"{source}:{name}")
        info.set_channel_names(columns)
        self._scores = StreamOutlet(info)

    def command(self, timed: TimedCommand) -> None:
        label, probability = timed.command.label, round(timed.command.probability, 3)
        self._commands.push_sample([label], timed.due)
        if self._udp:
            sender, address = self._udp
            message = {"command": label, "probability": probability, "time": timed.due}
            try:
                sender.sendto(json.dumps(message).encode(), address)
            except OSError as error:
                if not self._udp_failed:
                    log.warning(f"--udp: a command could not be sent: {error.strerror}")
                self._udp_failed = True

    def scores(self, values: np.ndarray, due: float) -> None:
        self._scores.push_sample(values, due)


def _markers(name: str, channels: list[str], source_id: str) -> StreamOutlet:
    """Its fixed id lets listeners reconnect when swpc is restarted."""
    info = StreamInfo(name, "Markers", len(channels), 0.0, "string", source_id)
    info.set_channel_names(channels)
    return StreamOutlet(info)


def _datagrams(host: str, port: int) -> tuple[socket.socket, tuple]:
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM)
    except (OSError, UnicodeError) as error:
        raise SwpcError(f"--udp: cannot find the host '{host}': {error}") from None
    family, *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    sender = socket.socket(family, socket.SOCK_DGRAM)
    sender.setblocking(False)
    return sender, address


class CueOutlet:
    """What the person is asked to do, and its side. The simulator follows it."""

    def __init__(self, stream: str) -> None:
        name = cues_name(stream)
        self._outlet = _markers(name, ["cue", "side"], f"swpc:{name}")

    def __call__(self, cue: str, side: str = "", at: float = 0.0) -> None:
        self._outlet.push_sample([cue, side], at)


class Display:
    """One line kept fresh on a terminal, or a line for each change in a log."""

    def __init__(self) -> None:
        self._terminal = sys.stderr.isatty()
        self.current = ""
        self._drawn_at = 0.0

    def state(self, state: str, detail: str = "") -> None:
        now = time.monotonic()
        if state != self.current:
            self.current = state
            self.event(state)
        elif self._terminal and detail and now - self._drawn_at >= _REDRAW_S:
            self._drawn_at = now
            width = shutil.get_terminal_size().columns - 1
            # The cursor goes back to the start, so that a stray line overwrites this one.
            print(f"{_CLEAR_LINE}{detail[:width]}", end="\r", file=sys.stderr, flush=True)

    def event(self, text: str) -> None:
        self.clear()
        print(f"{time.strftime('%H:%M:%S')} {text}", file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self._terminal:
            print(_CLEAR_LINE, end="", file=sys.stderr, flush=True)
