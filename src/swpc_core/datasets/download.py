"""The data cache that MNE and MOABB share: fetch files into it, and verify them.

A download is checked under a temporary name of its own and then renamed, so jobs may fetch the
same file at once. A file that is already in place is only ever read.
"""

import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from time import sleep
from typing import Any
from urllib.parse import urlsplit

from swpc_core.datasets.spec import DatasetSpec
from swpc_core.errors import SwpcError, accessing, log
from swpc_core.settings.settings import Download
from swpc_core.storage import atomic_path

NEMAR = "https://data.nemar.org"
TIMEOUT_S = 60
"""Longest silence from the server."""
LONGEST_WAIT_S = 30
RETRIED_STATUSES = (408, 429)
"""Besides the server errors. Any other refusal would only be repeated."""
ACCEPT_HINT = "Set download.verify to false to use such a file anyway"


@dataclass(frozen=True)
class RemoteFile:
    url: str
    path: Path
    """Its place in the cache."""
    sha256: str | None = None
    """The published checksum, if there is one."""
    nemar_id: str | None = None
    """The dataset under which NEMAR keeps a copy of it."""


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


def require(file: RemoteFile) -> Path:
    if not file.path.is_file():
        raise SwpcError(
            f"{file.path}: the file is missing. Check MNE_DATA, run `snakemake download "
            f"--forceall`, or fetch {file.url} by hand and save it there"
        )
    return file.path


def receipt_of(path: Path) -> dict[str, Any]:
    with accessing(path), path.open("rb") as content:
        digest = hashlib.file_digest(content, "sha256").hexdigest()
        return {"file": path.name, "bytes": path.stat().st_size, "sha256": digest}


def fetch_file(spec: DatasetSpec, file: RemoteFile) -> dict[str, Any]:
    """Download the file if it is missing, verify it, and return its receipt.

    Without the download settings, which only the download job has, the file is just described.
    """
    if "download" not in spec.options:
        return receipt_of(require(file))
    settings, url = Download(**spec.options["download"]), file.url
    if settings.mirror is not None:
        url = settings.mirror.rstrip("/") + urlsplit(url)._replace(scheme="", netloc="").geturl()
    if not file.path.exists():
        _download(file, url, settings)
    receipt = receipt_of(file.path)
    if (mismatch := _mismatch(file, receipt)) and settings.verify:
        raise SwpcError(
            f"{file.path}: damaged, or not the published file: {mismatch}. Move it away to have "
            f"it downloaded again from {url}. {ACCEPT_HINT}"
        )
    if mismatch:
        log.warning(f"{file.path}: {mismatch}; using it because download.verify is false")
    return receipt


def _mismatch(file: RemoteFile, receipt: dict[str, Any]) -> str:
    if file.sha256 in (None, receipt["sha256"]):
        return ""
    return f"its {receipt['bytes']:,} bytes have the SHA-256 {receipt['sha256']}, not {file.sha256}"


class _AttemptFailed(Exception):
    def __init__(self, cause: object, retry: bool = True) -> None:
        super().__init__(cause)
        self.retry = retry


def _download(file: RemoteFile, url: str, settings: Download) -> None:
    """Put the file in its place, whole and verified, or leave nothing there."""
    # A mirror stands in for every host.
    sources = [url, NEMAR] if file.nemar_id and settings.mirror is None else [url]
    failures = {}
    for attempt in range(settings.attempts):
        if attempt and sources:
            sleep(min(2 ** (attempt - 1), LONGEST_WAIT_S))
        for source in list(sources):
            log.info(f"Downloading {file.path.name} from {source}")
            try:
                if source == NEMAR:  # only its checksum shows a copy to be the same file
                    return _attempt(_copy_at_nemar(file), file, verify=True, hint="")
                return _attempt(url, file, settings.verify, f". {ACCEPT_HINT}")
            except _AttemptFailed as cause:
                failures[source] = (
                    f"{source} (attempt {attempt + 1} of {settings.attempts}): {cause}"
                )
                log.warning(failures[source])
                if not cause.retry:
                    sources.remove(source)
    raise SwpcError(
        f"cannot download {'; nor from '.join(failures.values())}. "
        f"You can fetch it by hand and save it as {file.path}"
    )


def _attempt(url: str, file: RemoteFile, verify: bool, hint: str) -> None:
    """`pooch.retrieve` would replace a damaged file, and leave a new one readable only by us."""
    import pooch
    import requests

    try:
        with atomic_path(file.path) as temporary:
            try:
                pooch.HTTPDownloader(chunk_size=1 << 20, timeout=TIMEOUT_S)(url, temporary, None)
            except ValueError as error:
                raise _AttemptFailed(f"{error}; check download.mirror", retry=False) from error
            except requests.RequestException as error:
                status = getattr(error.response, "status_code", 500)
                raise _AttemptFailed(error, status >= 500 or status in RETRIED_STATUSES) from error
            if verify and (mismatch := _mismatch(file, receipt_of(temporary))):
                raise _AttemptFailed(f"the server sent the wrong bytes: {mismatch}{hint}")
    except SwpcError as error:
        raise _AttemptFailed(f"{error}; MNE_DATA chooses the folder", retry=False) from error


def _copy_at_nemar(file: RemoteFile) -> str:
    """Its URL. The files as their authors published them lie under `sourcedata/`."""
    import nemar

    try:
        with nemar.NEMARClient(data_url=NEMAR, max_retries=0) as client:
            index = client.fetch_index(str(file.nemar_id))
            manifest = client.fetch_manifest(index, index.resolve_version())
        copy = manifest.file(f"sourcedata/{file.path.name}")
    except nemar.NemarError as error:
        raise _AttemptFailed(error) from error
    return copy.bytes_url or copy.url
