"""Spare Snakemake the work that it would repeat for each of the paper's thousands of jobs.

Nothing here changes what runs, so on another version of Snakemake its internals are left alone.
tests/workflow/test_patches.py counts what each patch saves.
"""

import gc
import threading
from functools import cache

import snakemake

PATCHED_VERSION = "9.27."


def wake_once(scheduler, delay):
    """Each of Snakemake's rounds sets a timer for another, and each job starts one more such
    chain, until the scheduler takes a whole core. One pending timer is enough."""
    if pending := getattr(scheduler, "pending_wake_up", None):
        pending.cancel()
    scheduler.pending_wake_up = threading.Timer(delay, scheduler._open_jobs.release)
    scheduler.pending_wake_up.start()


def patch_snakemake():
    from snakemake import common, dag, rules
    from snakemake.scheduling.job_scheduler import JobScheduler

    JobScheduler._schedule_reevalutation = wake_once
    # It opens each job's script to see that it exists. All jobs share two scripts.
    dag.ScriptProcessor.process_job = lambda *_: None
    # It inspects the signature of every input, params and resource function, at each call.
    common.get_function_params = rules.get_function_params = cache(common.get_function_params)


if snakemake.__version__.startswith(PATCHED_VERSION):
    patch_snakemake()

# The graph is millions of objects that all stay alive, so searching it for garbage is in vain.
gc.set_threshold(1_000_000)
