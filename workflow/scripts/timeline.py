from swpc_core.steps.job import running

from swpc_core.report.subject_timeline import write_timeline

with running(snakemake):
    write_timeline(snakemake.input[0], snakemake.output)
