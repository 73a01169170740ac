"""Where commands, scores and cues go."""

import json
import logging
import socket
from collections.abc import Sequence

import numpy as np
from mne_lsl.lsl import StreamInfo, StreamOutlet

from swpc_core.errors import SwpcError
from swpc_lab.live.lsl import command_outlet
from swpc_lab.live.session import TimedCommand

log = logging.getLogger("swpc_core")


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
        self._commands = command_outlet(name, source)
        name = scores_name(name)
        info = StreamInfo(name, "Scores", 1 + len(classes), rate_hz, "float32", f"{source}:{name}")
        info.set_channel_names(["gate", *(f"p({label})" for label in classes)])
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
        info = StreamInfo(name, "Markers", 2, 0.0, "string", f"swpc:{name}")
        info.set_channel_names(["cue", "side"])
        self._outlet = StreamOutlet(info)

    def __call__(self, cue: str, side: str = "", at: float = 0.0) -> None:
        self._outlet.push_sample([cue, side], at)
