"""Files that are whole or absent, and that say what wrote them."""

import csv
import json
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any
from uuid import uuid4

from swpc_core.errors import SwpcError

FORMAT_VERSION = 3
LIBRARIES = (
    "swpc", "numpy", "scipy", "torch", "mne", "moabb", "scikit-learn", "h5py",
    "numba", "pandas", "snakemake",
)  # fmt: skip


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path with the same suffix, and rename it to `path` on success."""
    target = Path(path)
    temporary = target.with_name(f".part-{uuid4().hex[:8]}-{target.name}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())  # a full network disk may only say so now
        temporary.replace(target)
    except OSError as error:
        raise SwpcError(f"{target}: cannot write it: {error.strerror or error}") from error
    finally:
        with suppress(OSError):
            temporary.unlink()


def write_text(path: str | os.PathLike[str], text: str) -> None:
    with atomic_path(path) as temporary:
        temporary.write_text(text, encoding="utf-8")


def write_json(path: str | os.PathLike[str], content: Any) -> None:
    write_text(path, json.dumps(content, indent=1, sort_keys=True) + "\n")


def write_csv(
    path: str | os.PathLike[str], columns: Sequence[str], rows: Iterable[Sequence[Any]]
) -> None:
    with atomic_path(path) as temporary, temporary.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows([columns, *rows])


def read_json(path: str | os.PathLike[str]) -> Any:
    try:
        return json.loads(Path(path).read_text(encoding="utf-8"))
    except (OSError, ValueError) as error:
        raise SwpcError(f"{path}: cannot read it: {error}") from error


@cache
def library_versions() -> dict[str, str]:
    versions = {}
    for name in LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


def make_header(kind: str, content: Mapping[str, Any]) -> str:
    """The JSON header of a binary file: its kind, format version, libraries and `content`."""
    stamp = {"kind": kind, "format_version": FORMAT_VERSION, "versions": library_versions()}
    return json.dumps({**content, **stamp}, sort_keys=True)


def parse_header(text: str | None, kind: str, path: str | os.PathLike[str]) -> dict[str, Any]:
    """Read a header, refusing another kind of file or a format from a later release."""
    try:
        header = json.loads(text or "")
        found, version = header["kind"], int(header["format_version"])
    except (ValueError, KeyError, TypeError):
        raise SwpcError(f"{path}: not a swpc {kind} file") from None
    if found != kind:
        raise SwpcError(f"{path}: a swpc {found} file, where a {kind} file is needed")
    if version > FORMAT_VERSION:
        raise SwpcError(
            f"{path}: format version {version} is newer than this release reads "
            f"({FORMAT_VERSION}); upgrade swpc"
        )
    return dict(header)
