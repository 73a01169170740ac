"""The data cache that MNE and MOABB share, and how to point them at it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


def cache_root() -> Path:
    """`MNE_DATA`, or MNE's default. It may not exist yet, and may be read-only."""
    return Path(os.environ.get("MNE_DATA") or "~/mne_data").expanduser().absolute()


@contextmanager
def mne_environment() -> Iterator[None]:
    """Make MNE and MOABB use the cache and no mirror, and keep them out of `~/.mne`.

    Import them inside this block: MNE locks its settings file even to read it, which it first
    does on import, and parallel jobs trip over each other there.
    """
    root = str(cache_root())
    wanted = {
        "MNE_DATA": root,
        "MNE_DATASETS_BNCI_PATH": root,
        "MNE_DATASETS_EEGBCI_PATH": root,
        "MNE_DONTWRITE_HOME": "true",
        "MOABB_DOWNLOAD_PROVIDER": "upstream",
    }
    before = {key: os.environ[key] for key in wanted if key in os.environ}
    os.environ.update(wanted)
    try:
        yield
    finally:
        for key in wanted:
            os.environ.pop(key, None)
        os.environ.update(before)
