"""Read the rows of a text file of samples: quickly where they are plain, carefully where not."""

import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from swpc_core.errors import SwpcError
from swpc_lab.readers.table import COMMENT, EMPTY
from swpc_lab.readers.text_layout import COMMA_AND_SPACE, Layout

_ROWS_AT_ONCE = 20_000


class WordsError(Exception):
    """A column that is mostly empty holds words, which its first rows didn't show."""

    def __init__(self, column: int) -> None:
        self.column = column


@dataclass(frozen=True)
class Cells:
    numbers: dict[int, np.ndarray]
    """By column. NaN where a value is missing."""
    texts: dict[int, np.ndarray]
    lines: np.ndarray
    """Each row's line in the file, for messages."""


def read_cells(
    data: bytes, layout: Layout, numbers: Sequence[int], texts: Sequence[int], path: Path
) -> Cells:
    """The columns at these positions, without blank rows, comments and repeated headings."""
    width, separator = len(layout.headings), layout.separator
    if separator == COMMA_AND_SPACE:
        data, separator = data.replace(separator.encode(), b";"), ";"
    source = io.BytesIO(data)
    for _ in range(layout.first_line):
        source.readline()
    try:
        chunks = pd.read_csv(
            source,
            sep=r"\s+" if separator == " " else separator,
            decimal=layout.decimal,
            names=range(width + 1),  # one to spare, for a separator at the end of the line
            index_col=False,
            dtype=dict.fromkeys(texts, object),
            keep_default_na=False,
            na_values=[""],
            skipinitialspace=True,
            skip_blank_lines=False,
            low_memory=False,
            chunksize=_ROWS_AT_ONCE,
        )
        parts = [_clean(chunk, layout, numbers, texts, path) for chunk in chunks]
    except pd.errors.ParserError as error:
        if found := re.search(r"in line (\d+), saw (\d+)", str(error)):
            where = f"{path}, line {int(found[1]) + layout.first_line}"
            raise SwpcError(f"{where}: {found[2]} cells under {width} headings") from None
        raise SwpcError(f"{path}: cannot read it; is a quote left open? {error}") from None
    lines = np.concatenate([part.lines for part in parts])
    last = parts[-1].numbers.values()
    # A recorder that is stopped hard leaves its last row unfinished.
    cut = not data.endswith(b"\n") and any(np.diff(np.isnan(c[-2:]) * 1).sum() > 0 for c in last)
    kept = slice(len(lines) - cut)
    return Cells(
        {i: np.concatenate([part.numbers.pop(i) for part in parts])[kept] for i in numbers},
        {i: np.concatenate([part.texts.pop(i) for part in parts])[kept] for i in texts},
        lines[kept],
    )


def _clean(
    chunk: pd.DataFrame, layout: Layout, numbers: Sequence[int], texts: Sequence[int], path: Path
) -> Cells:
    lines = chunk.index.to_numpy() + layout.first_line + 1
    values, wrong = {}, np.zeros((len(numbers), len(chunk)), bool)
    for row, column in enumerate(numbers):
        values[column], wrong[row] = _numbers(chunk[column], layout.decimal)
    kept = chunk.notna().any(axis=1).to_numpy().copy()
    if not pd.api.types.is_numeric_dtype(chunk[0]):
        first = chunk[0].fillna("").astype(str).str.strip()
        alone = chunk.iloc[:, 1:].isna().all(axis=1) & ~first.str.match(r"[+-]?\d")
        comment = first.str.match(f"%|{COMMENT.pattern}")
        kept &= ~(alone | comment | ((first == layout.headings[0]) & (first != ""))).to_numpy()
    if len(bad := np.argwhere((wrong & kept).T)):
        row, column = bad[0, 0], numbers[bad[0, 1]]
        if not layout.usual_row[column] and np.isnan(values[column]).mean() > 0.5:
            raise WordsError(column)
        raise SwpcError(
            f"{path}, line {lines[row]}: '{chunk[column].iloc[row]}' in column "
            f"'{layout.headings[column] or column + 1}' is not a number like the others"
        )
    if (extra := chunk.iloc[:, -1].notna().to_numpy() & kept).any():
        raise SwpcError(f"{path}, line {lines[extra][0]}: more cells than the other rows have")
    return Cells(
        {column: values[column][kept] for column in numbers},
        {column: chunk[column].to_numpy(object, na_value="")[kept] for column in texts},
        lines[kept],
    )


def _numbers(column: pd.Series, decimal: str) -> tuple[np.ndarray, np.ndarray | bool]:
    """The values, and which cells hold something else."""
    if pd.api.types.is_numeric_dtype(column):
        return column.to_numpy(float), False
    grouping = re.escape("," if decimal == "." else ".")
    text = column.fillna("").astype(str).str.strip().str.lstrip("'").str.replace("−", "-")
    grouped = text.str.fullmatch(rf"[+-]?[1-9]\d{{0,2}}([{grouping}'’\s]\d{{3}})+(\{decimal}\d*)?")
    text = text.mask(grouped, text[grouped].str.replace(rf"[{grouping}'’\s]", "", regex=True))
    values = pd.to_numeric(text.str.replace(decimal, "."), errors="coerce").to_numpy(float)
    return values, np.isnan(values) & ~text.str.lower().isin(EMPTY).to_numpy()
