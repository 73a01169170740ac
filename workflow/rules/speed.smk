"""Spare Snakemake and the jobs the work that they would repeat thousands of times.

Nothing here changes what runs, so on another version of Snakemake its internals are left alone.
tests/workflow/test_patches.py shows what each patch saves.
"""

import gc
from contextlib import nullcontext
from functools import cache

import snakemake

from swpc_core.steps import warm

PATCHED = snakemake.__version__.startswith("9.27.")
FEWEST_WARM_JOBS = 5
"""Fewer start sooner by themselves."""


def start_jobs_warm(jobs):
    from snakemake.benchmark import benchmarked
    from snakemake.script import PythonScript

    def execute(script, path, edit=False):
        if script.conda_env or script.container_img or script.env_modules:
            return cold(script, path, edit)
        record = script.bench_record
        warm.run_script(path, lambda pid: benchmarked(pid, record) if record else nullcontext())

    if PATCHED and workflow.local_exec and len(jobs) >= FEWEST_WARM_JOBS:
        warm.load_libraries(torch=any("train" in job.name or "refine" in job.name for job in jobs))
        cold, PythonScript.execute_script = PythonScript.execute_script, execute


def patch_planning():
    from snakemake import common, dag, rules

    # It opens each job's script to see that it exists. All jobs share two scripts.
    dag.ScriptProcessor.process_job = lambda *_: None
    # It inspects the signature of every input, params and resource function, at each call.
    common.get_function_params = rules.get_function_params = cache(common.get_function_params)


def drop_default_rate_limit():
    """No run starts 100 jobs a second, but under any limit each round of the scheduler sets a
    timer for another, and each job starts one more such chain, until they take a whole core."""
    limit = workflow.scheduler.job_rate_limiter
    if PATCHED and limit and (limit.max_jobs, limit.timespan) == (100, 1):
        workflow.scheduler.job_rate_limiter = None


if PATCHED:
    patch_planning()

# The graph is millions of objects that all stay alive, so searching it for garbage is in vain.
gc.set_threshold(1_000_000)
