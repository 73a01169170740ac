"""Run a job for Snakemake: with a log, and with errors that show no traceback."""

import gc
import json
import logging
import os
import sys
import time
from pkgutil import resolve_name
from typing import Any

from pydantic import TypeAdapter

from swpc_core.errors import SwpcError
from swpc_core.memory import keep_freed_memory
from swpc_core.steps import jobs

logger = logging.getLogger("swpc_core")


def run(snakemake: Any, **untracked: Any) -> None:
    """The step also gets the `untracked` values, whose change reruns nothing."""
    os.environ["MNE_DONTWRITE_HOME"] = "true"
    values = json.loads(snakemake.params.job)
    job = TypeAdapter(getattr(jobs, values["kind"])).validate_python(values)
    step = resolve_name(job.step)
    logging.raiseExceptions = False  # a full disk is reported once, by the write that fails
    keep_freed_memory()
    gc.freeze()  # spares the collector, now and at exit, all that the libraries made on import
    started = time.perf_counter()
    try:
        logging.basicConfig(
            filename=snakemake.log[0],
            filemode="w",
            format="%(asctime)s %(message)s",
            encoding="utf-8",
        )
        logging.captureWarnings(True)
        logger.setLevel(logging.INFO)
        step(job, *snakemake.output, **untracked)
    except (SwpcError, OSError) as error:
        logger.error("Error: %s", error)
        sys.exit(f"Error: {error}")
    except Exception:
        logger.exception("A fault in swpc:")
        raise
    elapsed = time.perf_counter() - started
    logger.info("%s wrote %s in %.2f s", snakemake.rule, ", ".join(snakemake.output), elapsed)
