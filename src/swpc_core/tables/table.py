"""A table: rows of named values, which are its CSV, and the columns that print them."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from math import ceil, isnan
from typing import Any, NamedTuple

Row = dict[str, Any]
"""Values by field. NaN or None prints as a dash, and a field that is left out as a blank.

These keys are not in the CSV: `heading` starts a panel of rows, `decimals` overrules the columns'
by field, `bold` names a field to set in bold, and `note` goes under the table.
"""
DASH = "–"
NO_VALUE = "A dash marks a score that is undefined, or a method that doesn't run in the scenario."
NO_SPREAD = "A single subject has no standard deviation."


def undefined(value: Any) -> bool:
    return value is None or (isinstance(value, float) and isnan(value))


def digits(value: float, decimals: int, signed: bool = False) -> str:
    """Print with a true minus sign, and with no sign on what rounds to zero."""
    size = f"{abs(value):.{decimals}f}"
    if float(size) == 0:
        return size
    return ("−" if value < 0 else "+" if signed else "") + size


@dataclass(frozen=True)
class Column:
    label: str
    fields: tuple[str, ...]
    """A number; or a mean and its deviation; or an estimate and the ends of its interval."""
    decimals: int = 1
    group: str = ""
    """A heading that it shares with its neighbours."""
    text: str = ""
    """The key of a text that is printed in place of the numbers."""
    align: str = "r"
    """`l`, `c`, `r`, or on a page `prose`."""
    signed: bool = False
    best: bool = False
    """The highest value is bold, and all that print the same."""
    chance: str = ""
    """The field of its chance level, which is printed underneath."""
    dash: str = NO_VALUE
    """The note that explains a dash."""

    def printed(self, row: Row) -> str:
        if self.text or self.fields[0] not in row:
            return row.get(self.text, "")
        value, *spread = (row.get(name) for name in self.fields)
        if value is None or undefined(value):
            return DASH
        decimals = row.get("decimals", {}).get(self.fields[0], self.decimals)
        centre = digits(value, decimals, self.signed)
        ends = [digits(end, decimals) for end in spread if end is not None and not undefined(end)]
        if len(ends) == 2:
            return f"{centre} [{ends[0]}, {ends[1]}]"
        return " ± ".join([centre, *ends])


def text_column(label: str, name: str, align: str = "l") -> Column:
    return Column(label, (name,), text=name, align=align)


class Cell(NamedTuple):
    text: str
    chance: str = ""
    bold: bool = False

    def halves(self) -> list[str]:
        """The number, and its spread or interval if it has one."""
        return [*re.split(r" (?=[±\[])", self.text, maxsplit=1), ""][:2]


class Block(NamedTuple):
    """Some of a table's columns, as they are printed."""

    columns: list[Column]
    panels: list[tuple[str, list[list[Cell]]]]
    """Each is a heading and its rows."""
    width: int
    """In characters."""

    def groups(self) -> Iterator[tuple[str, int, int]]:
        """The headings above the columns' labels, each with its range of columns."""
        for group, same in groupby(range(len(self.columns)), lambda i: self.columns[i].group):
            places = list(same)
            yield group, places[0], places[-1] + 1

    def spans(self) -> list[int]:
        """For each column, 2 if it has spreads or intervals, or else 1."""
        rows = [row for _, rows in self.panels for row in rows]
        return [
            1 + (column.align == "r" and any(row[place].halves()[1] for row in rows))
            for place, column in enumerate(self.columns)
        ]

    def panels_in(self, lines: int) -> int:
        """How many of its panels fit in this many lines."""
        per_row = 1 + any(column.chance for column in self.columns)
        return max(1, lines // max(2 + per_row * len(rows) for _, rows in self.panels))


@dataclass(frozen=True)
class Table:
    columns: list[Column]
    rows: list[Row]
    notes: list[str] = field(default_factory=list)
    keys: tuple[str, ...] = ()
    """The CSV's first fields. In print, the title or a heading gives them."""
    stub: int = 1
    """How many columns name the rows. They are repeated if the table has to be split."""
    warnings: list[str] = field(default_factory=list)
    """What a reader must not miss. The run's summary repeats them."""

    @classmethod
    def of_text(
        cls, head: Sequence[str], rows: Iterable[Sequence[str]], *, prose: bool = False
    ) -> "Table":
        """A column of labels, then printed numbers, and with `prose` a column of sentences."""
        aligns = ["l", *["r"] * (len(head) - 1 - prose), *["prose"] * prose]
        names = [str(place) for place in range(len(head))]
        columns = list(map(text_column, head, names, aligns))
        return cls(columns, [dict(zip(names, row, strict=True)) for row in rows])

    @property
    def fields(self) -> list[str]:
        of_columns = (name for each in self.columns for name in (*each.fields, each.chance))
        return [*self.keys, *filter(None, of_columns)]

    def all_notes(self) -> list[str]:
        """Its own, then those that explain its dashes and missing deviations."""
        notes = list(self.notes)
        for row in self.rows:
            notes.append(row.get("note", ""))
            for column in self.columns:
                sd = row.get(column.fields[-1], 0) if len(column.fields) == 2 else 0
                if column.printed(row) == DASH:
                    notes.append(column.dash)
                elif undefined(sd):
                    notes.append(NO_SPREAD)
        return list(filter(None, dict.fromkeys(notes)))

    def cells(self, column: Column) -> list[Cell]:
        values = [row.get(column.fields[0]) for row in self.rows] if column.best else []
        scores = [round(v, column.decimals) for v in values if v is not None and not undefined(v)]
        cells = []
        for row in self.rows:
            text, chance = column.printed(row), row.get(column.chance)
            best = len(scores) > 1 and text.split(" ")[0] == digits(max(scores), column.decimals)
            below = "" if chance is None or undefined(chance) else digits(chance, column.decimals)
            cells.append(Cell(text, below, best or row.get("bold") == column.fields[0]))
        return cells

    def blocks(self, width: int) -> Iterator[Block]:
        """A table of more than `width` characters continues underneath, in even blocks."""
        cells = [self.cells(column) for column in self.columns]
        widths = [self._width(*each) for each in zip(self.columns, cells, strict=True)]
        stub, body = range(self.stub), range(self.stub, len(widths))
        room = max(width - sum(widths[: self.stub]), width // 2)
        even = sum(widths[self.stub :]) / max(1, ceil(sum(widths[self.stub :]) / room))
        chosen: list[list[int]] = [[]]
        for place in body:
            used = sum(widths[each] for each in chosen[-1])
            if used >= even or (used and used + widths[place] > room):
                chosen.append([])
            chosen[-1].append(place)
        headings = [row.get("heading", "") for row in self.rows]
        for places in ([*stub, *each] for each in chosen):
            lines = zip(headings, *(cells[place] for place in places), strict=True)
            panels = [(k, [list(r[1:]) for r in rs]) for k, rs in groupby(lines, lambda r: r[0])]
            columns = [self.columns[place] for place in places]
            yield Block(columns, panels, sum(widths[place] for place in places))

    def _width(self, column: Column, cells: list[Cell]) -> int:
        if column.align == "prose":
            return 30
        shared_by = sum(other.group == column.group for other in self.columns)
        texts = ["", *column.label.split(), *(cell.text for cell in cells)]
        return 2 + max(*map(len, texts), len(column.group) // shared_by, len(column.label) // 2)
