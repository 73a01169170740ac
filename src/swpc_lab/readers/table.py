"""Read a text table however it was saved: any documented encoding, separator or title lines.

`read_table` finds a small table by its headings. `find_layout` finds a table of samples by its
numbers, since it may have no headings, and `read_columns` reads that with pandas.
"""

import csv
import io
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from charset_normalizer import from_bytes

from swpc_core.errors import SwpcError, accessing
from swpc_lab.readers.paths import MAX_TABLE_BYTES, check_file

EMPTY = {"", "n/a", "#n/a", "na", "nan", "null", "-"}
_ENCODINGS = ["utf_8", "utf_16", "cp1252", "latin_1"]
_INVISIBLE = "\ufeff\u200b\u200e\u200f\x1a\0"
_SPREADSHEETS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_SEPARATORS = ("\t", ";", "|", ", ", ",", " ")
"""OpenBCI's GUI parts cells by a comma and a space, and older versions beside decimal commas."""
_COMMENT = re.compile(r"#(?!(?:N/A|NV|[A-Z/0]+[!?]|#+)$)")  # not a spreadsheet's error value
_HEAD_BYTES, _HEAD_LINES, _ROWS_AT_ONCE = 1 << 20, 300, 20_000
_NUMBERS = {
    decimal: re.compile(
        rf"[+-]?((?=\{decimal}?\d)(\d*|[1-9]\d{{0,2}}([{grouping} '’]\d{{3}})+)"
        rf"(\{decimal}\d*)?([eE][+-]?\d+)?|inf)",
        re.ASCII,
    )
    for decimal, grouping in (".,", ",.")
}
_CLOCK = re.compile(r"(?:(\d{1,3}):)?(\d{1,3}):(\d\d(?:[.,]\d+)?)", re.ASCII)
_NEARLY = re.compile(r"\W?[\d.,]*\d(\W|\s?[uµμm]?V)")
"""Such as `(1.5)` or `1.5 µV`. A column of them is refused, and not passed over as text."""
_UNIT = re.compile(r"[(\[]?([uµμmn]?[Vv]|(micro|milli)?volts?|[muµ]?s|sec|g|-|)[)\]]?")

Columns = Mapping[str, Sequence[str]]
"""Each column's key, and the headings that it may have, best first."""


def decode(data: bytes) -> str:
    """In the first encoding that fits. The library's own ranking misjudges short UTF-8."""
    fitting = from_bytes(data, cp_isolation=_ENCODINGS, threshold=10, preemptive_behaviour=False)
    return str(min(fitting, key=lambda match: _ENCODINGS.index(match.encoding)))


def read_utf8(path: Path, max_bytes: int = MAX_TABLE_BYTES) -> bytes:
    """The text in UTF-8, with plain line ends and without invisible marks."""
    check_file(path, max_bytes)
    with accessing(path):
        data = path.read_bytes()
    if data.startswith(_SPREADSHEETS):
        raise SwpcError(f"{path}: a spreadsheet's own format; save it as CSV")
    data = decode(data).encode()
    for mark in _INVISIBLE:
        data = data.replace(mark.encode(), b"")
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def heading(cell: str) -> str:
    """`Trial Type`, `trial_type` and `trialType` are one heading."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", cell).casefold())


def to_number(cell: str, decimal: str) -> float | None:
    """NaN for a missing value, and None for what is no number with this decimal mark."""
    text = unicodedata.normalize("NFKC", cell).strip().replace("−", "-").removeprefix("'")
    if text.lower() in EMPTY:
        return math.nan
    if not _NUMBERS[decimal].fullmatch(text):
        return None
    return float(re.sub(rf"(?!\{decimal})[., '’]", "", text).replace(",", "."))


def _split(text: str, separator: str, path: Path) -> Iterator[tuple[int, list[str]]]:
    """The line number and cells of each row that isn't blank."""
    if separator == " ":
        text = re.sub(r"(?m)^ +| +$", "", text.replace("\t", " "))
    elif separator == ", ":
        text, separator = text.replace(separator, ";"), ";"
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            if any(cells := [cell.strip() for cell in cells]):
                yield reader.line_num, cells
    except csv.Error as error:
        raise SwpcError(f"{path}, line {reader.line_num}: {error}") from error


