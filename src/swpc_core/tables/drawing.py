"""The look and the panels that figures share, and saving them."""

from base64 import b64encode
from collections.abc import Sequence
from contextlib import AbstractContextManager
from functools import cache
from io import BytesIO
from math import ceil
from os import PathLike
from pathlib import Path
from typing import Any

import matplotlib
from markupsafe import Markup
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from swpc_core import storage
from swpc_core.tables.item import SCENARIO_LABELS
from swpc_core.tables.markup import code_point, one_line

WIDTH = 6.9
"""Inches: the text width of a journal page."""
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
"""Okabe and Ito's palette for the colour-blind. Nothing is told apart by colour alone."""
MARKERS = "os^DvP<X>ph*dH8"
DASHES = ("-", "--", "-.", (0, (1, 1)))
DPI = 200
_MAX_PIXELS = 30_000
_PAGE_DPI = 140
_LEGEND_WIDTH = 105  # characters
_LEGEND_ROW = 0.18  # inches
_FONT = "DejaVu Sans"
_STYLE: dict[Any, Any] = {
    "font.family": _FONT,
    "font.size": 8,
    "axes.titlesize": 9,
    "figure.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "0.9",
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 4.5,
    "hatch.linewidth": 0.4,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "text.parse_math": False,  # a name may hold dollar signs
    "text.usetex": False,
}


def house_style() -> AbstractContextManager[None]:
    return matplotlib.rc_context(_STYLE)


def printable(text: str) -> str:
    """Replace the characters that the font lacks by their code points."""
    return "".join(c if ord(c) in _glyphs() else code_point(c) for c in one_line(text))


@cache
def _glyphs() -> frozenset[int]:
    return frozenset(font_manager.get_font(font_manager.findfont(_FONT)).get_charmap())


def scenario_panels(
    scenarios: Sequence[str], x_label: str, y_labels: Sequence[str], height: float
) -> tuple[Figure, list[dict[str, Axes]]]:
    """A row of panels for each of `y_labels`."""
    figure = Figure(figsize=(WIDTH, height), layout="constrained")
    grid = figure.subplots(len(y_labels), len(scenarios), sharex=True, sharey="row", squeeze=False)
    for scenario, column in zip(scenarios, grid.T, strict=True):
        column[0].set_title(SCENARIO_LABELS[scenario].capitalize())
        column[-1].set_xlabel(x_label)
    for axes in grid.flat:
        axes.set_axisbelow(True)
        axes.grid(axis="y")
    for row, label in zip(grid, y_labels, strict=True):
        row[0].set_ylabel(label)
    return figure, [dict(zip(scenarios, row, strict=True)) for row in grid]


def add_legend(figure: Figure, handles: Sequence[Artist], names: Sequence[str]) -> None:
    """Put it under the panels, and make the figure taller to hold it."""
    labels = [printable(name) for name in names]
    fitting = max(1, _LEGEND_WIDTH // (max(map(len, labels)) + 10))
    rows = ceil(len(labels) / fitting)
    figure.set_figheight(figure.get_figheight() + rows * _LEGEND_ROW)
    columns = ceil(len(labels) / rows)
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, handlelength=3.2)


def mark(axes: Axes, x: float) -> None:
    axes.axvline(x, color="0.45", linestyle=":", linewidth=0.9, zorder=1)


def is_pdf(path: str | PathLike[str]) -> bool:
    return Path(path).suffix.lower() == ".pdf"


def save(figure: Figure, path: str | PathLike[str]) -> None:
    """Save in the format that the suffix names."""
    if is_pdf(path):
        save_pages([figure], path)
        return
    with storage.atomic_path(path) as temporary:
        figure.savefig(temporary, dpi=min(DPI, _MAX_PIXELS / figure.get_figheight()))


def save_pages(figures: Sequence[Figure], path: str | PathLike[str]) -> None:
    """Save a PDF with no date in it, so that equal figures give equal files."""
    from matplotlib.backends.backend_pdf import PdfPages  # slow, and a PNG doesn't need it

    with (
        storage.atomic_path(path) as temporary,
        PdfPages(temporary, metadata={"CreationDate": None}) as pages,
    ):
        for figure in figures:
            pages.savefig(figure)


def picture(figure: Figure | bytes, alt: str) -> Markup:
    """A figure, or the bytes of a PNG file that was saved at `DPI`, as part of a page."""
    if not isinstance(figure, bytes):
        figure.savefig(buffer := BytesIO(), format="png", dpi=DPI)
        figure = buffer.getvalue()
    width = int.from_bytes(figure[16:20]) * _PAGE_DPI // DPI
    image = '<img width="{0}" style="--width: {0}px" alt="{1}" src="data:image/png;base64,{2}">'
    return Markup(f"<figure>{image}</figure>").format(width, alt, b64encode(figure).decode())
