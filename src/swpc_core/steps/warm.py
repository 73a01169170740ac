"""Start this machine's jobs as forks of a process that has loaded the libraries.

A job is still a process of its own, and reads swpc's code afresh. It only skips the seconds that
torch, SciPy and pandas take to import, which for most jobs are more than their work.
"""

import multiprocessing
import os
import runpy
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager
from multiprocessing import connection, forkserver
from subprocess import CalledProcessError

LIBRARIES = (
    "snakemake.cli", "pydantic", "h5py", "safetensors.numpy", "threadpoolctl", "scipy.signal",
    "scipy.stats", "pandas", "jinja2", "matplotlib.figure", "matplotlib.backends.backend_agg",
    "matplotlib.backends.backend_pdf", "sklearn.discriminant_analysis", "numba.np.arraymath",
)  # fmt: skip
ONE_THREAD = ("OMP", "OPENBLAS", "MKL", "GOTO", "NUMEXPR")
_EXIT_CODES = threading.Lock()
"""Starting a process reads the others' exit codes, and the second thread to read one gets 255."""


def load_libraries(*, torch: bool) -> None:
    """They get one thread, as Snakemake would give each of these jobs."""
    os.environ.update({f"{name}_NUM_THREADS": "1" for name in ONE_THREAD})
    os.environ["VECLIB_MAXIMUM_THREADS"] = "1"
    multiprocessing.set_forkserver_preload([*LIBRARIES, *["torch"] * torch])
    forkserver.ensure_running()


def run_script(path: str, watched: Callable[[int], AbstractContextManager[object]]) -> None:
    """`watched` takes the job's process id, and lasts as long as the job."""
    process = multiprocessing.get_context("forkserver").Process(
        target=runpy.run_path, args=(path, None, "__main__")
    )
    with _EXIT_CODES:
        process.start()
    with watched(process.pid or 0):
        connection.wait([process.sentinel])
    with _EXIT_CODES:
        process.join()
    if process.exitcode:
        raise CalledProcessError(process.exitcode, path)
