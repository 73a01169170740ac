"""Models in safetensors files: arrays and a JSON header, so that loading one runs no code."""

import hashlib
import json
from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save

from swpc_core.errors import SwpcError
from swpc_core.methods import Module
from swpc_core.storage import atomic_path, make_header, parse_header
from swpc_core.training.model import Fit, Model

T = TypeVar("T")
MONITOR = "monitor"
"""The key under which the monitor's reference is stored beside the models."""


def write_models(
    path: str | PathLike[str], kind: str, models: Mapping[str, Model], header: Mapping[str, Any]
) -> None:
    arrays = {
        f"{key}:{name}": np.asarray(array, order="C")
        for key, model in models.items()
        for name, array in model.arrays.items()
    }
    infos = {key: model.info for key, model in models.items()}
    content = json.loads(make_header(kind, {**header, "models": infos}))
    content["sha256"] = _checksum(arrays, content)
    with atomic_path(path) as temporary:
        temporary.write_bytes(save(arrays, {"swpc": json.dumps(content, sort_keys=True)}))


def read_models(
    path: str | PathLike[str], kind: str, build: Callable[[dict[str, Model], dict[str, Any]], T]
) -> T:
    """What `build` makes of the models and the header.

    Its own checks come before the checksum's, since they can name the field that is wrong.
    """
    if not Path(path).is_file():
        raise SwpcError(f"{path}: no such file")
    try:
        with safe_open(path, "numpy") as file:
            header = parse_header((file.metadata() or {}).get("swpc"), kind, path)
            arrays = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118
        recorded = header.pop("sha256", None)  # format 1 has none
        whole = recorded == _checksum(arrays, header) or (
            not recorded and header["format_version"] == 1
        )
        models = {key: Model({}, dict(info)) for key, info in header.pop("models").items()}
        for stored, array in arrays.items():
            key, name = stored.split(":", 1)
            models[key].arrays[name] = array
    except (OSError, SafetensorError, AttributeError, KeyError, TypeError, ValueError) as error:
        raise SwpcError(f"{path}: not a swpc {kind} file, or a damaged one ({error})") from error
    damaged = SwpcError(f"{path}: a damaged {kind} file: its content doesn't match its checksum")
    try:
        built = build(models, header)
    except SwpcError as error:
        if whole or f"a damaged {kind} file" in str(error):
            raise
        raise damaged from error  # or the user's method would get the blame
    if not whole:
        raise damaged
    return built


def _checksum(arrays: Mapping[str, np.ndarray], header: Mapping[str, Any]) -> str:
    digest = hashlib.sha256(json.dumps(header, sort_keys=True).encode())
    for name, array in sorted(arrays.items()):
        digest.update(f"{name} {array.dtype} {array.shape}".encode() + array.tobytes())
    return digest.hexdigest()


def write_fits(
    path: str, fits: Sequence[Fit], seeds: Sequence[int], header: Mapping[str, Any]
) -> None:
    """Store one module of the workflow, for every fold."""
    models: dict[str, Model] = {}
    for number, fit in enumerate(fits):
        (by_seed,) = fit.models.values()
        models |= {f"{number}/{seed}": model for seed, model in zip(seeds, by_seed, strict=True)}
        if fit.reference:
            models[f"{number}/{MONITOR}"] = fit.reference
    write_models(path, "model", models, {**header, "channels": [fit.channels for fit in fits]})


def read_fits(paths: Mapping[Module, str], seeds: Sequence[int]) -> list[Fit]:
    """For every fold, the modules of these files."""
    stored = {
        module: read_models(path, "model", lambda *both: both) for module, path in paths.items()
    }
    first, header = next(iter(stored.values()))
    return [
        Fit(
            {
                module: [models[f"{number}/{seed}"] for seed in seeds]
                for module, (models, _) in stored.items()
            },
            tuple(channels),
            first.get(f"{number}/{MONITOR}"),
        )
        for number, channels in enumerate(header["channels"])
    ]
