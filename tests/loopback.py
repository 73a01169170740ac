"""Confine Lab Streaming Layer to the loopback interface, on ports that nothing else uses."""

import os
import socket
import sys
from contextlib import ExitStack
from uuid import uuid4

PORTS = 33
"""Every wave of a search holds a port too. An outlet that finds none free can get lost."""
CONFIG = """\
[ports]
IPv6 = disable
MulticastPort = {first}
BasePort = {base}
PortRange = {count}
[multicast]
ResolveScope = machine
MachineAddresses = {{127.0.0.1}}
ListenAddress = 127.0.0.1
[lab]
KnownPeers = {{127.0.0.1}}
SessionID = {session}
[tuning]
MulticastMinRTT = 0.25
UnicastMinRTT = 0.25
[log]
level = -2
"""


def free_ports() -> int:
    """The first of a block of ports that can be bound."""
    for first in range(20_000 + os.getpid() % 300 * PORTS, 32_000, PORTS):
        try:
            with ExitStack() as stack:
                for port in range(first, first + PORTS):
                    for kind in (socket.SOCK_DGRAM, socket.SOCK_STREAM):
                        stack.enter_context(socket.socket(type=kind)).bind(("127.0.0.1", port))
            return first
        except OSError:
            continue
    raise OSError("no free ports")


def confine_lsl(folder):
    """liblsl reads its config once, so nothing may import it before this."""
    assert "mne_lsl" not in sys.modules
    first, config = free_ports(), folder / "lsl_api.cfg"
    config.write_text(
        CONFIG.format(first=first, base=first + 1, count=PORTS - 1, session=uuid4().hex)
    )
    os.environ["LSLAPICFG"] = str(config)
