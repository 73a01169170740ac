from swpc_core.steps.job import running
from swpc_core.steps.timeline import write_timeline

with running(snakemake) as params:
    write_timeline(params, snakemake.input, snakemake.output[0])
