"""The jobs that make tables, figures and the document. Each loads only its own libraries."""

from swpc_core.steps.jobs import DocumentJob, FigureJob, TableJob, TimelineFigureJob
from swpc_core.tables.document import write_document


def table(job: TableJob, *outputs: str) -> None:
    from swpc_core.tables.write import write_table

    write_table(job.item, job.sources, outputs)


def figure(job: FigureJob, *outputs: str) -> None:
    from swpc_core.tables.figures import write_figure

    write_figure(job.item, job.sources, outputs)


def timeline(job: TimelineFigureJob, *outputs: str) -> None:
    from swpc_core.tables.subject_timeline import write_timeline

    write_timeline(job.source, outputs)


def document(job: DocumentJob, tex: str, page: str) -> None:
    from swpc_core.tables.run_page import write_page

    write_document(job.introduction, job.entries, tex)
    write_page(job.summary, job.introduction, job.items, job.sources, page)
