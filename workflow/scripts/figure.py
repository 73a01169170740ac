from swpc_core.steps.job import running

from swpc_core.report.figures.write import write_figure
from swpc_core.report.item import Item

with running(snakemake) as params:
    write_figure(Item.from_json(params["item"]), snakemake.input, snakemake.output)
