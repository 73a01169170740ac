from swpc_core.steps.gather import summarise
from swpc_core.steps.job import running

with running(snakemake) as params:
    summarise(params, snakemake.input, snakemake.output[0])
