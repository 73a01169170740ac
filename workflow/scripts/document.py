from swpc_core.report.document import Entry, write_document
from swpc_core.steps.job import running

with running(snakemake) as params:
    entries = [Entry(**entry) for entry in params["entries"]]
    write_document(params["introduction"], entries, snakemake.output[0])
