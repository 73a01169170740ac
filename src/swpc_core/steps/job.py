"""What every job's script does around its one call: logging, and errors without a traceback."""

import gc
import json
import logging
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from swpc_core.errors import SwpcError
from swpc_core.memory import keep_freed_memory

logger = logging.getLogger("swpc_core")


@contextmanager
def running(job: Any) -> Iterator[dict[str, Any]]:
    """Yield the job's values. `job` has `rule`, `log`, `output` and `params.job`."""
    os.environ["MNE_DONTWRITE_HOME"] = "true"
    logging.raiseExceptions = False  # a full disk is reported once, by the write that fails
    keep_freed_memory()
    gc.freeze()  # spares the collector, now and at exit, all that the libraries made on import
    started = time.perf_counter()
    try:
        logging.basicConfig(
            filename=job.log[0], filemode="w", format="%(asctime)s %(message)s", encoding="utf-8"
        )
        logging.captureWarnings(True)
        logger.setLevel(logging.INFO)
        yield json.loads(job.params.job)
    except (SwpcError, OSError) as error:
        logger.error("Error: %s", error)
        sys.exit(f"Error: {error}")
    except Exception:
        logger.exception("A fault in swpc:")
        raise
    elapsed = time.perf_counter() - started
    logger.info("%s wrote %s in %.2f s", job.rule, ", ".join(job.output), elapsed)
