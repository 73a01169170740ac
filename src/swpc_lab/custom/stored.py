"""Keep a fitted object in a model, with skops. The file never says which types to trust."""

import re
import sys
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout
from functools import partial
from io import BytesIO, StringIO
from types import FunctionType, ModuleType
from typing import Any
from zipfile import ZipFile

import numpy as np
import skops.io
from skops.io.exceptions import UntrustedTypesFoundException

from swpc_core.methods import Source
from swpc_lab.custom.calling import seeded
from swpc_lab.custom.source import blamed, mistake

_UNNAMED = "swpc_unnamed"
"""A module for the lambdas and local classes of a pipeline, which skops must find by a name."""
_PICKLE = re.compile(rb"\x80[\x02-\x05]|PK\x03\x04")
"""How a pickle starts, and what torch makes of one."""

_trusted: dict[tuple[str, ...], list[str]] = {}


def dump(source: Source, fitted: Any) -> dict[str, np.ndarray]:
    with blamed(source, "storing it"):
        data = skops.io.dumps(fitted)
    _refuse_pickles(source, data)
    return {"skops": np.frombuffer(data, np.uint8)}


def _refuse_pickles(source: Source, data: bytes) -> None:
    with ZipFile(BytesIO(data)) as parts:
        held = (parts.read(name) for name in parts.namelist() if name.endswith(".bin"))
        if any(_PICKLE.match(each) for each in held):
            raise mistake(
                source,
                "it keeps what it learns as a pickle, with which a decoder file could run any "
                "code; give a torch module as a `network`",
            )


def load(
    source: Source, arrays: dict[str, np.ndarray], fresh: Any, fit_on_noise: Callable[[], Any]
) -> Any:
    """`fresh` is the user's object, not fitted.

    Besides plain data and scikit-learn's estimators, which skops trusts, the file may hold the
    types that the user's object holds: as it is, or once fitted on noise.
    """
    data, key = arrays["skops"].tobytes(), (source.target, source.digest, repr(type(fresh)))
    known = _trusted.setdefault(key, []) if source.digest else []
    with blamed(source, "loading what it learnt"):
        _refuse_pickles(source, data)
        needed = set(skops.io.get_untrusted_types(data=data))
    for make in (lambda: fresh, fit_on_noise):
        if not needed <= set(known):
            doing = "fitting it on noise, to see which types it holds"
            with seeded(0), blamed(source, doing), redirect_stdout(StringIO()):  # not into a table
                known += skops.io.get_untrusted_types(data=skops.io.dumps(make()))
    with blamed(source, "loading what it learnt"):
        try:
            loaded = skops.io.loads(data, trusted=known)
        except UntrustedTypesFoundException:
            foreign = ", ".join(sorted(needed - set(known)))
            problem = f"the stored model holds {foreign}, which this method's code doesn't make"
            raise mistake(source, f"{problem}, so it is not loaded") from None
        if _steps(loaded) != _steps(fresh):
            raise mistake(source, "the stored model has other steps than this method; fit it again")
    return loaded


def name_the_unnamed(fresh: Any) -> None:
    """Name each lambda and local class after its place among the object's parameters."""
    module = sys.modules.setdefault(_UNNAMED, ModuleType(_UNNAMED))
    named: list[Any] = []
    for key, code in _code(fresh):
        if code not in named and "<" in getattr(code, "__qualname__", ""):
            code.__module__, code.__name__ = _UNNAMED, f"at_{key}"
            setattr(module, code.__name__, code)
            named.append(code)


def _code(held: Any) -> Iterator[tuple[str, Any]]:
    """The object's class, and the functions and classes of its parameters."""
    parameters = held.get_params() if hasattr(held, "get_params") else {}
    for key, value in {"": held, **parameters}.items():
        value = value.func if isinstance(value, partial) else value
        if isinstance(value, FunctionType | np.ufunc):
            yield key, value
        elif not key or (hasattr(value, "get_params") and not isinstance(value, type)):
            yield key, type(value)


def _steps(held: Any) -> dict[str, str]:
    return {key: code.__name__ for key, code in _code(held)}
