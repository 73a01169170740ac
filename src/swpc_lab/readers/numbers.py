"""Read a column of numbers with decimal points or commas, and any grouping of thousands."""

import math
import re
import unicodedata
from collections.abc import Sequence

from swpc_core.errors import SwpcError
from swpc_lab.readers.table import Row

_NUMBERS = {
    decimal: re.compile(
        rf"[+-]?(\d*|[1-9]\d{{0,2}}(\{grouping}\d{{3}})+)(\{decimal}\d*)?([eE][+-]?\d+)?", re.ASCII
    )
    for decimal, grouping in (".,", ",.")
}
_CLOCK = re.compile(r"(?:(\d{1,3}):)?(\d{1,3}):(\d\d(?:[.,]\d+)?)", re.ASCII)
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ '’](?=\d{3})")


def read_numbers(rows: Sequence[Row], key: str, *, largest: float, whole: bool) -> list[float]:
    """The column's values, with NaN for empty cells.

    One decimal mark holds for the whole column. Where either would do, as in `1,250`, a reading
    is ruled out if it passes `largest`, or has fractions where the values are `whole`.
    """
    texts = [_tidy(row.cells[key]) for row in rows]
    point, comma = ([_parse(text, decimal) for text in texts] for decimal in ".,")
    readings = [[v for v in values if v is not None] for values in (point, comma)]
    readings = [values for values in readings if len(values) == len(rows)]
    if not readings:
        best = min(point, comma, key=lambda values: values.count(None))
        row = rows[best.index(None)]
        raise SwpcError(f"{row.where}: '{row.cells[key]}' is not a number like the others")
    likely = [values for values in readings if _plausible(values, largest, whole)] or readings[:1]
    for row, text, first, last in zip(rows, texts, likely[0], likely[-1], strict=True):
        if "," in text and first != last:
            raise SwpcError(
                f"{row.where}: '{text}' could be {last:g} or {first:g}; "
                "write it with a decimal point and without grouping"
            )
    return likely[0]


def _tidy(cell: str) -> str:
    text = unicodedata.normalize("NFKC", cell).replace("−", "-").removeprefix("'")
    return _SPACED_THOUSANDS.sub("", text)


def _parse(text: str, decimal: str) -> float | None:
    if not text:
        return math.nan
    if clock := _CLOCK.fullmatch(text):
        hours, minutes, seconds = clock.groups("0")
        return 3600 * int(hours) + 60 * int(minutes) + float(seconds.replace(",", "."))
    if not _NUMBERS[decimal].fullmatch(text):
        return None
    try:
        value = float(text.replace("," if decimal == "." else ".", "").replace(",", "."))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def _plausible(values: list[float], largest: float, whole: bool) -> bool:
    return not any(value > largest or (whole and value % 1 > 0) for value in values)
