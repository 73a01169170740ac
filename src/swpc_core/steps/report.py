"""The jobs that make tables, figures and the document. Each loads only its own libraries."""

from swpc_core.tables.document import Entry, write_document
from swpc_core.tables.item import Item


def table(item: Item, inputs: list[str], outputs: list[str]) -> None:
    from swpc_core.tables.write import write_table

    write_table(item, inputs, outputs)


def figure(item: Item, inputs: list[str], outputs: list[str]) -> None:
    from swpc_core.tables.figures import write_figure

    write_figure(item, inputs, outputs)


def document(
    introduction: list[str],
    entries: list[Entry],
    summary: Item,
    items: list[tuple[Item, str | None]],
    sources: dict[str, str],
    tex: str,
    page: str,
) -> None:
    from swpc_core.tables.run_page import write_page

    write_document(introduction, entries, tex)
    write_page(summary, introduction, items, sources, page)
