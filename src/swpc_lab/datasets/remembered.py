"""Facts about a lab's files that planning needs, worked out once for each state of a file."""

import hashlib
import json
import os
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from swpc_core.errors import SwpcError
from swpc_core.storage import read_json, write_json

FOLDER = Path(".snakemake/swpc")
SETTLED_S = 2
"""A file that changed more recently could change again within the same tick of its clock."""

T = TypeVar("T")


def remembered(files: list[str], question: Any, answer: Callable[[], T]) -> T:
    """A copy can keep a file's size and modification time, but not the time of its last change."""
    states = [os.stat(file) for file in files]
    stamp = [[s.st_size, s.st_mtime_ns, s.st_ctime_ns, s.st_ino] for s in states]
    note = FOLDER / hashlib.sha256(json.dumps([files, question]).encode()).hexdigest()[:32]
    with suppress(SwpcError):
        if (known := read_json(note))[0] == stamp:
            return known[1]
    settled = all(time.time() - state.st_ctime > SETTLED_S for state in states)
    found = answer()
    if settled and FOLDER.parent.is_dir():
        with suppress(SwpcError):
            write_json(note, [stamp, found])
    return found
