"""Find a file in NEMAR's copy of a dataset, by the route that MOABB takes.

A dataset's index names its latest version, whose manifest gives each file's address. The files
as their authors published them lie under `sourcedata/`.
"""

from collections.abc import Callable
from typing import Any
from urllib.parse import urljoin

HOST = "https://data.nemar.org"


def locate(dataset: str, name: str, get_json: Callable[[str], Any]) -> str:
    """The file's URL. Raises LookupError if the answers don't lead to one."""
    path = f"sourcedata/{name}"
    try:
        index = get_json(f"{HOST}/{dataset}/")
        version = {entry["version"]: entry for entry in index["versions"]}[index["latest"]]
        manifest_url = urljoin(f"{HOST}/", version["manifest_url"])
        files = get_json(manifest_url)
        files = files["files"] if isinstance(files, dict) else files
        entry = (files if isinstance(files, dict) else {e["path"]: e for e in files})[path]
        # `url` may be signed, and expire; `bytes_url` is the lasting one.
        address = entry.get("bytes_url") or entry.get("url")
        return str(urljoin(manifest_url, address or f"{HOST}/{dataset}/{index['latest']}/{path}"))
    except (LookupError, TypeError, AttributeError, ValueError):
        raise LookupError(f"the latest version of {dataset} lists no {path}") from None
