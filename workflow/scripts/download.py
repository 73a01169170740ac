from swpc_core.settings.loading import load_settings
from swpc_core.steps.running import run

run(snakemake, fetching=load_settings(snakemake.config).download)
