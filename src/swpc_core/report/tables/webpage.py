"""A table as a web page, which is how Snakemake's report shows it."""

from collections.abc import Iterator
from html import escape
from itertools import groupby

from swpc_core.report.item import Item
from swpc_core.report.tables.model import Cell, Column, Table

_STYLE = """
body { font: 15px/1.4 sans-serif; margin: 1.5em; background: white; color: black }
p { max-width: 60em }
table { border-collapse: collapse; border-block: 2px solid; font-variant-numeric: tabular-nums }
tbody { border-top: 1px solid }
th, td { padding: 0.15em 0.6em; white-space: nowrap; vertical-align: top }
.l { text-align: left } .c { text-align: center } .r { text-align: right }
.note { font-size: 13px; margin: 0.4em 0 }
"""


def render(item: Item, table: Table) -> str:
    lines = [
        '<!DOCTYPE html><html lang="en"><meta charset="utf-8">',
        f"<title>{escape(item.title)}</title><style>{_STYLE}</style>",
        f"<h3>{escape(item.title)}</h3><p>{escape(item.caption)}</p>",
        "<table><thead>",
        *_head(table.columns),
        "</thead>",
        *_body(table),
        "</table>",
        *(f'<p class="note">{escape(note)}</p>' for note in table.all_notes()),
        "</html>",
    ]
    return "\n".join(lines) + "\n"


def _head(columns: list[Column]) -> Iterator[str]:
    if any(column.group for column in columns):
        spans = [(group, len(list(same))) for group, same in groupby(c.group for c in columns)]
        yield _row(f'<th colspan="{span}">{escape(group)}</th>' for group, span in spans)
    yield _row(f'<th class="{column.align}">{escape(column.label)}</th>' for column in columns)


def _body(table: Table) -> Iterator[str]:
    for panel in table.panels:
        yield "<tbody>"
        if panel.heading:
            heading = escape(panel.heading)
            yield f'<tr><td colspan="{len(table.columns)}"><i>{heading}</i></td></tr>'
        for row in panel.rows:
            yield _row(map(_cell, row, table.columns))
        yield "</tbody>"


def _cell(cell: Cell, column: Column) -> str:
    content = f"<b>{escape(cell.text)}</b>" if cell.bold else escape(cell.text)
    below = f"<br><i>{escape(cell.below)}</i>" if cell.below else ""
    return f'<td class="{column.align}">{content}{below}</td>'


def _row(entries: Iterator[str]) -> str:
    return f"<tr>{''.join(entries)}</tr>"
