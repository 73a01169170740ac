"""Find how a text file of samples was saved: its separator, decimal mark, titles and headings."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from swpc_core.errors import SwpcError
from swpc_lab.readers.table import COMMENT, EMPTY

COMMA_AND_SPACE = ", "
"""The separator of OpenBCI's GUI, which older versions use beside decimal commas."""
_SEPARATORS = ("\t", ";", "|", COMMA_AND_SPACE, ",", " ")
_HEAD_BYTES, _HEAD_LINES = 1 << 20, 300
_NUMBER = re.compile(r"'?[+−-]?(?=[.,]?\d)(\d+([.,'’\s]\d{3})*)?([.,]\d*)?([eE][+-]?\d+)?|-?inf")
_NEARLY = re.compile(r"\W?[\d.,]*\d(\W|\s?[uµμm]?V)")
"""Such as `(1.5)` or `1.5 µV`. A column of them is refused, and not passed over as text."""
_UNIT = re.compile(r"[(\[]?([uµμmn]?[Vv]|(micro|milli)?volts?|[muµ]?s|sec|g|-|)[)\]]?")


@dataclass(frozen=True)
class Layout:
    separator: str
    decimal: str
    titles: str
    """The lines above the samples."""
    first_line: int
    """That of the first sample, counted from 0."""
    headings: list[str]
    """One for each column, and "" where it has none."""
    numeric: list[bool]
    usual_row: list[str]
    """An early one. The very first may be a row of zeros."""


def find_layout(data: bytes, path: Path) -> Layout:
    lines = data[:_HEAD_BYTES].decode(errors="replace").split("\n")
    lines = lines[: min(_HEAD_LINES, len(lines) - (len(data) > _HEAD_BYTES))]
    for separator in _SEPARATORS:
        rows = [_cells(line, separator) for line in lines]
        filled = [row for row in rows if any(row)]
        body = [row for row in filled[len(filled) // 2 :] if _is_samples(row, separator)]
        if len(body) > max(len(filled) / 4, 1):
            return _layout(lines, rows, body, separator, path)
    start = next((line.strip()[:80] for line in lines if line.strip()), "")
    raise SwpcError(
        f"{path}: no table with a row for each sample and a column for each channel; "
        f"the file starts with {start!r}"
    )


def _cells(line: str, separator: str) -> list[str]:
    if separator == COMMA_AND_SPACE:
        return [cell.strip() for cell in line.split(separator)]
    if separator == " ":
        line = line.replace("\t", " ").strip()
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


def _is_number(cell: str) -> bool:
    return len(cell) < 50 and bool(_NUMBER.fullmatch(cell))


def _is_value(cell: str) -> bool:
    return _is_number(cell) or cell.lower() in EMPTY or bool(_NEARLY.fullmatch(cell[:50]))


def _is_samples(row: list[str], separator: str) -> bool:
    numbers = [cell for cell in row if _is_number(cell)]
    if separator != "," and any(cell.endswith(",") for cell in numbers):
        return False
    if separator == COMMA_AND_SPACE and not any("," in cell for cell in numbers):
        return False
    return len(row) > 1 and 3 * len(numbers) >= max(sum(c.lower() not in EMPTY for c in row), 1)


def _layout(
    lines: list[str], rows: list[list[str]], body: list[list[str]], separator: str, path: Path
) -> Layout:
    width = Counter(map(len, body)).most_common(1)[0][0]
    columns = list(zip(*(row for row in body if len(row) == width), strict=True))
    numeric = [2 * sum(map(_is_value, column)) > len(column) for column in columns]
    filled = [i for i in range(width) if numeric[i] and all(map(_is_number, columns[i][:5]))]
    first = next((n for n, row in enumerate(rows) if _starts_the_samples(row, filled)), 0)
    headings = _headings(lines[:first], separator, max(filled, default=0) + 1)
    above = rows[first - 1] if first and lines[first - 1][:1] not in "%#" else []
    if not headings and len(above) > 1 and all(above) and not any(map(_is_number, above)):
        raise SwpcError(
            f"{path}, line {first + 1}: {len(rows[first])} cells under {len(above)} headings; "
            "is a heading missing, or is a decimal comma also the separator?"
        )
    width = max(width, len(headings))
    return Layout(
        separator,
        _decimal([row[i] for row in body for i in filled if i < len(row)]),
        "\n".join(lines[:first]),
        first,
        [*headings, *[""] * width][:width],
        [*numeric, *[True] * width][:width],
        [*(column[0] for column in columns), *[""] * width][:width],
    )


def _starts_the_samples(row: list[str], filled: list[int]) -> bool:
    """Headings may be numbers too, but then they count up."""
    cells = [row[i] for i in filled if i < len(row)]
    numbers = [cell for cell in cells if _is_number(cell)]
    if len(cells) < len(filled) or not any(row) or row[0][:1] == "%" or COMMENT.match(row[0]):
        return False
    if all(cell.isascii() and cell.isdigit() for cell in numbers):
        counting = [int(cell) - at for at, cell in enumerate(numbers)]
        if len(numbers) > 2 and set(counting) in ({0}, {1}):
            return False
        return bool(numbers) and all(_is_number(c) or c.lower() in EMPTY for c in cells)
    return 2 * len(numbers) >= len(cells)


def _headings(lines: list[str], separator: str, least: int) -> list[str]:
    """The last line above the samples that is wide enough, with the units of a line below it."""
    units: list[str] = []
    for line in reversed(lines):
        cells = _cells(line.lstrip("%#"), separator)
        if len(cells) < least or 2 * sum(map(bool, cells[:least])) < least or "=" in cells[0]:
            continue
        if not all(_UNIT.fullmatch(cell) for cell in cells):
            below = [unit.strip("()[]-") for unit in [*units, *[""] * len(cells)]]
            return [f"{c} ({u})" if u else c for c, u in zip(cells, below, strict=False)]
        units = cells
    return []


def _decimal(cells: list[str]) -> str:
    """The last mark in a number is its decimal mark, unless it may be grouping thousands."""
    tails = [found for cell in cells if (found := re.search(r"([.,])(\d*)([eE].*)?$", cell))]
    certain = [tail[1] for tail in tails if len(tail[2]) != 3 or tail.start() > 4]
    return Counter(certain or [tail[1] for tail in tails] or ".").most_common(1)[0][0]
