"""Keep the jobs on compute nodes true to the run that submitted them.

Each such job starts Snakemake anew, perhaps hours later, and reads the Snakefile again.
"""

import json
import os
from unittest.mock import patch

from snakemake.persistence import PersistenceBase

SUBMITTED_CONFIG = "SWPC_SUBMITTED_CONFIG"


def also_recording(finished):
    """Snakemake records a job's params on the login node only. If it dies there, a job that goes
    on leaves files that no later change of a setting would rerun. So the job records them itself,
    as it does under --immediate-submit."""

    async def finish(persistence, job):
        with patch.object(workflow.remote_execution_settings, "immediate_submit", True):
            await finished(persistence, job)

    return finish


if workflow.remote_exec:
    PersistenceBase.finished = also_recording(PersistenceBase.finished)
    if submitted := os.getenv(SUBMITTED_CONFIG):  # the config files may have been edited since
        config.clear()
        config.update(json.loads(submitted))
else:
    os.environ[SUBMITTED_CONFIG] = json.dumps(config, default=str)
