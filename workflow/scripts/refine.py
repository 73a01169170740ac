from swpc_core.steps.job import running
from swpc_core.steps.refine import refine_module

with running(snakemake) as params:
    refine_module(params, snakemake.input, snakemake.output)
