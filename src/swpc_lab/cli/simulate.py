"""`swpc simulate`: an amplifier with a simulated person."""

import math
import time
from argparse import Namespace

from swpc_lab.cli.serving import stop_on_signals
from swpc_lab.live.outlets import Display
from swpc_lab.live.simulator import Simulator


def run(args: Namespace) -> None:
    simulator = Simulator(args.stream, Display().event, args.dead, args.seed)
    deadline = time.monotonic() + (args.duration or math.inf)
    with stop_on_signals() as stop:
        simulator.run(lambda: stop.is_set() or time.monotonic() > deadline)
