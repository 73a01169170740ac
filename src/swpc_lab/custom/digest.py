"""A hash of a method's code, made without running it.

It covers the user's file and the user's modules that it imports. Of the file itself, it leaves
out what only other functions and classes use, so that several methods can share one.
"""

import ast
import hashlib
from collections.abc import Iterable, Iterator, Sequence
from importlib import invalidate_caches
from importlib.util import decode_source
from pathlib import Path
from typing import Any

from swpc_core.errors import suggest
from swpc_core.methods import Source
from swpc_core.settings.files import parse_yaml
from swpc_lab.custom.source import file_of, is_own, mistake, root_of

_REFLECTION = {"globals", "vars", "eval", "exec", "__subclasses__", "modules"}
"""Code that uses one of these may reach anything in its file."""


def digest(source: Source, files: Sequence[str] = ()) -> str:
    """It also refuses a file, a module or a name that isn't there, and a syntax error."""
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
        yield file.read_text(errors="replace")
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
            yield from (each.read_text(errors="replace") for each in sorted(whole))
            return
    text, tree = _read(file)
    _require_name(source, tree, name or "PIPELINE")
    others = _only_for_others(tree, name or "PIPELINE")
    skipped = {n for node in others for n in range(node.lineno, (node.end_lineno or 0) + 1)}
    kept = [node for node in tree.body if node not in others]
    skipped -= {n for node in kept for n in (node.lineno, node.end_lineno)}
    lines = enumerate(text.split("\n"), 1)
    yield "\n".join(line for number, line in lines if line.strip() and number not in skipped)
    yield from _followed([*parents, *_imported(kept, file, folder)], folder, file)


def _read(file: Path) -> tuple[str, ast.Module]:
    text = decode_source(file.read_bytes())
    return text, ast.parse(text, str(file))


def _require_name(source: Source, tree: ast.Module, name: str) -> None:
    defined = {each for node in ast.walk(tree) for each in _defines(node)}
    stored = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
    if not {name, "*", "__getattr__", *_REFLECTION} & (defined | stored):
        public = [n.name for n in tree.body if isinstance(n, ast.FunctionDef | ast.ClassDef)]
        hint = f"; {suggest(name, public)}" if public else ""
        raise mistake(source, f"{source.place} defines no '{name}'{hint}")


def _defines(node: ast.AST) -> list[str]:
    """The names that a statement binds, if it does nothing else."""
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        return [node.name]
    if isinstance(node, ast.Import | ast.ImportFrom):
        return [alias.asname or alias.name.split(".")[0] for alias in node.names]
    if isinstance(node, ast.Assign) and not any(isinstance(n, ast.Call) for n in ast.walk(node)):
        names = [target.id for target in node.targets if isinstance(target, ast.Name)]
        return names if len(names) == len(node.targets) else []
    return []


def _uses(nodes: Iterable[ast.AST]) -> set[str]:
    """Text and attributes count too, since they can name a definition."""
    found = (
        getattr(n, f, None) for o in nodes for n in ast.walk(o) for f in ("id", "attr", "value")
    )
    return {each for each in found if isinstance(each, str)}


def _only_for_others(tree: ast.Module, name: str) -> list[ast.stmt]:
    """The functions and classes that `name` doesn't reach, and what only they use."""
    plain = [n for n in tree.body if not getattr(n, "decorator_list", ())]
    definitions = [n for n in plain if isinstance(n, ast.FunctionDef | ast.ClassDef)]
    used = _uses(definitions)
    others = [n for n in plain if n in definitions or used & set(_defines(n))]
    while True:
        wanted = {name, "*"} | _uses(node for node in tree.body if node not in others)
        left = [node for node in others if not wanted & set(_defines(node))]
        if wanted & _REFLECTION or left == others:
            return [] if wanted & _REFLECTION else left
        others = left


def _followed(files: Iterable[Path], folder: Path, *seen: Path) -> list[str]:
    """The text of these files, and of all the user's that they import."""
    waiting, texts = list(files), {file.resolve(): "" for file in seen}
    while waiting:
        if (file := waiting.pop().resolve()) not in texts:
            texts[file], tree = _read(file)
            waiting += _imported(tree.body, file, folder)
    return sorted(texts.values())


def _imported(statements: Iterable[ast.stmt], file: Path, folder: Path) -> Iterator[Path]:
    for node in (node for statement in statements for node in ast.walk(statement)):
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
