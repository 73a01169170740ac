"""HDF5 files with a header. One writer each and no locks, which shared disks may lack."""

import io
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py

from swpc_core.errors import SwpcError
from swpc_core.storage import atomic_path, make_header, parse_header


@contextmanager
def writing(path: str | Path, kind: str, header: Mapping[str, Any]) -> Iterator[h5py.File]:
    """The file is built in memory: HDF5 does not recover from a disk that fills under it."""
    image = io.BytesIO()
    with h5py.File(image, "w") as file:
        file.attrs["header"] = make_header(kind, header)
        yield file
    with atomic_path(path) as temporary:
        temporary.write_bytes(image.getbuffer())


@contextmanager
def reading(path: str | Path, kind: str) -> Iterator[tuple[h5py.File, dict[str, Any]]]:
    try:
        with h5py.File(path, "r", locking=False) as file:
            yield file, parse_header(file.attrs.get("header"), kind, path)
    except OSError as error:
        raise SwpcError(f"{path}: damaged or unreadable ({error}); delete it and rerun") from error