@dataclass(frozen=True)
class Row:
    where: str
    """The file and line, for messages."""
    cells: dict[str, str]
    """By column key, for the columns that the table has. A missing value is ""."""
    not_available: Collection[str] = ()
    """The keys whose cells say so, as `n/a` does, rather than being empty."""


def read_table(
    path: Path, columns: Columns, complete: Callable[[set[str]], bool], needs: str
) -> list[Row]:
    """The rows under the first line whose headings are `complete`; `needs` says which those are."""
    data = read_utf8(path)
    for separator in (each for each in _SEPARATORS if len(each) == 1):
        lines = _split(data.decode(), separator, path)
        head = (cells for _, cells in islice(lines, _HEAD_LINES))
        with suppress(StopIteration, SwpcError):
            header = next(cells for cells in head if complete(set(_locate(cells, columns))))
            break
    else:
        raise _no_table(path, f"header line with {needs}", data)
    positions, headings = _locate(header, columns), [heading(cell) for cell in header]
    if twice := [header[i] for i in positions.values() if headings.count(headings[i]) > 1]:
        raise SwpcError(f"{path}: two columns are headed '{twice[0]}'")
    body = ((n, cells) for n, cells in lines if cells != header and not _COMMENT.match(cells[0]))
    rows = (_row(f"{path}, line {n}", cells, len(header), positions) for n, cells in body)
    return [row for row in rows if any(row.cells.values())]


def _no_table(path: Path, wanted: str, data: bytes) -> SwpcError:
    first = data.lstrip().partition(b"\n")[0].decode()[:80]
    return SwpcError(f"{path}: no {wanted}; the file starts with {first!r}")


def _locate(header: list[str], columns: Columns) -> dict[str, int]:
    headings = [heading(cell) for cell in header]
    found = {key: [name for name in names if name in headings] for key, names in columns.items()}
    return {key: headings.index(names[0]) for key, names in found.items() if names}


def _row(where: str, cells: list[str], width: int, positions: dict[str, int]) -> Row:
    if len(filled := [cell for cell in cells if cell]) == width:  # a separator may be doubled
        cells = filled
    found = {key: cells[i] if i < len(cells) else "" for key, i in positions.items()}
    if any("\n" in cell for cell in found.values()):
        raise SwpcError(f"{where}: a cell spans several lines; is a quote left open?")
    if any(cells[width:]):
        hint = "put quotes around cells that hold the separator"
        raise SwpcError(f"{where}: {len(cells)} cells under {width} headings; {hint}")
    said = {key for key, cell in found.items() if cell and cell.lower() in EMPTY}
    if found.get("subject", "").isalpha():  # `NA` or `Nan` may well be someone's initials or name
        said.discard("subject")
    return Row(where, found | dict.fromkeys(said, ""), said)


def read_numbers(rows: Sequence[Row], key: str, *, largest: float, whole: bool) -> list[float]:
    """The column's values, with NaN for empty cells.

    One decimal mark holds for the whole column. Where either would do, as in `1,250`, a reading
    is ruled out if it passes `largest`, or has fractions where the values are `whole`.
    """
    point, comma = ([_amount(row.cells[key], decimal) for row in rows] for decimal in ".,")
    readings = [np.array(values, float) for values in (point, comma) if None not in values]
    if not readings:
        row = rows[min(point, comma, key=lambda values: values.count(None)).index(None)]
        raise SwpcError(f"{row.where}: '{row.cells[key]}' is not a number like the others")
    likely = [v for v in readings if not ((v > largest) | (whole & (v % 1 > 0))).any()]
    likely = likely or readings[:1]
    for row, first, last in zip(rows, likely[0], likely[-1], strict=True):
        if ("," in row.cells[key] or whole) and abs(first - last) > 0:
            raise SwpcError(
                f"{row.where}: '{row.cells[key]}' could be {min(first, last):g} or "
                f"{max(first, last):g}; write it without grouping, and any fraction with a point"
            )
    return list(likely[0].tolist())


def _amount(cell: str, decimal: str) -> float | None:
    """A finite number, or the seconds of a time such as `1:02.5`."""
    if clock := _CLOCK.fullmatch(cell.removeprefix("'")):
        hours, minutes, seconds = clock.groups("0")
        return 3600 * int(hours) + 60 * int(minutes) + float(seconds.replace(",", "."))
    return None if math.isinf((value := to_number(cell, decimal)) or 0) else value


