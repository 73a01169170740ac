"""A table as LaTeX. It needs booktabs, graphicx and the T1 font encoding."""

import re
from collections.abc import Iterable, Iterator
from itertools import groupby

from swpc_core.tables.item import Item
from swpc_core.tables.layout import split
from swpc_core.tables.markup import latex
from swpc_core.tables.model import Cell, Panel, Table

_SHRINK = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"
_TAIL = re.compile(r" (?=[±\[])")
"""The space before a spread or an interval."""


def render(item: Item, table: Table) -> str:
    """One float for each part of the table: the first has the caption, the last the notes."""
    label = "".join(char if char.isascii() and char.isalnum() else "-" for char in item.name)
    parts = split(table)
    lines = [r"% Needs \usepackage[T1]{fontenc} and \usepackage{booktabs,graphicx}."]
    for number, part in enumerate(parts):
        lines += [r"\begin{table}", r"\centering"]
        if number == 0:
            lines.append(rf"\caption[{{{latex(item.title)}}}]{{{latex(item.full_caption)}}}")
            lines.append(rf"\label{{tab:{label}}}")
        else:
            lines.append(rf"{{\small\tablename~\thetable, continued: {latex(item.title)}.\par}}")
        lines += [r"\smallskip\footnotesize\setlength{\tabcolsep}{4pt}", _SHRINK, *_tabular(part)]
        if part is parts[-1]:
            bold = (_styled(warning, "textbf") for warning in table.warnings)
            notes = " ".join([*bold, *map(latex, table.all_notes())])
            lines += [rf"\par\medskip\parbox{{\linewidth}}{{{notes}}}"] * bool(notes)
        lines.append(r"\end{table}")
    return "\n".join(lines) + "\n"


def _tabular(table: Table) -> Iterator[str]:
    """A column with spreads or intervals takes two of LaTeX's, so that its numbers line up."""
    paired = [
        column.align == "r" and any(_TAIL.search(row[place].text) for row in table.rows())
        for place, column in enumerate(table.columns)
    ]
    layout = list(zip(table.columns, paired, strict=True))
    yield rf"\begin{{tabular}}{{{''.join('r@{}l' if two else c.align for c, two in layout)}}}"
    yield r"\toprule"
    if any(column.group for column in table.columns):
        yield from _groups([column.group for column, two in layout for _ in range(1 + two)])
    yield _line(_span(2, "c", latex(c.label)) if two else latex(c.label) for c, two in layout)
    for panel in table.panels:
        yield r"\midrule"
        yield from _panel(panel, paired)
    yield r"\bottomrule"
    yield r"\end{tabular}}"


def _groups(groups: list[str]) -> Iterator[str]:
    headings, rules, start = [], [], 1
    for group, members in groupby(groups):
        span = len(list(members))
        headings.append(_span(span, "c", latex(group)))
        if group:
            rules.append(rf"\cmidrule(lr){{{start}-{start + span - 1}}}")
        start += span
    yield _line(headings)
    yield "".join(rules)


def _panel(panel: Panel, paired: list[bool]) -> Iterator[str]:
    if panel.heading:
        yield _line([_span(len(paired) + sum(paired), "l", _styled(panel.heading, "textit"))])
    for row in panel.rows:
        line = _line(map(_cell, row, paired))
        if any(cell.below for cell in row):
            yield line + "[-1.5pt]"
            yield _line(map(_below, row, paired)) + "[1pt]"
        else:
            yield line


def _cell(cell: Cell, paired: bool) -> str:
    parts = [*_TAIL.split(cell.text, maxsplit=1), ""][:2] if paired else [cell.text]
    return " &{} ".join(_styled(part, "textbf") if cell.bold else latex(part) for part in parts)


def _below(cell: Cell, paired: bool) -> str:
    return _styled(cell.below, "textit") + (" &" if paired else "")


def _styled(text: str, command: str) -> str:
    return rf"\{command}{{{latex(text)}}}" if text else ""


def _span(columns: int, align: str, content: str) -> str:
    return rf"\multicolumn{{{columns}}}{{{align}}}{{{content}}}"


def _line(entries: Iterable[str]) -> str:
    return " & ".join(entries) + r" \\"
