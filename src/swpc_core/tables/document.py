"""The LaTeX document that gathers the tables and figures."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from swpc_core import storage
from swpc_core.tables.captions import SECTIONS, TITLE
from swpc_core.tables.markup import latex

_PREAMBLE = r"""\documentclass[a4paper,10pt]{article}
\usepackage[T1]{fontenc}
\usepackage{lmodern}
\usepackage[margin=17mm,bottom=20mm,footskip=9mm]{geometry}
\usepackage{booktabs,graphicx,float}
\usepackage[font=small,labelfont=bf,skip=4pt]{caption}
\floatplacement{table}{H}
\floatplacement{figure}{H}
\setlength{\parindent}{0pt}
\setlength{\parskip}{4pt}
\setlength{\intextsep}{9pt}
\setlength{\emergencystretch}{3em}
\raggedbottom
"""
_TITLE = rf"{{\LARGE\bfseries {TITLE}\par}}\medskip"


@dataclass(frozen=True)
class Entry:
    section: str
    path: str
    """A table's `.tex` file or a figure's PDF, from the working directory."""
    caption: str = ""
    """A figure's caption. Tables bring their own."""


def write_document(
    introduction: Iterable[str], entries: Sequence[Entry], path: str | os.PathLike[str]
) -> None:
    """Tables are copied in. Figures are found from the working directory or the file's folder."""
    parts = [_PREAMBLE + r"\begin{document}", _TITLE, *map(latex, introduction)]
    for section in SECTIONS:
        members = [_include(each, Path(path).parent) for each in entries if each.section == section]
        if members:  # the box keeps the heading on the page of its first table
            first, end, rest = members[0].partition(r"\end{table}")
            parts.append(
                rf"\medskip\begin{{minipage}}{{\linewidth}}\section{{{section}}}"
                f"\n{first}{end}\n\\end{{minipage}}\\medskip\n{rest}"
            )
            parts += members[1:]
    storage.write_text(path, "\n\n".join([*parts, "\\end{document}\n"]))


def _include(entry: Entry, folder: Path) -> str:
    if entry.path.endswith(".tex"):
        return Path(entry.path).read_text(encoding="utf-8")
    from_folder = Path(os.path.relpath(entry.path, folder)).as_posix()
    graphic = r"\includegraphics[width=\linewidth,height=0.8\textheight,keepaspectratio]"
    return "\n".join(
        [
            r"\begin{figure}",
            r"\centering",
            rf"\IfFileExists{{{entry.path}}}{{\def\found{{{entry.path}}}}}"
            rf"{{\def\found{{{from_folder}}}}}",
            rf"{graphic}{{\found}}",
            rf"\caption{{{latex(entry.caption)}}}",
            r"\end{figure}",
        ]
    )
