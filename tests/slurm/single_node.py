"""A real Slurm on this machine's loopback, for as long as a `with` block lasts. Needs root."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psutil

CONFIG = Path("/etc/slurm/slurm.conf")
"""The executor plugin drops SLURM_CONF, so the file must be at Slurm's default place."""
PROGRAMS = ("munged", "slurmctld", "slurmd", "sbatch", "srun", "squeue", "scancel", "scontrol")
PATIENCE_S = 120

SETTINGS = """\
# Written by swpc's tests, which remove it when they end.
ClusterName=swpc
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={controller_port}
SlurmdPort={node_port}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket={folder}/munge.socket
SlurmUser=root
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
MinJobAge=43200
KillWait=5
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=16000
PartitionName=test Nodes={host} Default=YES MaxTime=1-0 State=UP
"""


class Refused(Exception):
    """This machine must not, or cannot, be given a Slurm of the tests' own."""


def check_machine(config: Path) -> None:
    if os.path.lexists(config):
        raise Refused(f"{config} exists, and the tests leave a machine that has Slurm alone")
    if (
        os.getenv("SLURM_CONF")
        or os.getenv("SLURM_CONF_SERVER")
        or Path("/run/slurm/conf").exists()
    ):
        raise Refused("this machine is set up to use a Slurm cluster, and the tests leave it alone")
    if os.geteuid() != 0:
        raise Refused("starting Slurm needs root")
    if missing := [name for name in PROGRAMS if not shutil.which(name)]:
        raise Refused(f"{missing[0]} is missing; install slurmctld, slurmd, slurm-client and munge")


@contextmanager
def single_node(config: Path = CONFIG) -> Iterator[list[subprocess.Popen]]:
    """Yield the daemons. Cleaning up survives errors, Ctrl-C and SIGTERM."""
    check_machine(config)
    with ExitStack() as stack:
        previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
        stack.callback(signal.signal, signal.SIGTERM, previous)
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="swpc-slurm-")))
        folder.chmod(0o755)
        with config.open("x") as file:
            stack.callback(config.unlink)
            file.write(_settings(folder))
        daemons = [stack.enter_context(_munge(folder))]
        daemons += [stack.enter_context(_daemon(folder, n, "-D")) for n in ("slurmctld", "slurmd")]
        _wait(lambda: slurm("sinfo", "-h", "-o", "%T").strip() == "idle", folder)
        stack.callback(_cancel_all, folder)
        yield daemons


def slurm(*command: str) -> str:
    return subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_S).stdout


def _settings(folder: Path) -> str:
    with socket.create_server(("127.0.0.1", 0)) as a, socket.create_server(("127.0.0.1", 0)) as b:
        ports = {"controller_port": a.getsockname()[1], "node_port": b.getsockname()[1]}
    host = socket.gethostname().split(".")[0]
    # Under NoInAddrAny, Slurm listens on whatever address the host name has.
    if not socket.gethostbyname(socket.gethostname()).startswith("127."):
        raise Refused(f"Slurm would listen beyond loopback; map {host} to 127.0.0.1 in /etc/hosts")
    return SETTINGS.format(host=host, folder=folder, **ports)


@contextmanager
def _munge(folder: Path) -> Iterator[subprocess.Popen]:
    (folder / "munge.key").touch(0o600)
    (folder / "munge.key").write_bytes(os.urandom(128))
    files = {"key-file": "key", "socket": "socket", "pid-file": "pid", "seed-file": "seed"}
    options = [f"--{option}={folder}/munge.{suffix}" for option, suffix in files.items()]
    with _daemon(folder, "munged", "--foreground", *options) as daemon:
        _wait((folder / "munge.socket").exists, folder)
        yield daemon


@contextmanager
def _daemon(folder: Path, *command: str) -> Iterator[subprocess.Popen]:
    with (folder / f"{command[0]}.log").open("w") as log:
        daemon = subprocess.Popen(command, stdout=log, stderr=log, start_new_session=True)
    try:
        yield daemon
    finally:
        helpers = psutil.Process(daemon.pid).children() if daemon.poll() is None else []
        daemon.terminate()
        try:
            daemon.wait(20)
        except subprocess.TimeoutExpired:
            daemon.kill()
            daemon.wait()
        for helper in psutil.wait_procs(helpers, timeout=2)[1]:
            helper.kill()


def _cancel_all(folder: Path) -> None:
    slurm("scancel", "--partition=test")
    _wait(lambda: not slurm("squeue", "-h"), folder)


def _wait(condition, folder: Path) -> None:
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        if time.monotonic() > deadline:
            logs = "\n".join(log.read_text()[-2000:] for log in folder.glob("*.log"))
            raise TimeoutError(f"Slurm did not get ready:\n{logs}")
        time.sleep(0.2)
