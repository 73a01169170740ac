"""Check the files that a command will write, before it does any work."""

import os
from collections.abc import Iterable
from pathlib import Path

from swpc_core.errors import SwpcError
from swpc_lab.readers.paths import parts_of, table_names


def check_output(
    path: Path, recordings: Iterable[Path], others: Iterable[Path | None], *, force: bool
) -> None:
    """Refuse to replace a file unless forced, and to replace an input at all."""
    target = path.resolve()
    inputs = [other for other in others if other is not None]
    for recording in recordings:
        if recording.is_dir():
            inputs += recording.rglob("sub-*_task-*")
            continue
        inputs += parts_of(recording)
        if target in (table.resolve() for table in table_names(recording)):
            raise SwpcError(f"{path}: that name is for the markers of {recording}; choose another")
    if any(target == source.resolve() or _same(target, source) for source in inputs):
        raise SwpcError(f"{path}: this command uses that file already; choose another name")
    if target.exists() and not target.is_file():
        raise SwpcError(f"{path}: a folder or a device; give the name of a file")
    if target.exists() and not force:
        raise SwpcError(f"{path}: it exists; add --force to replace it")
    folder = next(parent for parent in target.parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise SwpcError(f"{path}: cannot write into {folder}")


def _same(first: Path, second: Path) -> bool:
    return first.exists() and second.exists() and first.samefile(second)
