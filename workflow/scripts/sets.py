from swpc_core.steps.job import running
from swpc_core.steps.sets import build_sets

with running(snakemake) as params:
    build_sets(params, snakemake.input, snakemake.output[0])
