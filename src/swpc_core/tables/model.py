"""A table's content, apart from any file format."""

from dataclasses import dataclass, field

Value = float | str | None
DASH = "–"


@dataclass(frozen=True)
class Cell:
    text: str
    values: tuple[Value, ...]
    """What the CSV holds, one for each of the column's `fields`."""
    below: str = ""
    """Its chance level, on a second line."""
    bold: bool = False
    note: str = ""
    """Why it is a dash, or incomplete. The table prints each distinct note once."""


@dataclass(frozen=True)
class Column:
    label: str
    fields: tuple[str, ...]
    """Its columns in the CSV."""
    group: str = ""
    """A heading that it shares with its neighbours."""
    align: str = "r"


Row = list[Cell]


@dataclass(frozen=True)
class Panel:
    rows: list[Row]
    keys: dict[str, str] = field(default_factory=dict)
    """What all its rows share: the first columns of the CSV."""
    heading: str = ""


@dataclass(frozen=True)
class Table:
    """Rows in panels, under one set of columns."""

    columns: list[Column]
    panels: list[Panel]
    notes: list[str] = field(default_factory=list)
    stub: int = 1
    """How many columns name the rows. They are repeated if the table has to be split."""
    warnings: list[str] = field(default_factory=list)
    """What a reader must not miss. The run's summary repeats them."""

    def rows(self) -> list[Row]:
        return [row for panel in self.panels for row in panel.rows]

    def all_notes(self) -> list[str]:
        from_cells = [cell.note for row in self.rows() for cell in row]
        return [note for note in dict.fromkeys([*self.notes, *from_cells]) if note]
