from swpc_core.report.item import Item
from swpc_core.report.tables.write import write_table
from swpc_core.steps.job import running

with running(snakemake) as params:
    write_table(Item.from_json(params["item"]), snakemake.input, snakemake.output)
