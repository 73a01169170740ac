"""Decode motor imagery from continuous EEG that has no triggers.

The public names load on first use, so that importing the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from swpc_core.errors import SwpcError

if TYPE_CHECKING:
    from swpc_lab.api import adapt, decode, evaluate, fit, load, outcomes, score, verdict
    from swpc_lab.decoder.decoder import Decoder
    from swpc_lab.decoder.stream import Command, DecoderStream

__all__ = [
    "Command",
    "Decoder",
    "DecoderStream",
    "SwpcError",
    "adapt",
    "decode",
    "evaluate",
    "fit",
    "load",
    "outcomes",
    "score",
    "verdict",
]

_HOMES = {
    "Command": "decoder.stream",
    "Decoder": "decoder.decoder",
    "DecoderStream": "decoder.stream",
    "adapt": "api",
    "decode": "api",
    "evaluate": "api",
    "fit": "api",
    "load": "api",
    "outcomes": "api",
    "score": "api",
    "verdict": "api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    return getattr(import_module(f"swpc_lab.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
