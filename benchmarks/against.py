"""Run a benchmark in this checkout and in another, in short turns, so that both meet the same load.

For benchmarks that count CPU time: `python benchmarks/against.py ../other estimate.py`.
"""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

TURN_S = 0.5


def start(root: Path, script: str, *options: str) -> subprocess.Popen:
    command = [sys.executable, root / "benchmarks" / script, *options]
    environment = os.environ | {"PYTHONPATH": str(root / "src")}
    return subprocess.Popen(
        command, env=environment, stdout=subprocess.PIPE, text=True, process_group=0
    )


def main(other: str, *benchmark: str) -> None:
    roots = (Path(other).resolve(), Path(__file__).resolve().parents[1])
    runs = [start(root, *benchmark) for root in roots]
    try:
        while going := [run for run in runs if run.poll() is None]:
            for run in going:
                os.killpg(run.pid, signal.SIGCONT)
                with suppress(subprocess.TimeoutExpired):
                    run.wait(TURN_S)
                if run.returncode is None:
                    os.killpg(run.pid, signal.SIGSTOP)
    finally:
        for run in runs:
            if run.poll() is None:
                os.killpg(run.pid, signal.SIGKILL)
    for root, run in zip(roots, runs, strict=True):
        print(f"{root}:\n{run.communicate()[0]}")
    sys.exit(any(run.returncode for run in runs))


if __name__ == "__main__":
    main(*sys.argv[1:])
