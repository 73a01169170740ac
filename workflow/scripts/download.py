from swpc_core.steps.download import download
from swpc_core.steps.job import running

with running(snakemake) as params:
    download(params, snakemake.output[0])
