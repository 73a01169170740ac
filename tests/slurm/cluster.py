"""A real Slurm with two nodes on loopback, for as long as a `with` block lasts. Needs root."""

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
NODES = ("first", "second")
PATIENCE_S = 120

SETTINGS = """\
# Written by swpc's tests, which remove it when they end.
ClusterName=swpc
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={controller_port}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket={folder}/munge.socket
SlurmUser=root
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool.%n
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.%n.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
MinJobAge=43200
KillWait=5
PreemptType=preempt/partition_prio
PreemptMode=CANCEL
NodeName=DEFAULT CPUs=1 RealMemory=8000
NodeName=first NodeHostname={host} NodeAddr=127.0.0.1 Port={first_port}
NodeName=second NodeHostname={host} NodeAddr=127.0.0.1 Port={second_port}
PartitionName=test Nodes=ALL Default=YES MaxTime=1-0 PriorityTier=1
PartitionName=urgent Nodes=ALL MaxTime=1-0 PriorityTier=2 PreemptMode=OFF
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
def two_nodes(config: Path = CONFIG) -> Iterator[list[subprocess.Popen]]:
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
        commands = [("slurmctld", "-D"), *(("slurmd", "-D", "-N", node) for node in NODES)]
        daemons += [stack.enter_context(_daemon(folder, *command)) for command in commands]
        _wait(lambda: set(slurm("sinfo", "-h", "-o", "%T").split()) == {"idle"}, folder)
        stack.callback(_cancel_all, folder)
        yield daemons


def slurm(*command: str) -> str:
    return subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_S).stdout


def _settings(folder: Path) -> str:
    with ExitStack() as held:
        ports = {
            f"{name}_port": held.enter_context(
                socket.create_server(("127.0.0.1", 0))
            ).getsockname()[1]
            for name in ("controller", *NODES)
        }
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
    with (folder / f"{command[0]}.log").open("a") as log:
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
    slurm("scancel", "--user=root")
    _wait(lambda: not slurm("squeue", "-h"), folder)


def _wait(condition, folder: Path) -> None:
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        if time.monotonic() > deadline:
            logs = "\n".join(log.read_text()[-2000:] for log in folder.glob("*.log"))
            raise TimeoutError(f"Slurm did not get ready:\n{logs}")
        time.sleep(0.2)
