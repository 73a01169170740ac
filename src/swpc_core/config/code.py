"""A hash of the code that a job runs, so that editing it reruns just those jobs."""

import ast
import hashlib
from collections.abc import Iterable
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parents[1]
TRACKED_BY_VALUE = ("swpc_core.config", "swpc_core.methods", "swpc_core.errors")
"""Settings and the method registry reach a job as values, and wording changes no result."""


@cache
def code_hash(modules: tuple[str, ...], script: Path) -> str:
    """Covers the script, the modules, and all that they import from the package.

    Comments, docstrings, layout and file times make no difference.
    """
    files = sorted({script, *_closure([*modules, *_parse(script)[1]])}, key=lambda f: f.parts[-2:])
    return hashlib.sha256("".join(_parse(file)[0] for file in files).encode()).hexdigest()[:16]


def _closure(modules: Iterable[str]) -> set[Path]:
    files: set[Path] = set()
    waiting = list(modules)
    while waiting:
        file = _file_of(waiting.pop())
        if file and file not in files:
            files.add(file)
            waiting += _parse(file)[1]
    return files


@cache
def _file_of(module: str) -> Path | None:
    if not module.startswith("swpc_core.") or module.startswith(TRACKED_BY_VALUE):
        return None
    stem = PACKAGE.joinpath(*module.split(".")[1:])
    return next((f for f in (stem.with_suffix(".py"), stem / "__init__.py") if f.is_file()), None)


@cache
def _parse(file: Path) -> tuple[str, list[str]]:
    """The code without its prose, and the names that it imports."""
    tree, imports = ast.parse(file.read_bytes()), []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            imports += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            imports += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
        elif isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            node.body = [statement for statement in node.body if not _is_prose(statement)]
    return ast.unparse(tree), imports


def _is_prose(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)
