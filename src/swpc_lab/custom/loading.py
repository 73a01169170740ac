"""Import a method's code, and call it."""

import inspect
import json
import random
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import reduce
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from swpc_core.methods import Source
from swpc_lab.custom.digest import moabb_steps
from swpc_lab.custom.source import blamed, file_of, is_own, mistake, root_of

GRID_FOLDS = 3

_imported: dict[tuple[str, str], dict[str, ModuleType]] = {}
"""By place and digest: the user's modules that loading a source brought in, its own first."""


def find(source: Source) -> Any:
    """What the source names."""
    if source.given is not None:
        return source.given
    with blamed(source, "importing it"):
        if (file := file_of(source)) and file.suffix != ".py":
            return _from_moabb(source, file)
        module = _module(source, source.place)
        found: Any = reduce(getattr, (source.name or "PIPELINE").split("."), module)
        if isinstance(found, Mapping) and "pipeline" in found:  # as MOABB keeps them
            return _searched(found["pipeline"], found.get("param_grid"))
        return found


def call(source: Source, function: Any, offered: Mapping[str, Any], *first: Any) -> Any:
    """Call it with `params`, and with those of the `offered` keywords that it names."""
    if not callable(function):
        raise mistake(source, f"it must be a function or a class, but is {described(function)}")
    with blamed(source, "calling it"):
        signature = inspect.signature(function)
        takes_all = source.key == "network" and any(
            each.kind is each.VAR_KEYWORD for each in signature.parameters.values()
        )
        keywords = {k: v for k, v in offered.items() if takes_all or k in signature.parameters}
        keywords |= params(source)
        try:
            signature.bind(*first, **keywords)
        except TypeError as error:
            given = ", ".join([*offered, "its params"])
            raise mistake(source, f"{error}; the keywords on offer are {given}") from None
        return function(*first, **keywords)


def params(source: Source) -> dict[str, Any]:
    """JSON makes text of every key. Whole numbers, as in a `class_weight`, are turned back."""

    def with_numbers(pairs: list[tuple[str, Any]]) -> dict[Any, Any]:
        return {int(k) if k.removeprefix("-").isdecimal() else k: value for k, value in pairs}

    return dict(json.loads(source.params, object_pairs_hook=with_numbers))


def described(value: Any) -> str:
    """For a message about a wrong return value."""
    if hasattr(value, "shape"):
        return f"of shape {tuple(value.shape)}"
    return "None" if value is None else f"of type {type(value).__name__}"


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Seed the global generators, which the user's code may draw from, and put them back after."""
    torch = sys.modules.get("torch")
    states = random.getstate(), np.random.get_state(), torch and torch.get_rng_state()
    random.seed(seed)
    np.random.seed(seed)
    if torch:
        torch.manual_seed(seed)
    try:
        yield
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])
        if torch:
            torch.set_rng_state(states[2])


def _module(source: Source, place: str) -> ModuleType:
    """Import it as a script would: what lies beside it can be imported too.

    Each version of the user's code gets its own modules, so that in one process an edit takes
    effect, and two folders can both hold a `helpers.py`.
    """
    file = file_of(source)
    folder = (file.parent if file else Path()).resolve()
    key = (str(folder / place), source.digest)
    for modules in _imported.values():
        for name in (name for name in modules if sys.modules.get(name) is modules[name]):
            del sys.modules[name]
    is_file = place.endswith(".py")
    if file or root_of(place.split(".")[0], folder) == folder:
        sys.path[:] = [str(folder), *(entry for entry in sys.path if entry != str(folder))]
    if key not in _imported:
        before, caching = set(sys.modules), sys.dont_write_bytecode
        sys.dont_write_bytecode = True  # a cache overlooks a second edit within one second
        try:
            main = _run(folder / Path(place).name) if is_file else import_module(place)
        finally:
            sys.dont_write_bytecode = caching
            new = {name: sys.modules[name] for name in set(sys.modules) - before}
            own = {n: m for n, m in new.items() if _file_of(m) and is_own(Path(_file_of(m)))}
            _imported[key[0], "unfinished"] = own
        if not is_file and place not in own:
            return main
        _imported[key] = {main.__name__: main} | own
    sys.modules.update(_imported[key])
    return next(iter(_imported[key].values()))


def _file_of(module: Any) -> str:
    file = getattr(module, "__dict__", {}).get("__file__")
    return file if isinstance(file, str) and Path(file).is_absolute() else ""


def _run(file: Path) -> ModuleType:
    """Under the name that `import` would give it, unless that is another module's."""
    name = file.stem.replace(".", "_")
    if name in sys.modules and _file_of(sys.modules[name]) != str(file):
        name = f"swpc_own_{name}"
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(file)
    exec(compile(file.read_bytes(), file, "exec"), vars(module))
    return module


def _from_moabb(source: Source, file: Path) -> Any:
    from sklearn.pipeline import make_pipeline

    steps, grid = moabb_steps(source, file)
    made = [
        getattr(_module(source, step["from"]), step["name"])(**step.get("parameters") or {})
        for step in steps
    ]
    return _searched(make_pipeline(*made), grid)


def _searched(pipeline: Any, grid: Any) -> Any:
    from sklearn.model_selection import GridSearchCV

    return GridSearchCV(pipeline, grid, cv=GRID_FOLDS) if grid else pipeline
