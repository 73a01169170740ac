from swpc_core.config.loading import load_settings
from swpc_core.steps.download import download
from swpc_core.steps.job import running

with running(snakemake) as params:
    download(params, load_settings(snakemake.config).download, snakemake.output[0])
