from swpc_core.report.figures.write import write_figure
from swpc_core.report.item import Item
from swpc_core.steps.job import running

with running(snakemake) as params:
    write_figure(Item.from_json(params["item"]), snakemake.input, snakemake.output)
