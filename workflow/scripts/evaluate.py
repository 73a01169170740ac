from swpc_core.steps.evaluate import evaluate
from swpc_core.steps.job import running

with running(snakemake) as params:
    evaluate(params, snakemake.input, snakemake.output[0])
