"""Read a sample sheet: a table with one row for each recording."""

import re
from pathlib import Path
from typing import Any

from swpc_core.datasets.spec import RunFile
from swpc_core.errors import SwpcError, suggest
from swpc_core.signals.recording import Part
from swpc_lab.readers.content import ReadOptions
from swpc_lab.readers.table import Row, heading, read_numbers, read_table

_WORDS, _LISTS = ("time_column", "marker_column", "unit", "stream"), ("electrodes", "channel_names")
_COLUMNS = {
    "subject": ("subject", "subjectid", "participant", "participantid", "sub"),
    "file": ("file", "path", "filename", "filepath", "recording"),
    "part": ("part", "split"),
    "session": ("session", "sessionid", "ses", "day"),
    "events": ("events", "eventsfile", "eventfile", "markers"),
    "classes": ("classes",),
    "rate": ("rate", "ratehz", "samplingrate", "sfreq"),
    **{key: (heading(key),) for key in (*_WORDS, *_LISTS)},
    "rest": ("rest", "purerest", "isrest"),
}
_YES, _NO = ("yes", "y", "true", "1", "1.0", "x", "rest"), ("no", "n", "false", "0", "0.0", "")
_PARTS: dict[str, Part] = {"": "any", "any": "any", "train": "train", "test": "test"}
_SUBJECT = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]*")


def read_sheet(path: Path) -> dict[str, tuple[RunFile, ...]]:
    """Each subject's recordings, in the sheet's order. Relative paths start at the sheet."""
    needs = "the columns 'subject' and 'file'"
    rows = read_table(path, _COLUMNS, lambda keys: {"subject", "file"} <= keys, needs)
    if not rows:
        raise SwpcError(f"{path}: it lists no recordings")
    files: dict[str, tuple[RunFile, ...]] = {}
    seen: set[Path] = set()
    for row in rows:
        for key in (key for key in ("subject", "file") if not row.cells[key]):
            raise SwpcError(f"{row.where}: the {key} is missing")
        subject = _subject(row, list(files))
        run = _run(row, path.parent, [run.session for run in files.get(subject, ())])
        if (real := Path(run.path).resolve()) in seen:
            raise SwpcError(f"{row.where}: {run.path} is listed twice")
        seen.add(real)
        files[subject] = (*files.get(subject, ()), run)
    return files


def _subject(row: Row, known: list[str]) -> str:
    if not _SUBJECT.fullmatch(subject := row.cells["subject"]):
        raise SwpcError(
            f"{row.where}: subject '{subject}' names folders and table columns, so it may hold "
            "only the letters a to z, digits, '_', '.' and '-'"
        )
    return next((other for other in known if other.lower() == subject.lower()), subject)


def _run(row: Row, folder: Path, sessions: list[str]) -> RunFile:
    part, session = row.cells.get("part", ""), row.cells.get("session", "")
    if (side := _PARTS.get(part.lower().removesuffix("ing"))) is None:
        hint = suggest(part, ("train", "test", "any"))
        raise SwpcError(f"{row.where}: unknown part '{part}'; {hint}")
    events = _existing(row, "events", folder) if row.cells.get("events") else None
    if (rest := row.cells.get("rest", "").lower()) not in _YES + _NO:
        raise SwpcError(f"{row.where}: 'rest' must be yes, no or empty, but is '{rest}'")
    path = _existing(row, "file", folder)
    return RunFile(
        path=path,
        part=side,
        events=events,
        rest=rest in _YES,
        reading=_reading(row),
        classes=_classes(row),
        session=next((s for s in sessions if s.lower() == session.lower()), session),
    )


def _classes(row: Row) -> dict[str, list[str]] | None:
    """As in `--classes`. Spaces or semicolons may part the entries, so a CSV needs no quotes."""
    if not (text := row.cells.get("classes")):
        return None
    entries = re.split(r"[,;|](?=[^,;|=]*=)", text)
    found: dict[str, list[str]] = {}
    for entry in entries if len(entries) > 1 else re.split(r"\s+(?=[^\s=]+\s*=)", text):
        name, _, marker = (part.strip() for part in entry.partition("="))
        if not name or not marker or "=" in marker:
            raise SwpcError(f"{row.where}: '{entry}' is not NAME=MARKER, as in left=T1 right=T2")
        found.setdefault(name, []).append(marker)
    return found


def _reading(row: Row) -> dict[str, Any]:
    """Its own values of `ReadOptions`. Names with spaces need commas, semicolons or bars."""
    given: dict[str, Any] = {key: text for key in _WORDS if (text := row.cells.get(key))}
    for key in _LISTS:
        if text := row.cells.get(key):
            given[key] = re.split(r"\s*[,;|]\s*" if re.search("[,;|]", text) else r"\s+", text)
    if row.cells.get("rate"):
        given["rate"] = read_numbers([row], "rate", largest=20_000, whole=True)[0]
    try:
        ReadOptions(**given)
    except SwpcError as error:
        raise SwpcError(f"{row.where}: {error}") from None
    return given


def _existing(row: Row, key: str, folder: Path) -> str:
    try:
        path = folder / Path(row.cells[key].replace("\\", "/")).expanduser()
        if path.is_file() or (path.suffix == ".mff" and path.is_dir()):
            return str(path)
    except (OSError, RuntimeError) as error:
        raise SwpcError(f"{row.where}: cannot open '{row.cells[key]}': {error}") from error
    raise SwpcError(f"{row.where}: no such file: {path}")
