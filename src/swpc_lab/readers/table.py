"""Read a text table however it was saved: any common encoding, separator or title lines."""

import codecs
import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from swpc_core.errors import SwpcError
from swpc_lab.readers.limits import MAX_TABLE_BYTES, check_file

_SEPARATORS = "\t;,| "
_HEADER_WITHIN_ROWS = 50
EMPTY = {"", "n/a", "#n/a", "na", "nan", "null", "-"}
_INVISIBLE = "\ufeff\u200b\u200e\u200f\x1a\0"
COMMENT = re.compile(r"#(?!(?:N/A|NV|[A-Z/0]+[!?]|#+)$)")  # not a spreadsheet's error value
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SPREADSHEETS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

Columns = Mapping[str, Sequence[str]]
"""Each column's key, and the headings that it may have, best first."""


@dataclass(frozen=True)
class Row:
    where: str
    """The file and line, for messages."""
    cells: dict[str, str]
    """By column key, for the columns that the table has. A missing value is ""."""
    not_available: frozenset[str] = frozenset()
    """The keys whose cells say so, as `n/a` does, rather than being empty."""


def read_table(
    path: Path, columns: Columns, complete: Callable[[set[str]], bool], needs: str
) -> list[Row]:
    """The rows under the first line whose headings are `complete`; `needs` says which those are."""
    text = read_utf8(path, MAX_TABLE_BYTES).decode()
    for separator in _SEPARATORS:
        rows = _split(text, separator, path)
        try:
            header = next(
                cells
                for _, cells in islice(rows, _HEADER_WITHIN_ROWS)
                if complete(set(_locate(cells, columns)))
            )
        except (StopIteration, SwpcError):
            continue
        return list(_body(rows, header, columns, path))
    first = text.strip().partition("\n")[0][:80]
    raise SwpcError(f"{path}: no header line with {needs}; the file starts with {first!r}")


def read_utf8(path: Path, max_bytes: int) -> bytes:
    """The text in UTF-8, with plain line ends and without invisible marks."""
    check_file(path, max_bytes)
    try:
        data = path.read_bytes()
    except OSError as error:
        raise SwpcError(f"{path}: cannot read it: {error.strerror}") from error
    if data.startswith(_SPREADSHEETS):
        raise SwpcError(f"{path}: a spreadsheet's own format; save it as CSV")
    if data.isascii() and b"\0" not in data and b"\x1a" not in data:
        return _plain_lines(data)
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data[:100].count(0) > len(data[:100]) / 3:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    for mark in _INVISIBLE:
        text = text.replace(mark, "")
    return _plain_lines(text.encode())


def _plain_lines(data: bytes) -> bytes:
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _split(text: str, separator: str, path: Path) -> Iterator[tuple[int, list[str]]]:
    """The line number and cells of each row that isn't blank."""
    if separator == " ":
        text = re.sub(r"(?m)^ +| +$", "", text.replace("\t", " "))
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            if any(cells := [cell.strip() for cell in cells]):
                yield reader.line_num, cells
    except csv.Error as error:
        raise SwpcError(f"{path}, line {reader.line_num}: {error}") from error


def heading(cell: str) -> str:
    """`Trial Type`, `trial_type` and `trialType` are one heading."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", cell).casefold())


def _locate(header: list[str], columns: Columns) -> dict[str, int]:
    headings = [heading(cell) for cell in header]
    found = {}
    for key, names in columns.items():
        if positions := [headings.index(name) for name in names if name in headings]:
            found[key] = positions[0]
    return found


def _body(
    rows: Iterator[tuple[int, list[str]]], header: list[str], columns: Columns, path: Path
) -> Iterator[Row]:
    positions = _locate(header, columns)
    headings = [heading(cell) for cell in header]
    for position in positions.values():
        if headings.count(headings[position]) > 1:
            raise SwpcError(f"{path}: two columns are headed '{header[position]}'")
    for line, cells in rows:
        if cells == header or COMMENT.match(cells[0]):
            continue
        where = f"{path}, line {line}"
        if any("\n" in cells[i] for i in positions.values() if i < len(cells)):
            raise SwpcError(f"{where}: a cell spans several lines; is a quote left open?")
        if any(cells[len(header) :]):
            raise SwpcError(
                f"{where}: {len(cells)} cells under {len(header)} headings; "
                "put quotes around cells that hold the separator"
            )
        cells += [""] * (len(header) - len(cells))
        found = {key: _content(cells[i], key) for key, i in positions.items()}
        if any(found.values()):
            said = frozenset(key for key, i in positions.items() if cells[i] and not found[key])
            yield Row(where, found, said)


def _content(cell: str, key: str) -> str:
    """`NA` or `Nan` may well be someone's initials or name."""
    named = key == "subject" and cell.isalpha()
    return "" if cell.lower() in EMPTY and not named else cell
