from swpc_core.steps.filter import filter_subject
from swpc_core.steps.job import running

with running(snakemake) as params:
    filter_subject(params, snakemake.output.signals, snakemake.output.cues)
