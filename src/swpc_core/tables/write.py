"""Build a table, a figure or the document from its files, and save it in the formats asked for.

Each job loads only its own libraries, so matplotlib is imported where it is used.
"""

import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import pandas as pd
from markupsafe import Markup

from swpc_core import storage
from swpc_core.steps.plan import SHARED
from swpc_core.tables import markup
from swpc_core.tables.commands import AREA, net_hits_note
from swpc_core.tables.contents import tidy_file
from swpc_core.tables.item import Item, in_words, subjects_in_words
from swpc_core.tables.kinds import DATA, SECTIONS
from swpc_core.tables.scores import Scores, read_scores
from swpc_core.tables.table import Table, undefined

_SHARED = tidy_file(SHARED)
Paths = Sequence[str | os.PathLike[str]]


def build(item: Item, inputs: Paths) -> Any:
    """The `Table` or the figure. `inputs` are the item's sources."""
    given = inputs[0] if item.section == DATA else Scores([*map(read_scores, inputs)])
    return resolve_name(item.builder)(item, given)


def write_table(item: Item, inputs: Paths, outputs: Paths) -> None:
    """As `.tex`, `.csv` or `.html`."""
    table = build(item, inputs)
    for path in map(Path, outputs):
        if path.suffix == ".csv":
            rows = ([_entry(row.get(name)) for name in table.fields] for row in table.rows)
            storage.write_csv(path, list(map(_entry, table.fields)), rows)
        else:
            templates = markup.latex_templates if path.suffix == ".tex" else markup.html_templates
            template = templates().get_template(f"table{path.suffix}")
            storage.write_text(path, template.render(title=item.title, item=item, table=table))


def _entry(value: Any) -> str:
    """A number is in the printed unit, but has more digits."""
    if isinstance(value, str):
        return markup.spreadsheet(markup.one_line(value))
    return "" if undefined(value) else f"{value:.6g}"


def write_figure(item: Item, inputs: Paths, outputs: Paths) -> None:
    from swpc_core.tables import drawing

    with drawing.house_style():
        figure = build(item, inputs)
        for path in outputs:
            drawing.save(figure, path)


def write_document(item: Item, inputs: Paths, outputs: Paths) -> None:
    """As `.tex` or `.html`. The item names the inputs, from the working directory."""
    for path in outputs:
        (_write_latex if Path(path).suffix == ".tex" else write_page)(item, path)


def _write_latex(document: Item, path: str | os.PathLike[str]) -> None:
    """Tables are copied in. Figures are found from the working directory or the file's folder."""
    parts = [
        {"item": part, "tex": Markup(Path(part.path("tex")).read_text(encoding="utf-8"))}
        if part.folder == "tables"
        else {"item": part, "pdf": Markup(part.path("pdf"))}
        for part in document.parts
    ]
    template = markup.latex_templates().get_template("all.tex")
    storage.write_text(path, template.render(document=document, sections=_sections(parts)))


def write_page(document: Item, path: str | os.PathLike[str], root: str | Path = ".") -> None:
    """One page for a run: a summary, then its tables and figures.

    The tidy files under `root` may lack rows or be absent. The page then says that it is partial.
    """
    files = {name: Path(root, name) for name in document.sources if Path(root, name).is_file()}
    expected = dict.fromkeys(source for source, _, _ in document.options["expected"])
    frames = {name: read_scores(files[name]) for name in expected if name in files}
    missing = list(_missing(document, frames))
    if _SHARED in expected and len(waiting := _not_yet_shared(frames)):
        frames[_SHARED] = pd.concat([frames.get(_SHARED), waiting])
        missing.append(
            "Shared scores wait for every method. Where they are missing, the tables show each "
            "method on its own windows, whatever their captions say."
        )

    def scores_of(sources: Sequence[str]) -> Scores | None:
        found = [frames[name] for name in sources if name in frames and len(frames[name])]
        return Scores(found, partial=bool(missing)) if found else None

    parts = [
        part for item in document.parts if (part := _part(item, files, scores_of(item.sources)))
    ]
    tables = [part["table"] for part in parts if "table" in part]
    tables.sort(key=lambda table: "verdict" not in table.fields)  # the controls' come first
    warnings = [*document.options["cautions"], *(w for table in tables for w in table.warnings)]
    compared = scores_of(document.options["compared"])
    page = markup.html_templates().get_template("all.html")
    text = page.render(
        title=document.title + " (partial)" * bool(missing),
        document=document,
        missing=missing,
        findings=resolve_name(document.builder)(document, compared) if compared else (),
        definitions=[net_hits_note(document), *[AREA] * (len(document.methods) > 1)],
        warnings=list(dict.fromkeys(warnings)),
        sections=_sections(parts),
    )
    storage.write_text(path, text)


def _part(item: Item, files: Mapping[str, Path], scores: Scores | None) -> dict[str, Any] | None:
    """What the page shows of a table or a figure, if any of it is finished."""
    from swpc_core.tables import drawing

    part: dict[str, Any] = {
        "item": item,
        "partial": [*scores.partial_notes(item)] if scores else [],
    }
    if item.path("png") in files:
        return part | {"picture": drawing.picture(files[item.path("png")].read_bytes(), item.title)}
    given = files.get(item.sources[0]) if item.section == DATA else scores
    if given is None:
        return None
    with drawing.house_style():
        built = resolve_name(item.builder)(item, given)
        if isinstance(built, Table):
            return part | {"table": built}
        return part | {"picture": drawing.picture(built, item.title)}


def _missing(document: Item, frames: Mapping[str, pd.DataFrame]) -> Iterator[str]:
    """A line for each tidy file, dataset and scenario that is not complete."""
    done = {(name, *key[:3], key[4]) for name, frame in frames.items() for key in frame.index}
    labels = {method.name: method.label for method in document.methods}
    lacking: dict[str, list[str]] = {}
    for source, scenario, method in document.options["expected"]:
        for dataset in document.datasets:
            case = (source, dataset.name, scenario, method)
            if subjects := [who for who in dataset.subjects if (*case, who) not in done]:
                some = f" ({subjects_in_words(subjects)})" * (len(subjects) < len(dataset.subjects))
                where = f"{Path(source).stem.capitalize()} on {dataset.heading(scenario)}"
                lacking.setdefault(where, []).append(labels[method] + some)
    yield from (f"{where}: {in_words(methods)}." for where, methods in lacking.items())


def _not_yet_shared(frames: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The main scores of each dataset and scenario that has no shared ones."""
    own = frames.get(tidy_file("scores"), pd.DataFrame())
    done = {key[:2] for key in frames[_SHARED].index} if _SHARED in frames else set()
    return own.loc[[key[:2] not in done for key in own.index]]


def _sections(parts: Sequence[dict[str, Any]]) -> dict[str, list[dict[str, Any]]]:
    sections = {name: [p for p in parts if p["item"].section == name] for name in SECTIONS}
    return {name: members for name, members in sections.items() if members}
