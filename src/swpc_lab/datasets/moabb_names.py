"""The names of MOABB's dataset classes, found without the seconds that importing it takes."""

import ast
from functools import cache
from importlib.util import find_spec
from pathlib import Path


@cache
def class_names() -> tuple[str, ...]:
    """The classes that `moabb.datasets` imports from its own modules."""
    package = find_spec("moabb")
    if package is None or package.origin is None:
        return ()
    index = Path(package.origin).parent / "datasets" / "__init__.py"
    names = (
        alias.asname or alias.name
        for node in ast.parse(index.read_text(encoding="utf-8")).body
        if isinstance(node, ast.ImportFrom) and node.level
        for alias in node.names
    )
    return tuple(name for name in names if name[0].isupper())
