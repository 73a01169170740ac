"""Fetch and verify one subject's files."""

import logging
from importlib import import_module
from typing import Any

from swpc_core.config.settings import Download
from swpc_core.data.spec import DatasetSpec
from swpc_core.storage import write_json

logger = logging.getLogger(__name__)


def download(values: dict[str, Any], settings: Download, receipt: str) -> None:
    """`settings` come apart from `values`, so that another mirror reruns nothing."""
    spec = DatasetSpec(**values["dataset"])
    if "download" in spec.options:
        spec.options["download"] = settings.model_dump()
    files = import_module(spec.source).fetch(spec, spec.subjects[0])
    for file in files:
        logger.info("%(file)s: %(bytes)d bytes, SHA-256 %(sha256)s", file)
    write_json(receipt, files)
