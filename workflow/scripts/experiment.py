from swpc_core.steps.gather import gather
from swpc_core.steps.job import running

with running(snakemake):
    gather(snakemake.input, snakemake.output[0], variants=True)
