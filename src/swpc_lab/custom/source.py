"""Where a method's code is, its hash, and how a mistake in it is reported. Nothing here runs it."""

import ast
import hashlib
import linecache
import sysconfig
import traceback
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import invalidate_caches
from importlib.machinery import PathFinder
from importlib.util import decode_source, find_spec
from pathlib import Path
from typing import Any

from swpc_core.errors import SwpcError, log, suggest
from swpc_core.methods import Source
from swpc_core.settings.files import parse_yaml

FILE_SUFFIXES = (".py", ".yml", ".yaml")
_PACKAGES = [Path(__file__).resolve().parents[2] / name for name in ("swpc_core", "swpc_lab")]


class MethodError(SwpcError):
    """A mistake in a method from outside."""


def file_of(source: Source) -> Path | None:
    """None if the place is a module."""
    return Path(source.place).expanduser() if source.place.endswith(FILE_SUFFIXES) else None


def mistake(source: Source, problem: str) -> MethodError:
    return MethodError(f"method '{source.method}' ({source.key}: {source.target}): {problem}")


@contextmanager
def blamed(source: Source, doing: str) -> Iterator[None]:
    """Report an exception with the last line of the user's that led to it."""
    try:
        yield
    except (SwpcError, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        log.info("The whole traceback of method '%s':", source.method, exc_info=True)
        cause = f"{type(error).__name__}: {str(error).strip()}".removesuffix(": ")
        raise mistake(source, f"while {doing}: {cause}{_own_line(source, error)}") from error


def _own_line(source: Source, error: BaseException) -> str:
    package = None if file_of(source) or source.given is not None else source.place.split(".")[0]
    for frame, number in reversed(list(traceback.walk_tb(error.__traceback__))):
        file, module = frame.f_code.co_filename, str(frame.f_globals.get("__name__"))
        if module.split(".")[0] == package or (Path(file).is_file() and is_own(Path(file))):
            return f"\n  {file}, line {number}: {linecache.getline(file, number).strip()}"
    return ""


def is_own(path: Path) -> bool:
    """It is neither Python's, nor an installed library's, nor this package's."""
    path = path.resolve()
    if {"site-packages", "dist-packages"} & set(path.parts):
        return False
    standard = Path(sysconfig.get_path("stdlib")).resolve()
    return not any(map(path.is_relative_to, (standard, *_PACKAGES)))


def root_of(package: str, *folders: Path) -> Path | None:
    """The folder that a top-level module is imported from: one of `folders`, or else Python's."""
    specs = [PathFinder.find_spec(package, [str(folder.resolve()) for folder in folders])]
    with suppress(ImportError, ValueError):  # such as `__main__`
        specs.append(find_spec(package))
    for spec in filter(None, specs):
        if spec.has_location:
            return Path(str(spec.origin)).parents[bool(spec.submodule_search_locations)]
    without_init = (
        f for spec in filter(None, specs) for f in spec.submodule_search_locations or ()
    )
    return next((Path(folder).parent for folder in without_init), None)


def digest(source: Source, files: Sequence[str] = ()) -> str:
    """A hash of the params, of the user's file, and of the user's modules that it imports.

    It also refuses a file, a module or a name that isn't there, and a syntax error.
    """
    invalidate_caches()
    try:
        texts = list(_code(source))
        for file in files:
            with Path(file).expanduser().open("rb") as opened:
                texts.append(hashlib.file_digest(opened, "sha256").hexdigest())
    except OSError as error:
        raise mistake(source, f"cannot read {error.filename}: {error.strerror}") from error
    except SyntaxError as error:
        line = f"{error.filename}, line {error.lineno}: {(error.text or '').strip()}"
        raise mistake(source, f"SyntaxError: {error.msg}\n  {line}") from error
    except ValueError as error:
        raise mistake(source, f"cannot read its code: {error}") from error
    return hashlib.sha256("\0".join([source.name, source.params, *texts]).encode()).hexdigest()[:16]


def moabb_steps(source: Source, file: Path) -> tuple[list[dict[str, Any]], Any]:
    """The steps of a MOABB pipeline's YAML, and its `param_grid`."""
    content = parse_yaml(file.read_bytes(), str(file), free=True)
    steps = content.get("pipeline") if isinstance(content, dict) else None
    listed = steps and isinstance(steps, list) and all(isinstance(step, dict) for step in steps)
    if source.key != "pipeline" or not listed or not all({"name", "from"} <= set(s) for s in steps):  # type: ignore[union-attr]
        raise mistake(source, "a YAML file must list a `pipeline` of steps with `name` and `from`")
    return content["pipeline"], content.get("param_grid")


def _code(source: Source) -> Iterator[str]:
    file, name = file_of(source), source.name.split(".")[0]
    if file and file.suffix != ".py":
        modules = [str(step["from"]) for step in moabb_steps(source, file)[0]]
        yield file.read_text("utf-8")
        yield from _followed((f for m in modules for f in _own_files(m, file.parent)), file.parent)
        return
    if not name and not (file and source.key == "pipeline"):
        raise mistake(source, "write it as file.py:name or package.module:name")
    folder, parents = file.parent if file else Path(), []
    if file is None:
        parts = source.place.split(".")
        root = root_of(parts[0], folder) if all(map(str.isidentifier, parts)) else None
        stem = root and root.joinpath(*parts)
        if not (root and stem and (stem.is_dir() or any(stem.parent.glob(f"{stem.name}.*")))):
            raise mistake(source, f"there is no module '{source.place}'; a file's name ends in .py")
        *parents, file = list(_files(root, parts)) or [root]
        if not is_own(root) or file not in _files(root.joinpath(*parts[:-1]), parts[-1:]):
            whole = {*(root / parts[0]).rglob("*.py"), *_files(root, parts[:1])}
            yield from (decode_source(each.read_bytes()) for each in sorted(whole))
            return
    text, tree = _read(file)
    _require_name(source, tree, name or "PIPELINE")
    yield "\n".join(line for line in text.split("\n") if line.strip())
    yield from _followed([*parents, *_imported(tree, file, folder)], folder, file)


def _read(file: Path) -> tuple[str, ast.Module]:
    text = decode_source(file.read_bytes())
    return text, ast.parse(text, str(file))


def _require_name(source: Source, tree: ast.Module, name: str) -> None:
    """Any mention will do: only running the file can tell for sure."""
    fields = {getattr(node, key, "") for node in ast.walk(tree) for key in ("id", "name", "asname")}
    if not {name, "*", "__getattr__", "globals", "vars", "exec"} & fields:
        public = [n.name for n in tree.body if isinstance(n, ast.FunctionDef | ast.ClassDef)]
        hint = f"; {suggest(name, public)}" if public else ""
        raise mistake(source, f"{source.place} defines no '{name}'{hint}")


def _followed(files: Iterable[Path], folder: Path, *seen: Path) -> list[str]:
    """The text of these files, and of all the user's that they import."""
    waiting, texts = list(files), {file.resolve(): "" for file in seen}
    while waiting:
        if (file := waiting.pop().resolve()) not in texts:
            texts[file], tree = _read(file)
            waiting += _imported(tree, file, folder)
    return sorted(texts.values())


def _imported(tree: ast.Module, file: Path, folder: Path) -> Iterator[Path]:
    for node in ast.walk(tree):
        for alias in node.names if isinstance(node, ast.Import | ast.ImportFrom) else ():
            module = ".".join(filter(None, (getattr(node, "module", ""), alias.name)))
            if level := getattr(node, "level", 0):
                yield from _files(file.resolve().parents[level - 1], module.split("."))
            else:
                yield from _own_files(module, folder)


def _own_files(module: str, folder: Path) -> Iterator[Path]:
    parts = module.split(".")
    if root := root_of(parts[0], folder):
        yield from filter(is_own, _files(root, parts))


def _files(root: Path, parts: Sequence[str]) -> Iterator[Path]:
    """Those that importing a module runs, from its top-level package down."""
    for depth in range(1, len(parts) + 1):
        stem = root.joinpath(*parts[:depth])
        yield from (f for f in (stem / "__init__.py", Path(f"{stem}.py")) if f.is_file())
