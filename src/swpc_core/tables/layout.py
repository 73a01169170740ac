"""Cut a table that is too wide or too long into parts that each fit on a page."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from math import ceil

from swpc_core.tables.markup import code_point
from swpc_core.tables.model import Panel, Row, Table

MAX_WIDTH = 146
"""Characters across a page, with the gaps between columns. LaTeX shrinks what is still over."""
MAX_LINES = 56
_GAP = 2


def split(table: Table) -> list[Table]:
    return [page for block in column_blocks(table) for page in _pages(block)]


def column_blocks(table: Table, width: int = MAX_WIDTH) -> Iterator[Table]:
    """The fewest blocks that fit, as even as the groups of columns allow."""
    widths = [_width(table, column) for column in range(len(table.columns))]
    room = width - sum(widths[: table.stub])
    units = list(_units(table, widths, room))
    total = sum(widths[table.stub :])
    blocks = _fill(units, widths, room)
    for narrower in range(ceil(total / len(blocks)), room):
        if len(even := _fill(units, widths, narrower)) == len(blocks):
            blocks = even
            break
    for block in blocks:
        kept = [*range(table.stub), *block]
        panels = [replace(p, rows=[[row[i] for i in kept] for row in p.rows]) for p in table.panels]
        yield replace(table, columns=[table.columns[i] for i in kept], panels=panels)


def _units(table: Table, widths: list[int], room: int) -> Iterator[list[int]]:
    """Runs of columns that stay together: a narrow group, or else a single column."""
    body = range(table.stub, len(table.columns))
    for group, members in groupby(body, lambda column: table.columns[column].group):
        columns = list(members)
        if group and sum(widths[column] for column in columns) <= room / 2:
            yield columns
        else:
            yield from ([column] for column in columns)


def _fill(units: list[list[int]], widths: list[int], room: int) -> list[list[int]]:
    blocks: list[list[int]] = [[]]
    for unit in units:
        if blocks[-1] and sum(widths[column] for column in (*blocks[-1], *unit)) > room:
            blocks.append([])
        blocks[-1] += unit
    return blocks


def _width(table: Table, column: int) -> int:
    heading = table.columns[column]
    shared_by = sum(other.group == heading.group for other in table.columns)
    texts = [heading.label, *(row[column].text for row in table.rows())]
    return max(*map(_length, texts), _length(heading.group) // shared_by) + _GAP


def _length(text: str) -> int:
    """Letters of other alphabets are printed as their code points."""
    return sum(len(code_point(c)) if c.isalpha() and c > "ω" else 1 for c in text)


def _pages(table: Table) -> Iterator[Table]:
    page: list[Panel] = []
    for panel in (piece for whole in table.panels for piece in _pieces(whole)):
        if page and sum(map(_panel_lines, [*page, panel])) > MAX_LINES:
            yield replace(table, panels=page)
            page = []
        page.append(panel)
    yield replace(table, panels=page)


def _pieces(panel: Panel) -> Iterator[Panel]:
    size = (MAX_LINES - 2) // max(map(_row_lines, panel.rows))
    for start in range(0, len(panel.rows), size):
        yield replace(panel, rows=panel.rows[start : start + size])


def _panel_lines(panel: Panel) -> int:
    return sum(map(_row_lines, panel.rows)) + (2 if panel.heading else 0)


def _row_lines(row: Row) -> int:
    return 2 if any(cell.below for cell in row) else 1
