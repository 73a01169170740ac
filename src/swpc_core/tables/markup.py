"""The templates of pages and LaTeX files, and how plain text stays plain in each format."""

import re
import string
import unicodedata
from typing import Any

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

_TEMPLATES: dict[str, Any] = {
    "undefined": StrictUndefined,
    "trim_blocks": True,
    "lstrip_blocks": True,
    "keep_trailing_newline": True,
}
_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho "
    "varsigma sigma tau upsilon phi chi psi omega"
)
_LATEX = {
    **{char: f"\\{char}" for char in "&%$#_{}"},
    **{char: f"{{{char}}}" for char in "[]*"},  # after \\ they would be read as its options
    **{chr(ord("α") + i): f"$\\{name}$" for i, name in enumerate(_GREEK_NAMES.split())},
    "ο": "$o$",
    "Δ": r"$\Delta$",
    "µ": r"$\mu$",
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\textquotedbl{}",
    "`": r"\textasciigrave{}",
    "±": r"$\pm$",
    "−": "$-$",
    "×": r"$\times$",
    "•": r"$\bullet$",
    "†": r"\textsuperscript{\dag}",
    "‡": r"\textsuperscript{\ddag}",
    "–": r"\textendash{}",
    "—": r"\textemdash{}",
    "“": "``",
    "”": "''",
    "’": "'",
}
_LATIN = frozenset(map(chr, range(ord("À"), ord("ž") + 1))) - frozenset("ĦħĸĿŀŉŦŧ")
"""The accented letters that pdflatex sets in the T1 encoding."""


def code_point(char: str) -> str:
    """Stands for a character that the font lacks, so that different names stay different."""
    return f"[U+{ord(char):04X}]"


def one_line(text: str) -> str:
    return re.sub(r"\s+", " ", unicodedata.normalize("NFC", text))


def latex(text: str) -> str:
    escaped = "".join(map(_latex_char, one_line(text)))
    return re.sub(r"([-,])(?=\1)", r"\1{}", escaped)  # pairs of these are ligatures


def _latex_char(char: str) -> str:
    if char in _LATEX:
        return _LATEX[char]
    if " " <= char <= "~" or char in _LATIN:
        return char
    return rf"{{{code_point(char)}}}\allowbreak{{}}"


def rst(text: str) -> str:
    return "".join(f"\\{char}" if char in string.punctuation else char for char in one_line(text))


def spreadsheet(text: str) -> str:
    """Put an apostrophe before what a spreadsheet would run as a formula."""
    formula = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
    return f"'{text}" if formula else text


def report_label(text: str) -> str:
    """Snakemake expands braces in a report's labels, and puts the labels inside a script tag."""
    return one_line(text).translate(str.maketrans("{}<>", "()‹›"))


def html_templates(*packages: str) -> Environment:
    """Those in the `templates` folders of `packages`, and ours. Every value is escaped."""
    loader = ChoiceLoader([PackageLoader(name, "templates") for name in (*packages, __package__)])
    return Environment(loader=loader, autoescape=True, **_TEMPLATES)


def latex_templates() -> Environment:
    """Their tags are `<% %>`, `<< >>` and `<# #>`. Every value is escaped, but for `Markup`."""
    return Environment(
        *("<%", "%>", "<<", ">>", "<#", "#>"),
        loader=PackageLoader(__package__, "templates"),
        finalize=lambda value: value if isinstance(value, Markup) else latex(str(value)),
        **_TEMPLATES,
    )
