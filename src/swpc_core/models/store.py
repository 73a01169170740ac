"""Models in safetensors files: arrays and a JSON header, so that loading one runs no code."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save

from swpc_core.errors import SwpcError
from swpc_core.models.model import Model
from swpc_core.storage import atomic_path, make_header, parse_header


def write_models(
    path: str | PathLike[str], kind: str, models: Mapping[str, Model], header: Mapping[str, Any]
) -> None:
    arrays = {
        f"{key}:{name}": np.asarray(array, order="C")
        for key, model in models.items()
        for name, array in model.arrays.items()
    }
    infos = {key: model.info for key, model in models.items()}
    with atomic_path(path) as temporary:
        temporary.write_bytes(
            save(arrays, {"swpc": make_header(kind, {**header, "models": infos})})
        )


def read_models(path: str | PathLike[str], kind: str) -> tuple[dict[str, Model], dict[str, Any]]:
    if not Path(path).is_file():
        raise SwpcError(f"{path}: no such file")
    try:
        with safe_open(path, "numpy") as file:
            header = parse_header((file.metadata() or {}).get("swpc"), kind, path)
            models = {key: Model({}, info) for key, info in header.pop("models").items()}
            for stored in file.keys():  # noqa: SIM118 (not a dict)
                key, name = stored.split(":", 1)
                models[key].arrays[name] = file.get_tensor(stored)
    except (OSError, SafetensorError, KeyError, ValueError) as error:
        raise SwpcError(f"{path}: not a swpc {kind} file, or a damaged one ({error})") from error
    return models, header


def write_folds(
    path: str,
    folds: Sequence[tuple[Sequence[Model], Sequence[str]]],
    seeds: Sequence[int],
    header: Mapping[str, Any],
) -> None:
    """Store a module of the workflow: for each fold, one model per seed and their channels."""
    models = {
        f"{number}/{seed}": model
        for number, (by_seed, _) in enumerate(folds)
        for seed, model in zip(seeds, by_seed, strict=True)
    }
    write_models(path, "model", models, {**header, "channels": [names for _, names in folds]})


def read_fold(path: str, fold: int, seeds: Sequence[int]) -> tuple[list[Model], list[str]]:
    models, header = read_models(path, "model")
    return [models[f"{fold}/{seed}"] for seed in seeds], header["channels"][fold]
