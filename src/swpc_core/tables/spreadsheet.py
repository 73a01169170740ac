"""A table as CSV: a column for each number, in the printed unit but with more digits."""

import csv
import io

from swpc_core.tables import markup
from swpc_core.tables.model import Table, Value


def render(table: Table) -> str:
    content = io.StringIO()
    writer = csv.writer(content, lineterminator="\n")
    fields = [field for column in table.columns for field in column.fields]
    writer.writerow(map(_entry, [*table.panels[0].keys, *fields]))
    for panel in table.panels:
        for row in panel.rows:
            values = [value for cell in row for value in cell.values]
            writer.writerow(map(_entry, [*panel.keys.values(), *values]))
    return content.getvalue()


def _entry(value: Value) -> str:
    if value is None:
        return ""
    if isinstance(value, str):
        return markup.spreadsheet(markup.one_line(value))
    return f"{value:.6g}"
