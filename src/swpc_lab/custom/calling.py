"""Import a method's code, call it, run its model over windows, and check what that returns."""

import inspect
import json
import random
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from functools import cache, reduce
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from swpc_core.baselines.linear import frames
from swpc_core.errors import log
from swpc_core.methods import Source
from swpc_core.training.model import Model
from swpc_core.training.task import Task
from swpc_lab.custom.source import blamed, file_of, is_own, mistake, moabb_steps, root_of

GRID_FOLDS = 3
WINDOWS_PER_BLOCK = 128
TRIED_WINDOWS = 12
TOLERANCE = 1e-4

Predict = Callable[[np.ndarray], np.ndarray]
"""From (windows, channels, samples) in µV to a row of probabilities for each window."""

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


@dataclass(frozen=True)
class Sizes:
    """What the user's function may ask for."""

    channels: int
    samples: int
    classes: int
    sfreq: float

    @classmethod
    def of_task(cls, task: Task) -> "Sizes":
        classes = 2 if task.module == "prescreener" else len(task.data.classes)
        return cls(len(task.data.channels), task.window, classes, float(task.data.sfreq))

    @classmethod
    def of_model(cls, source: Source, model: Model) -> "Sizes":
        """Only these four numbers pass from a file to the user's function."""
        if model.info.get("kind") != source.key:
            raise mistake(source, f"the decoder was not fitted as a {source.key}")
        if source.digest and model.info.get("digest") not in ("", source.digest):
            _note_change(source.method, source.digest)
        *counts, sfreq = model.info["sizes"]
        channels, samples, classes = map(int, counts)
        return cls(channels, samples, classes, float(sfreq))

    def info(self, source: Source) -> dict[str, Any]:
        return {"kind": source.key, "digest": source.digest, "sizes": [*asdict(self).values()]}


@cache
def _note_change(method: str, digest: str) -> None:
    log.warning(
        f"the code or the params of '{method}' may have changed since this decoder was fitted; if "
        "that changes what it computes, fit it again"
    )


class BlockScorer:
    """Shows `predict` the usable windows in their order, a few at a time."""

    def __init__(self, source: Source, predict: Predict, columns: int, window: int, step: int):
        self._source, self._predict, self._columns = source, predict, columns
        self._window, self._step = window, step

    def __call__(self, signal: np.ndarray, usable: np.ndarray) -> np.ndarray:
        windows, numbers = frames(signal, self._window, self._step), np.flatnonzero(usable)
        rows = np.full((len(usable), self._columns), 1 / self._columns)
        for first in range(0, len(numbers), WINDOWS_PER_BLOCK):
            chosen = numbers[first : first + WINDOWS_PER_BLOCK]
            rows[chosen] = self._score(windows[chosen])
        return rows

    def _score(self, windows: np.ndarray) -> np.ndarray:
        with blamed(self._source, "scoring windows"):
            rows = np.asarray(self._predict(np.array(windows, np.float64, order="C")), np.float64)
        require_shape(self._source, "its probabilities", rows, (len(windows), self._columns))
        if (rows < -TOLERANCE).any() or (rows > 1 + TOLERANCE).any():
            found = f"{np.nanmin(rows):.3g} to {np.nanmax(rows):.3g}"
            raise mistake(self._source, f"its probabilities must be from 0 to 1, but are {found}")
        return rows.clip(0, 1)


def require_shape(source: Source, what: str, value: Any, shape: tuple[int, ...]) -> None:
    if tuple(getattr(value, "shape", ())) != shape:
        problem = f"{what} for {shape[0]} windows must be of shape {shape}, not {described(value)}"
        raise mistake(source, problem)


def try_out(
    source: Source, task: Task, scorer: Callable[[], BlockScorer], original: Predict | None = None
) -> None:
    """Refuse a model whose scores would be wrong without a sign of it.

    `scorer` starts the stored model anew, for windows that lie end to end. `original` is that model
    before it was stored.
    """
    windows = _some_windows(task)

    def rows(signal: np.ndarray) -> np.ndarray:
        with seeded(0):
            return scorer()(signal, np.ones(len(windows), bool))

    first = rows(signal := np.hstack([*windows]))
    if not np.isfinite(first).all():
        raise mistake(source, "it gives NaN for windows of its own training data")
    if np.abs(first[:, task.module == "joint" :].sum(axis=1) - 1).max() > 0.01:
        raise mistake(source, "a window's class probabilities must add up to 1")
    if _differ(first, rows(signal)):  # it draws from a generator of its own, so nothing compares
        return
    with seeded(0), blamed(source, "scoring windows"):
        if original and _differ(first, np.asarray(original(windows)).clip(0, 1)):
            raise mistake(
                source,
                "it scores differently once it is stored; keep what it learns in plain attributes: "
                "arrays, numbers, lists, dicts and estimators",
            )
    cuts = range(1, len(windows), len(windows) // 3 + 1)
    if source.guarded and look_ahead(rows, signal, task.window, task.window, cuts):
        raise mistake(
            source,
            "it looks ahead in time: a window's probabilities change with the windows after "
            "it, which no live decoder has. Does it normalise over the batch?",
        )


def look_ahead(
    rows: Callable[[np.ndarray], np.ndarray],
    signal: np.ndarray,
    window: int,
    step: int,
    cuts: Iterable[int],
) -> float:
    """How far the rows before a cut move when the signal after their windows is replaced, or 0."""
    whole, other, gap = rows(signal), 3 * np.roll(signal[::-1], window, axis=1), 0.0
    for cut in cuts:
        end = (cut - 1) * step + window
        moved = rows(np.hstack([signal[:, :end], other[:, end:]]))[:cut]
        if _differ(whole[:cut], moved):
            gap = max(gap, float(np.nan_to_num(np.abs(whole[:cut] - moved), nan=1).max()))
    return gap


def _differ(first: np.ndarray, second: np.ndarray) -> bool:
    """In ratio, since a sure model's probabilities hardly move otherwise."""
    return not np.allclose(first, second, rtol=10 * TOLERANCE, atol=1e-12)


def _some_windows(task: Task) -> np.ndarray:
    """From the ends of imagery trials and of rest trials."""
    found = [
        stream.signal[:, stop - task.window : stop]
        for stream, labels in zip(task.data.streams, task.data.labels, strict=True)
        for start, stop in sorted([*labels.periods.tolist(), *labels.rest_trials.tolist()])
        if stop - start >= task.window
    ]
    return np.array(found[:TRIED_WINDOWS], np.float64)
