"""Let a job on a compute node record its own params.

Snakemake records them on the login node only. If it dies there, a job that goes on leaves files
that no later change of a setting would rerun.
"""

from unittest.mock import patch

from snakemake.persistence import PersistenceBase


def also_recording(finished):
    """A job does so by itself under --immediate-submit."""

    async def finish(persistence, job):
        with patch.object(workflow.remote_execution_settings, "immediate_submit", True):
            await finished(persistence, job)

    return finish


if workflow.remote_exec:
    PersistenceBase.finished = also_recording(PersistenceBase.finished)
