from swpc_core.steps.job import running
from swpc_core.steps.score import score

with running(snakemake) as params:
    score(params, snakemake.input, snakemake.output[0])
