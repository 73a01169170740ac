from swpc_core.report.subject_timeline import write_timeline
from swpc_core.steps.job import running

with running(snakemake):
    write_timeline(snakemake.input[0], snakemake.output)
