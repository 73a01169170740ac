from swpc_core.steps.gather import gather, write_provenance
from swpc_core.steps.job import running

with running(snakemake) as params:
    gather(snakemake.input.parts, snakemake.output.scores, variants=False)
    write_provenance(params, snakemake.input.receipts, snakemake.output.provenance)
