"""Extend the registry with the methods of a config, of installed packages, and Python objects.

Planning calls this, so it reads the user's code and does not run it.
"""

import json
import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from importlib.metadata import entry_points
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from swpc_core.errors import SwpcError, suggest
from swpc_core.methods import (
    ALIGNED,
    METHODS,
    SCORED_METHODS,
    SUPERVISED,
    Method,
    Module,
    Recipe,
    Source,
    objective,
)
from swpc_core.settings.custom import CustomMethod, split_target
from swpc_core.settings.files import read_config
from swpc_core.settings.loading import explain, load_settings
from swpc_core.settings.settings import Settings
from swpc_lab.custom.source import FILE_SUFFIXES, MethodError, blamed, digest

ENTRY_POINTS = "swpc.methods"
OBJECT_NAME = "custom"
"""What a method is called that was given as a Python object."""

Declared = Mapping[str, CustomMethod]
Config = str | PathLike[str] | Mapping[str, Any] | None

_CODE = "swpc_lab.custom"
_NETWORK = ("training", "device", "network.spatial_max_norm", "network.head_max_norm")
_OBJECTIVE = ("augmentation", "{module}_ssl")


def find_methods(names: Collection[str], declared: Declared) -> dict[str, Method]:
    """In the order of the tables' rows: ours first, then the others by name."""
    for name in declared:
        _check_name(name)
    found = {name: method for name, method in METHODS.items() if name in names}
    for name in sorted(set(names) - set(found)):
        entry = declared.get(name) or _installed(name, declared)
        found[name] = _method(name, entry, declared)
    return found


def find_method(method: Any, declared: Declared) -> Method:
    """By its name; or from an estimator or a decoder, or a function that makes one."""
    if isinstance(method, Method):
        return method
    if isinstance(method, str):
        return find_methods([method], declared)[method]
    if hasattr(method, "push"):
        kind = "decoder"
    elif hasattr(method, "fit") or (callable(method) and not hasattr(method, "forward")):
        kind = "pipeline"
    else:
        raise SwpcError(
            "method: must be a name, a scikit-learn classifier or a decoder, but is of type "
            f"{type(method).__name__}. A network goes under `custom_methods` in the settings"
        )
    source = Source(OBJECT_NAME, kind, getattr(method, "__name__", type(method).__name__))
    entry = CustomMethod.model_validate({kind: source.target})
    return _assemble(entry, _estimator(entry, replace(source, given=method)), OBJECT_NAME)


def read_settings(config: Config) -> Settings:
    """Those of a config, or of its file."""
    if config is None or isinstance(config, Mapping):
        return load_settings(config or {})
    read = read_config(Path(config))
    try:
        return load_settings(read)
    except SwpcError as error:
        raise SwpcError(f"{config}: {error}") from error


def method_of_decoder(path: Any, name: str, config: Config, given: Any) -> Method:
    """The method that a decoder file names. Its code comes from the caller or from a package."""
    declared = read_settings(config).custom_methods
    if given is not None or name in declared or name in entry_points(group=ENTRY_POINTS).names:
        return find_method(name if given is None else given, declared)
    lacking = "give" if config is None else "this config doesn't define it, so give"
    raise SwpcError(
        f"{path}: this release has no method '{name}', and a decoder file holds no code. If the "
        f"method is your own, {lacking} --config FILE with '{name}' under custom_methods "
        "(in Python: config=FILE, or method=the estimator)"
    )


def _check_name(name: str) -> None:
    if name.lower() in SCORED_METHODS:
        raise SwpcError(f"custom_methods: '{name}' is the name of a method of swpc's")
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]*", name):
        raise SwpcError(
            f"custom_methods: '{name}' must start with a letter, and hold only letters, digits, "
            "'_' and '-'"
        )


