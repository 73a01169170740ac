"""The look that all pages share. A page is one file: it runs no script and fetches nothing."""

from base64 import b64encode
from collections.abc import Iterable
from html import escape
from io import BytesIO
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

STYLE = """
body { font: 16px/1.45 system-ui, sans-serif; max-width: 62em; margin: 1.5em auto; padding: 0 1em;
  background: white; color: #1a1a1a; overflow-wrap: anywhere }
h1 { font-size: 1.6em; margin-bottom: 0.3em }
h2 { font-size: 1.3em; margin-top: 1.8em; border-bottom: 1px solid #bbb; break-after: avoid }
h3 { font-size: 1.05em; margin: 1.5em 0 0.4em; break-after: avoid }
a { color: #005a8e }
img { display: block; max-width: 100%; height: auto; margin: 0.6em 0 }
table { border-collapse: collapse; border-block: 2px solid; font-size: 15px;
  font-variant-numeric: tabular-nums }
tbody { border-top: 1px solid }
th, td { padding: 0.15em 0.6em; white-space: nowrap; vertical-align: top }
th[colspan] { border-bottom: 1px solid #bbb }
nav { margin: 1em 0 }
summary { cursor: pointer; margin: 0.5em 0 }
.scroll { overflow-x: auto; margin: 0.6em 0 }
.l { text-align: left } .c { text-align: center } .r { text-align: right }
.prose { text-align: left; white-space: normal; overflow-wrap: normal; min-width: 14em }
.note { font-size: 14px; color: #444; margin: 0.4em 0 }
.good, .warn, .bad { padding: 0.5em 0.8em; margin: 0.6em 0; border-left: 5px solid }
.good { background: #e6f5f0; border-color: #009E73 }
.warn { background: #fdf4e0; border-color: #E69F00 }
.bad { background: #fbe9e0; border-color: #D55E00 }
"""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_PIXELS_PER_INCH = 140


def document(title: str, body: Iterable[str]) -> str:
    """`title` is text. `body` is markup, in which users' text must be escaped already."""
    lines = [
        '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<link rel="icon" href="data:,"><title>{escape(title)}</title>',
        f"<style>{STYLE}</style></head><body>",
        *body,
        "</body></html>",
    ]
    return "\n".join(lines) + "\n"


def picture(figure: "Figure | bytes", alt: str) -> str:
    """A figure, or the bytes of a PNG file that was saved at `DPI`, as part of the page."""
    from swpc_core.tables.drawing import DPI  # matplotlib is slow to load, and tables need none

    if not isinstance(figure, bytes):
        figure.savefig(buffer := BytesIO(), format="png", dpi=DPI)
        figure = buffer.getvalue()
    width = int.from_bytes(figure[16:20]) * _PIXELS_PER_INCH // DPI
    source = f"data:image/png;base64,{b64encode(figure).decode()}"
    return f'<img width="{width}" alt="{escape(alt)}" src="{source}">'
