"""The page's few elements. Each takes plain text and escapes it."""

from collections.abc import Iterable, Sequence
from html import escape


def element(tag: str, text: str, kind: str = "") -> str:
    style = f' class="{kind}"' if kind else ""
    return f"<{tag}{style}>{escape(text)}</{tag}>"


def note(text: str) -> str:
    return element("p", text, "note")


def box(kind: str, lead: str, text: str) -> str:
    """`kind` is good, warn or bad."""
    return f'<p class="{kind}">{element("b", lead)} {escape(text)}</p>'


def folded(summary: str, *markup: str) -> str:
    return f"<details>{element('summary', summary)}{''.join(markup)}</details>"


def table(head: Sequence[str], rows: Iterable[Sequence[str]], *, prose: bool = False) -> str:
    """A column of labels, then numbers, and with `prose` a last column of sentences."""
    kinds = ["l", *["r"] * (len(head) - 1 - prose), *["prose"] * prose]

    def row(tag: str, cells: Sequence[str]) -> str:
        return f"<tr>{''.join(element(tag, c, k) for c, k in zip(cells, kinds, strict=True))}</tr>"

    body = "".join(row("td", cells) for cells in rows)
    return f'<div class="scroll"><table><thead>{row("th", head)}<tbody>{body}</table></div>'


def counted(count: float, noun: str) -> str:
    return f"{count:.0f} {noun}{'' if round(count) == 1 else 's'}"


def plain(channel: str) -> str:
    """Without the dots that some EDF files pad a name with."""
    return channel.rstrip(". ") or channel