def _installed(name: str, declared: Declared) -> CustomMethod:
    """An entry point names a mapping with a config's keys, or else a pipeline's function."""
    offered = entry_points(group=ENTRY_POINTS)
    if name not in offered.names:
        hint = suggest(name, [*METHODS, *declared, *sorted(offered.names)])
        raise SwpcError(f"methods: unknown name '{name}'; {hint}")
    _check_name(name)
    point = offered[name]
    with blamed(Source(name, "entry point", *split_target(point.value)), "loading it"):
        entry = point.load()
    try:
        return CustomMethod.model_validate(
            dict(entry) if isinstance(entry, Mapping) else {"pipeline": point.value}
        )
    except ValidationError as error:
        raise MethodError(f"method '{name}': {point.value}: {explain(error)}") from None


def _method(name: str, entry: CustomMethod, declared: Declared) -> Method:
    if entry.pipeline or entry.decoder:
        source = _source(name, entry, "pipeline" if entry.pipeline else "decoder", entry.params)
        return _assemble(entry, _estimator(entry, source), name)
    start = ALIGNED if entry.align else SUPERVISED
    if entry.network:
        start = _supervised(name, entry, declared)
    if not entry.ssl:
        return _assemble(entry, {"prescreener": start, "classifier": start}, name)
    params = entry.ssl_params if entry.network else entry.params
    return _assemble(entry, _refined(name, entry, params, start), name)


def _supervised(name: str, entry: CustomMethod, declared: Declared) -> Recipe:
    """A `network` that names another method shares that one's trained networks."""
    aligned = entry.align
    if entry.network and entry.network in declared:
        if entry.params or not declared[entry.network].network:
            problem = f"'{entry.network}' must be a method with a network, and sets its params"
            raise MethodError(f"method '{name}': network: {problem}")
        name, entry = entry.network, declared[entry.network]
        aligned |= entry.align
    code, source = f"{_CODE}.network", _source(name, entry, "network", entry.params)
    name = f"{name}+{ALIGNED.name if aligned else SUPERVISED.name}"
    return Recipe(name, code, _NETWORK, scorer=code, source=source, aligned=aligned)


def _assemble(entry: CustomMethod, recipes: dict[Module, Recipe], name: str) -> Method:
    rule = entry.rule or ("budget" if entry.decoder else "swpc")
    return Method(name, name, recipes, rule, "custom")


def _source(name: str, entry: CustomMethod, key: str, params: Mapping[str, Any]) -> Source:
    source = Source(name, key, *split_target(getattr(entry, key)), json.dumps(params))
    return replace(source, digest=digest(source, entry.files))


def _estimator(entry: CustomMethod, source: Source) -> dict[Module, Recipe]:
    module, settings = f"{_CODE}.estimators", ("step",) if entry.decoder else ()
    code, scorer = f"{module}:fit_{source.key}", f"{module}:{source.key.title()}Scorer"
    recipe = Recipe(
        source.method, code, settings, None, scorer, entry.seeded, entry.transfers, source
    )
    recipe = replace(recipe, aligned=entry.align)
    return {"joint": recipe} if entry.decoder else {"prescreener": recipe, "classifier": recipe}


def _refined(
    name: str, entry: CustomMethod, params: Mapping[str, Any], start: Recipe
) -> dict[Module, Recipe]:
    ssl = str(entry.ssl)
    ours = {key: method for key, method in METHODS.items() if method.self_supervised}
    del ours["swpc_aligned"]  # its objective is `swpc`
    if ":" in ssl or ssl.endswith(FILE_SUFFIXES):
        own: dict[str, Any] = {"code": f"{_CODE}.network:Objective"}
        own["source"] = _source(name, entry, "ssl", params)
        recipes = {m: replace(r, **own) for m, r in objective(name, *_OBJECTIVE).items()}
    elif ssl not in ours:
        problem = f"'{ssl}' is neither an objective of swpc's nor a file.py:Class"
        raise MethodError(f"method '{name}': ssl: {problem}; {suggest(ssl, ours)}")
    elif params:
        raise MethodError(f"method '{name}': '{ssl}' takes no params; it has settings of its own")
    else:
        recipes = ours[ssl].recipes
    return {module: recipe.after(start, name) for module, recipe in recipes.items()}
