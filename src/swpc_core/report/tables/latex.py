"""A table as LaTeX. It needs booktabs, graphicx and the T1 font encoding."""

from collections.abc import Iterable, Iterator
from itertools import groupby

from swpc_core.report.escaping import latex
from swpc_core.report.item import Item
from swpc_core.report.tables.layout import split
from swpc_core.report.tables.model import Cell, Column, Panel, Table

_SHRINK = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"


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
        if part is parts[-1] and (notes := table.all_notes()):
            lines.append(rf"\par\medskip\parbox{{\linewidth}}{{{' '.join(map(latex, notes))}}}")
        lines.append(r"\end{table}")
    return "\n".join(lines) + "\n"


def _tabular(table: Table) -> Iterator[str]:
    yield rf"\begin{{tabular}}{{{''.join(column.align for column in table.columns)}}}"
    yield r"\toprule"
    if any(column.group for column in table.columns):
        yield from _groups(table.columns)
    yield _line(latex(column.label) for column in table.columns)
    for panel in table.panels:
        yield r"\midrule"
        yield from _panel(panel, len(table.columns))
    yield r"\bottomrule"
    yield r"\end{tabular}}"


def _groups(columns: list[Column]) -> Iterator[str]:
    headings, rules, start = [], [], 1
    for group, members in groupby(column.group for column in columns):
        span = len(list(members))
        headings.append(rf"\multicolumn{{{span}}}{{c}}{{{latex(group)}}}")
        if group:
            rules.append(rf"\cmidrule(lr){{{start}-{start + span - 1}}}")
        start += span
    yield _line(headings)
    yield "".join(rules)


def _panel(panel: Panel, width: int) -> Iterator[str]:
    if panel.heading:
        yield _line([rf"\multicolumn{{{width}}}{{l}}{{\textit{{{latex(panel.heading)}}}}}"])
    for row in panel.rows:
        yield _line(map(_cell, row))
        if any(cell.below for cell in row):
            yield _line(rf"\textit{{{latex(cell.below)}}}" for cell in row) + "[2pt]"


def _cell(cell: Cell) -> str:
    return rf"\textbf{{{latex(cell.text)}}}" if cell.bold else latex(cell.text)


def _line(entries: Iterable[str]) -> str:
    return " & ".join(entries) + r" \\"
