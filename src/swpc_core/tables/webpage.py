"""A table as a web page of its own, or as part of the run's."""

from collections.abc import Iterator
from html import escape
from itertools import groupby

from swpc_core.tables.html import document
from swpc_core.tables.item import Item
from swpc_core.tables.layout import column_blocks
from swpc_core.tables.model import Cell, Column, Table

_WIDTH = 118
"""Characters across the page. A wider table continues underneath."""


def render(item: Item, table: Table) -> str:
    return document(item.title, fragment(item, table))


def heading(item: Item) -> list[str]:
    title = f'<h3 id="{escape(item.name)}">{escape(item.title)}</h3>'
    return [title, f"<p>{escape(item.caption)}</p>"]


def fragment(item: Item, table: Table) -> list[str]:
    lines = heading(item)
    for block in column_blocks(table, _WIDTH):
        lines += ['<div class="scroll"><table><thead>', *_head(block.columns), "</thead>"]
        lines += [*_body(block), "</table></div>"]
    lines += (f'<p class="warn">{escape(warning)}</p>' for warning in table.warnings)
    return lines + [f'<p class="note">{escape(note)}</p>' for note in table.all_notes()]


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
    below = f'<br><i class="note">chance {escape(cell.below)}</i>' if cell.below else ""
    return f'<td class="{column.align}">{content}{below}</td>'


def _row(entries: Iterator[str]) -> str:
    return f"<tr>{''.join(entries)}</tr>"
