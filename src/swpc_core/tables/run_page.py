"""One page for a run: a summary, then all that the LaTeX document holds."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from html import escape
from itertools import chain
from os import PathLike
from pathlib import Path

from swpc_core import storage
from swpc_core.tables import webpage
from swpc_core.tables.captions import SECTIONS
from swpc_core.tables.html import document, picture
from swpc_core.tables.item import Item
from swpc_core.tables.scores import Scores
from swpc_core.tables.summary import findings
from swpc_core.tables.write import build_table

_MOST_WARNINGS = 6
_BUDGET = "Methods in the budget table are compared at that budget."
_NO_BUDGET = "Each method is at its own threshold; the experiment “budget” would match them."
_NO_CONTROLS = (
    "No control was run, so these scores could come from the cue or from muscles; the experiment "
    "“controls” checks that."
)


def write_page(
    summary: Item,
    introduction: Sequence[str],
    items: Sequence[tuple[Item, str | None]],
    files: Mapping[str, str],
    path: str | PathLike[str],
) -> None:
    """A figure in `items` comes with its PNG. `files` has the tidy files by their names."""
    read = cache(Scores)
    parts: dict[str, list[str]] = {section: [] for section in SECTIONS}
    warned: dict[str, list[str]] = defaultdict(list)
    for item, image in items:
        if image:
            shown = picture(Path(image).read_bytes(), item.title)
            parts[item.section] += [*webpage.heading(item), shown]
        else:
            table = build_table(item, [files[name] for name in item.sources], read)
            parts[item.section] += webpage.fragment(item, table)
            warned[item.kind] += table.warnings
    first = [*summary.options["cautions"], *warned.pop("controls", [])]
    warnings = list(dict.fromkeys(chain(first, *warned.values())))
    sections = [section for section in SECTIONS if parts[section]]
    body = [
        f"<h1>{escape(summary.title)}</h1>",
        *_summary(summary, [read(files[name]) for name in summary.sources], warnings),
        *_navigation(sections),
        "<h2>How it was run</h2>",
        *(f"<p>{escape(paragraph)}</p>" for paragraph in introduction if paragraph not in warnings),
    ]
    for number, section in enumerate(sections, 1):
        body += [f'<h2 id="section-{number}">{number}. {section}</h2>', *parts[section]]
    storage.write_text(path, document(summary.title, body))


def _summary(item: Item, scores: Sequence[Scores], warnings: Sequence[str]) -> Iterator[str]:
    yield '<section id="summary"><h2>Summary</h2>'
    for heading, paragraph in findings(item, *scores):
        yield f"<p><b>{escape(heading)}.</b> {escape(paragraph)}</p>"
    notes = [item.caption]
    if len(item.methods) > 1:
        notes.append(_BUDGET if "budget" in item.sources else _NO_BUDGET)
    notes += [_NO_CONTROLS] * (not item.options["controls"])
    yield f'<p class="note">{escape(" ".join(notes))}</p>'
    yield from (f'<p class="warn">{escape(text)}</p>' for text in warnings[:_MOST_WARNINGS])
    if more := warnings[_MOST_WARNINGS:]:
        yield f'<p class="warn">{len(more)} more warnings stand under their tables.</p>'
    yield "</section>"


def _navigation(sections: Sequence[str]) -> Iterator[str]:
    links = (f'<a href="#section-{n}">{section}</a>' for n, section in enumerate(sections, 1))
    yield f"<nav>{' · '.join(links)}</nav>"
