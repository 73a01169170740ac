"""Fetch files into the cache and verify them.

A download is checked under a temporary name of its own and then renamed, so jobs may fetch the
same file at once. A file that is already in place is only ever read.
"""

import hashlib
import io
import json
import logging
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from time import sleep
from typing import Any, BinaryIO
from urllib.parse import urlsplit

import requests

from swpc_core.datasets import nemar
from swpc_core.datasets.spec import DatasetSpec
from swpc_core.errors import SwpcError
from swpc_core.settings.settings import Download
from swpc_core.storage import atomic_path

log = logging.getLogger(__name__)

TIMEOUT_S = 60
"""Longest silence from the server."""
LONGEST_WAIT_S = 30
BLOCK_BYTES = 1 << 20
HEADERS = {"User-Agent": "swpc"}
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
    size: int | None = None
    nemar_id: str | None = None
    """The dataset under which NEMAR keeps a copy of it."""


class _AttemptFailed(Exception):
    def __init__(self, cause: str, retry: bool = True) -> None:
        super().__init__(cause)
        self.retry = retry


def download_settings(spec: DatasetSpec) -> Download:
    return Download(**spec.options.get("download", {}))


def fetch_files(files: Iterable[RemoteFile], settings: Download) -> list[dict[str, Any]]:
    """Download what is missing, verify everything, and return the receipt."""
    return [_fetch(file, settings) for file in files]


def require_files(files: Iterable[RemoteFile]) -> None:
    for file in files:
        if not file.path.is_file():
            raise missing_file(file)


def missing_file(file: RemoteFile) -> SwpcError:
    return SwpcError(
        f"{file.path}: the file is missing. Check MNE_DATA, run `snakemake download --forceall`, "
        f"or fetch {file.url} by hand and save it there"
    )


def receipt_of(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as content:
            digest = hashlib.file_digest(content, "sha256").hexdigest()
        return {"file": path.name, "bytes": path.stat().st_size, "sha256": digest}
    except OSError as error:
        raise SwpcError(f"{path}: cannot read it: {error.strerror or error}") from error


def download(file: RemoteFile, settings: Download) -> None:
    """Put the file in its place, whole and verified, or leave nothing there."""
    url = _mirrored(file.url, settings.mirror)
    sources: dict[str, Callable[[], None]] = {url: partial(_attempt, url, file, settings.verify)}
    if file.nemar_id and settings.mirror is None:  # a mirror stands in for every host
        sources["NEMAR's copy"] = partial(_from_nemar, file.nemar_id, file)
    failures: dict[str, str] = {}
    for attempt in range(1, settings.attempts + 1):
        count = f"attempt {attempt} of {settings.attempts}"
        for source, fetch in list(sources.items()):
            log.info("Downloading %s (%s)", source, count)
            try:
                return fetch()
            except _AttemptFailed as failure:
                failures[source] = f"{source} ({count}): {failure}"
                log.warning("%s: %s", source, failure)
                if not failure.retry:
                    del sources[source]
        if not sources or attempt == settings.attempts:
            break
        sleep(min(2 ** (attempt - 1), LONGEST_WAIT_S))
    raise SwpcError(
        f"cannot download {'; nor '.join(failures.values())}. "
        f"You can fetch it by hand and save it as {file.path}"
    )


def _from_nemar(dataset: str, file: RemoteFile) -> None:
    """Only its checksum shows a copy to be the same file, so that is always verified."""
    try:
        url = nemar.locate(dataset, file.path.name, _get_json)
    except LookupError as error:
        raise _AttemptFailed(str(error), retry=False) from None
    _attempt(url, file, verify=True, hint="")


def _get_json(url: str) -> Any:
    content = io.BytesIO()
    _receive(url, content, {"Accept": "application/json"})
    return json.loads(content.getvalue())


def _fetch(file: RemoteFile, settings: Download) -> dict[str, Any]:
    if not file.path.exists():
        download(file, settings)
    receipt = receipt_of(file.path)
    mismatch = _mismatch(file, receipt)
    if mismatch is None:
        log.info("Verified %s", file.path)
    elif settings.verify:
        raise SwpcError(
            f"{file.path}: damaged, or not the published file: {mismatch}. Move it away to have "
            f"it downloaded again from {_mirrored(file.url, settings.mirror)}. {ACCEPT_HINT}"
        )
    else:
        log.warning("%s: %s; using it because download.verify is false", file.path, mismatch)
    return receipt


def _mismatch(file: RemoteFile, receipt: dict[str, Any]) -> str | None:
    if file.sha256 in (None, receipt["sha256"]):
        return None
    checksums = f"its SHA-256 is {receipt['sha256']}, not {file.sha256}"
    if file.size in (None, receipt["bytes"]):
        return checksums
    return f"it has {receipt['bytes']:,} bytes, not {file.size:,}, and {checksums}"


def _mirrored(url: str, mirror: str | None) -> str:
    if mirror is None:
        return url
    return mirror.rstrip("/") + urlsplit(url)._replace(scheme="", netloc="").geturl()


def _attempt(url: str, file: RemoteFile, verify: bool, hint: str = f". {ACCEPT_HINT}") -> None:
    try:
        with atomic_path(file.path) as temporary:
            with temporary.open("wb") as out:
                _receive(url, out, {})
            if verify and (mismatch := _mismatch(file, receipt_of(temporary))):
                raise _AttemptFailed(f"the server sent the wrong bytes: {mismatch}{hint}")
    except SwpcError as error:
        raise _AttemptFailed(f"{error}; MNE_DATA chooses the folder", retry=False) from error


def _receive(url: str, out: BinaryIO, headers: dict[str, str]) -> None:
    try:
        with requests.get(
            url, headers=HEADERS | headers, stream=True, timeout=TIMEOUT_S
        ) as response:
            status = response.status_code
            if status != 200:
                retry = status >= 500 or status in RETRIED_STATUSES
                raise _AttemptFailed(f"the server answered {status} {response.reason}", retry)
            out.writelines(response.iter_content(BLOCK_BYTES))
    except requests.RequestException as error:
        raise _explain(error) from error


def _explain(error: requests.RequestException) -> _AttemptFailed:
    origin: BaseException = error
    while deeper := origin.__cause__ or origin.__context__:
        origin = deeper
    if isinstance(error, ValueError):
        return _AttemptFailed(f"not a usable URL ({error}); check download.mirror", retry=False)
    if isinstance(error, requests.exceptions.SSLError):
        return _AttemptFailed(f"no trusted connection ({origin})")
    if isinstance(error, requests.exceptions.ChunkedEncodingError):
        return _AttemptFailed(f"the transfer broke off ({origin})")
    return _AttemptFailed(f"the connection failed ({origin})")