@dataclass(frozen=True)
class Layout:
    """How a table of samples was saved."""

    separator: str
    decimal: str
    titles: list[str]
    """The lines above the samples."""
    headings: list[str]
    """One for each column, and "" where it has none."""
    numeric: list[bool]
    usual_row: list[str]
    """An early one. The very first may be a row of zeros."""


def find_layout(data: bytes, path: Path, *, named: bool) -> Layout:
    """If the user has `named` the columns, headings that don't fit them are only a title."""
    lines = [line.decode() for line in data[:_HEAD_BYTES].split(b"\n")[:-1][:_HEAD_LINES]]
    ending = [line.decode() for line in data[-_HEAD_BYTES:].split(b"\n")[1:-1][-3:]]
    for separator in _SEPARATORS:
        rows = [_cells(line, separator, path) for line in lines]
        written = [row for row in rows if row]
        body = [row for row in written[len(written) // 2 :] if _is_samples(row, separator)]
        if len(body) > max(len(written) / 4, 1):
            break
    else:
        raise _no_table(path, "table with a row for each sample and a column per channel", data)

    width = Counter(map(len, body)).most_common(1)[0][0]
    columns = list(zip(*(row for row in body if len(row) == width), strict=True))
    values = [[cell for cell in column if cell.lower() not in EMPTY] for column in columns]
    numeric = [2 * sum(map(_is_value, cells)) > len(cells) for cells in values]
    early = width - any(len(row) == width - 1 and all(map(_is_number, row)) for row in rows)
    filled = [i for i in range(early) if numeric[i] and all(map(_is_number, columns[i][:5]))]
    first = next((n for n, row in enumerate(rows) if _starts_the_samples(row, filled)), 0)
    titles = [_cells(line.lstrip("%#"), separator, path) for line in lines[:first]]
    headings = _headings(titles, max(filled, default=0) + 1)
    above = rows[first - 1] if first and lines[first - 1][:1] not in "%#" else []
    words = [cell for cell in above if cell and not _is_number(cell)]
    titled = named or 2 * sum(":" in cell for cell in above) > len(above)
    if not headings and not titled and len(words) == len(above) > 1:
        raise SwpcError(
            f"{path}, line {first + 1}: {len(rows[first])} cells under {len(above)} headings; "
            "is a heading missing, or is a decimal comma also the separator? "
            "--channel-names can name all the columns"
        )
    # A column of markers may start with the first marker, and have no heading.
    late = min((len(_cells(line, separator, path)) for line in ending), default=0)
    width = max(width, len(headings), late)
    return Layout(
        separator,
        _decimal([cell for i in filled for cell in columns[i]]),
        lines[:first],
        [*headings, *[""] * width][:width],
        [*numeric, *[False] * width][:width],
        [*(column[0] for column in columns), *[""] * width][:width],
    )


def _cells(line: str, separator: str, path: Path) -> list[str]:
    return next((cells for _, cells in _split(line, separator, path)), [])


def _is_number(cell: str) -> bool:
    filled = len(cell) < 50 and cell.lower() not in EMPTY
    return filled and any(to_number(cell, decimal) is not None for decimal in ".,")


def _is_value(cell: str) -> bool:
    return _is_number(cell) or bool(_NEARLY.fullmatch(cell[:50]))


def _is_samples(row: list[str], separator: str) -> bool:
    numbers = [cell for cell in row if _is_number(cell)]
    if separator != "," and any(cell.endswith(",") for cell in numbers):
        return False
    if separator == ", " and set("".join(numbers)) & {",", "."} != {","}:
        return False
    return len(row) > 1 and 3 * len(numbers) >= max(sum(c.lower() not in EMPTY for c in row), 1)


def _starts_the_samples(row: list[str], filled: list[int]) -> bool:
    """Headings may be numbers too, but then they count up."""
    cells = [row[i] for i in filled if i < len(row)]
    numbers = [cell for cell in cells if _is_number(cell)]
    if len(cells) < len(filled) or not row or row[0][:1] == "%" or _COMMENT.match(row[0]):
        return False
    if all(cell.isascii() and cell.isdigit() for cell in numbers):
        counting = [int(cell) - at for at, cell in enumerate(numbers)]
        if len(numbers) > 2 and set(counting) in ({0}, {1}):
            return False
        return bool(numbers) and all(_is_number(c) or c.lower() in EMPTY for c in cells)
    return 2 * len(numbers) >= len(cells)


def _headings(titles: list[list[str]], least: int) -> list[str]:
    """The last line above the samples that is wide enough, with the units of a line below it."""
    units: list[str] = []
    for cells in reversed(titles):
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


def read_columns(
    data: bytes, layout: Layout, texts: Collection[int], signals: Collection[int], path: Path
) -> list[np.ndarray]:
    """Each column as numbers, or as text if it holds words or is one of `texts`.

    `signals` must hold numbers.
    """
    import pandas as pd  # a sample sheet is read while planning, which must start quickly

    width, separator, skipped = len(layout.headings), layout.separator, len(layout.titles)
    if separator == ", ":
        data, separator = data.replace(b", ", b";"), ";"
    source = io.BytesIO(data)
    for _ in range(skipped):
        source.readline()
    numbers = [i for i in range(width) if i in signals or (layout.numeric[i] and i not in texts)]
    try:
        chunks = pd.read_csv(
            source,
            sep=r"\s+" if separator == " " else separator,
            decimal=layout.decimal,
            names=range(width + 1),  # one to spare, for a separator at the end of the line
            index_col=False,
            dtype={i: object for i in range(width) if i not in numbers},
            keep_default_na=False,
            na_values=[""],
            skipinitialspace=True,
            skip_blank_lines=False,
            low_memory=False,
            chunksize=_ROWS_AT_ONCE,
        )
        parts = [_clean(chunk, layout, numbers, path) for chunk in chunks]
    except pd.errors.ParserError as error:
        if found := re.search(r"in line (\d+), saw (\d+)", str(error)):
            where = f"{path}, line {int(found[1]) + skipped}"
            raise SwpcError(f"{where}: {found[2]} cells under {width} headings") from None
        raise SwpcError(f"{path}: cannot read it; is a quote left open? {error}") from None
    columns = [np.concatenate([part.pop(0) for part in parts]) for _ in range(width)]
    for i in (i for i in range(width) if i not in [*numbers, *texts]):
        if all(to_number(cell, layout.decimal) is not None for cell in set(columns[i])):
            columns[i] = np.array([to_number(cell, layout.decimal) for cell in columns[i]])
    # A recorder that is stopped hard leaves its last row unfinished.
    cut = any(np.isnan(columns[i][-2:]).tolist() == [False, True] for i in numbers)
    return [column[:-1] if cut and not data.endswith(b"\n") else column for column in columns]


def _clean(chunk: Any, layout: Layout, numbers: list[int], path: Path) -> list[np.ndarray]:
    """The columns, without blank rows, comments and repeated headings."""
    kept = chunk.notna().any(axis=1)
    if chunk[0].dtype.kind not in "fi":
        first = chunk[0].fillna("").astype(str).str.strip()
        alone = chunk.iloc[:, 1:].isna().all(axis=1) & ~first.str.match(r"[+-]?\d")
        comment = first.str.match(f"%|{_COMMENT.pattern}")
        kept &= ~(alone | comment | ((first == layout.headings[0]) & (first != "")))
    chunk, columns = chunk[kept], []
    lines = chunk.index + len(layout.titles) + 1
    for i, name in enumerate(layout.headings):
        values = chunk[i].to_numpy(object, na_value="") if i not in numbers else chunk[i]
        if i in numbers and values.dtype.kind not in "fi":
            values = [to_number(str(cell), layout.decimal) for cell in values]
            if None in values:
                raise SwpcError(
                    f"{path}, line {lines[(at := values.index(None))]}: '{chunk[i].iloc[at]}' in "
                    f"column '{name or i + 1}' is not a number like the others"
                )
        columns.append(np.asarray(values, float if i in numbers else object))
    if (extra := chunk.iloc[:, -1].notna().to_numpy()).any():
        raise SwpcError(f"{path}, line {lines[extra][0]}: more cells than the other rows have")
    return columns
