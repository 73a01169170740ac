"""From a rule to the function that does its job, with a log, and errors that show no traceback."""

import gc
import inspect
import json
import logging
import os
import sys
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from pydantic import validate_call

from swpc_core.errors import SwpcError, log
from swpc_core.steps.code import code_hash

FOLLOWED = "SWPC_FOLLOWED"
"""Set if the run itself tells the user of a failure, from the job's log."""


def describe_job(step: str, values: Mapping[str, Any], code: Iterable[str] = ()) -> str:
    """One string, because Snakemake compares params as a set of values without names.

    The hash stands in for Snakemake's own tracking of code, which misses imported modules. It
    covers `step`, a `module:function`, and the `code` that this loads by name.
    """
    job = {**values, "step": step, "code_hash": code_hash(step, *code)}
    text = json.dumps(job, sort_keys=True, default=vars)
    return text.replace("<", r"\u003c")  # Snakemake's report puts it inside a <script>


def keep_freed_memory() -> None:
    """glibc returns freed arrays of a few hundred kB to the system, and each step then pays to
    fault their pages in again. Freeing one large block raises that limit; elsewhere it is harmless.
    """
    bytes(31 * 2**20)


def run(snakemake: Any, **untracked: Any) -> None:
    """The function takes the rule's inputs, outputs and job values that it names, or else all
    `inputs` and `outputs` as lists.

    It also gets the `untracked` values, whose change reruns nothing.
    """
    os.environ["MNE_DONTWRITE_HOME"] = "true"
    job = json.loads(snakemake.params.job)
    step = resolve_name(job["step"])
    files = {
        name: path for name, path in (*snakemake.input.items(), *snakemake.output.items()) if path
    }
    given = (
        {"inputs": list(snakemake.input), "outputs": list(snakemake.output)}
        | files
        | job
        | untracked
    )
    arguments = {name: given[name] for name in inspect.signature(step).parameters if name in given}
    logging.raiseExceptions = False  # a full disk is reported once, by the write that fails
    keep_freed_memory()
    gc.freeze()  # spares the collector, now and at exit, all that the libraries made on import
    started = time.perf_counter()

    def told() -> bool:
        """A full disk may have had no room for the log."""
        return os.path.isfile(snakemake.log[0]) and "Error: " in Path(snakemake.log[0]).read_text(
            "utf-8"
        )

    try:
        logging.basicConfig(
            filename=snakemake.log[0],
            filemode="w",
            format="%(asctime)s %(message)s",
            encoding="utf-8",
        )
        logging.captureWarnings(True)
        log.setLevel(logging.INFO)
        validate_call(step)(**arguments)
    except (SwpcError, OSError) as error:
        log.error("Error: %s", error)
        sys.exit(1 if os.getenv(FOLLOWED) and told() else f"Error: {error}")
    except Exception as error:
        log.exception("The traceback:")
        log.error("Error: a fault in swpc: %r", error)
        raise
    elapsed = time.perf_counter() - started
    log.info("%s wrote %s in %.2f s", snakemake.rule, ", ".join(snakemake.output), elapsed)
