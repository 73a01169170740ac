from swpc_core.steps.job import running
from swpc_core.steps.train import train

with running(snakemake) as params:
    train(params, snakemake.input, snakemake.output)
