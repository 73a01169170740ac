from swpc_core.steps.export import export
from swpc_core.steps.job import running

with running(snakemake) as params:
    export(params, snakemake.input, snakemake.output[0])
