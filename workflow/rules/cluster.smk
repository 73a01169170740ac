"""Mend three ways in which Snakemake and its Slurm plugin would spoil a run on a cluster.

These patch internals, so pyproject.toml bounds both versions, and tests/slurm tries each.
"""

import re
import threading
from contextlib import suppress

SUBMIT_LIMIT = re.compile(r"MaxSubmit|job submit limit")


def record_on_the_node():
    """Snakemake records a job's params on the login node only. If it dies there, a job that goes
    on leaves files that no later change of a setting would rerun."""
    from snakemake.persistence import PersistenceBase

    async def finish(persistence, job):
        settings = workflow.remote_execution_settings
        before, settings.immediate_submit = settings.immediate_submit, True  # then it records
        try:
            await finished(persistence, job)
        finally:
            settings.immediate_submit = before

    finished, PersistenceBase.finished = PersistenceBase.finished, finish


def mend_slurm():
    import snakemake_executor_plugin_slurm as slurm

    def wait_for_room(executor, submitted, msg):
        """The plugin takes a full queue for a failed job, which uses up the retries."""

        def submit():
            with suppress(RuntimeError):  # the run has ended
                executor._job_submission_executor.submit(executor.run_job, submitted.job)

        if not SUBMIT_LIMIT.search(msg):
            return report_error(executor, submitted, msg)
        timer = threading.Timer(workflow.executor_settings.init_seconds_before_status_checks, submit)
        timer.daemon = True
        timer.start()

    async def preempted_is_failed(*arguments):
        """The plugin waits for Slurm to resume it, which Slurm does only if it may requeue."""
        states, seconds = await query(*arguments)
        if states and workflow.executor_settings.no_requeue:
            states = {job: state.replace("PREEMPTED", "FAILED") for job, state in states.items()}
        return states, seconds

    report_error = slurm.Executor._report_job_error_threadsafe
    slurm.Executor._report_job_error_threadsafe = wait_for_room
    query, slurm.query_job_status = slurm.query_job_status, preempted_is_failed


if workflow.remote_exec:
    record_on_the_node()
else:
    mend_slurm()
