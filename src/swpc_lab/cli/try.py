"""`swpc try`: the simulator and a short calibration, in one command."""

import os
import threading
from argparse import Namespace

from swpc_lab.cli import record
from swpc_lab.live.simulator import Simulator


def run(args: Namespace) -> None:
    args.stream, done = f"swpc-try-{os.getpid()}", threading.Event()
    simulator = Simulator(args.stream, lambda text: None)
    sending = threading.Thread(target=simulator.run, args=[done.is_set])
    sending.start()
    try:
        record.run(args)
    finally:
        done.set()
        sending.join()
