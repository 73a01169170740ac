from swpc_core.steps.running import run

run(snakemake)
