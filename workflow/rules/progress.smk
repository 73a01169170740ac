"""Say what a run will cost and how far it is, and let no outdated table pass for a current one."""

from snakemake.logging import logger as snakemake_logger
from snakemake.settings.enums import Quietness

from swpc_core.steps import progress

FOLLOWERS = []


def describe(job):
    name = " ".join([job.name, *map(unslug, job.wildcards)])
    files = [str(file) for file in job.output]
    return progress.Job(name, files, str(job.log[0]), seconds_of(job.wildcards))


def follow(jobs):
    graph, shown = workflow.dag, workflow.output_settings
    current = [str(file) for job in graph.jobs if not graph.needrun(job) for file in job.output]
    workers = workflow.resource_settings.nodes if not workflow.local_exec else None
    journal = progress.Journal(
        config,
        {str(graph.jobid(job)): describe(job) for job in jobs},
        [file for file in current if file.endswith(".csv") and "/curves/" not in file],
        min(workers or workflow.cores, len(jobs)),
    )
    quiet = shown.quiet or ()
    hushed = Quietness.ALL in quiet or Quietness.PROGRESS in quiet
    fetched = [job.wildcards for job in jobs if job.name == "download_subject"]
    download_mb = cost.download_mb(PLAN, [(unslug(w.dataset), w.subject) for w in fetched])
    if not hushed:
        print(progress.forecast(journal, download_mb, cost.results_mb(PLAN)), file=sys.stderr)
    if progress.set_aside((str(file) for job in jobs for file in job.output), current) and not hushed:
        print(f"The tables that are now outdated are in {progress.OUTDATED}.", file=sys.stderr)
    each_job = shown.printshellcmds or shown.verbose
    FOLLOWERS.append(progress.Follower(journal, silent=each_job, only_failures=hushed))
    snakemake_logger.addHandler(FOLLOWERS[0])
    for handler in snakemake_logger.handlers:
        if handler.name == "DefaultStreamHandler" and not each_job:
            handler.addFilter(lambda record: not FOLLOWERS)
            os.environ[running.FOLLOWED] = "1"


def stop_following():
    while FOLLOWERS:
        snakemake_logger.removeHandler(FOLLOWERS[0])
        FOLLOWERS.pop().end()


def start_run():
    jobs = [job for job in workflow.dag.needrun_jobs() if job.output]
    if jobs and not workflow.touch:
        follow(jobs)
        start_jobs_warm(jobs)
        drop_default_rate_limit()


onstart:
    start_run()


onsuccess:
    stop_following()


onerror:
    stop_following()
