"""A hash of the code that a job runs, so that editing it reruns just those jobs."""

import ast
import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parents[1]
TRACKED_BY_VALUE = ("swpc_core.methods", "swpc_core.errors", "swpc_core.settings")
"""The registry and the settings reach a job as values. Of these, only the constants in `settings`
count as code."""
_LOGGERS, _ALL, _ALWAYS = ("log", "logger"), "*", ""

Name = tuple[str, str]
"""A module, and one of its top-level names."""


@cache
def code_hash(*entries: str) -> str:
    """Covers each `module` or `module:name`, every definition in the package that these reach,
    and the data files that those name.

    Comments, docstrings, messages, layout and file times make no difference.
    """
    waiting = [(module, name or _ALL) for module, _, name in (e.partition(":") for e in entries)]
    reached: set[Name] = set()
    while waiting:
        if (name := waiting.pop()) not in reached:
            reached.add(name)
            waiting += _definition(*name)[1]
    texts = sorted(text for name in reached if (text := _definition(*name)[0]))
    return hashlib.sha256("\n".join(texts).encode()).hexdigest()[:16]


@dataclass
class _Module:
    folder: Path
    imports: dict[str, Name] = field(default_factory=dict)
    statements: dict[str, list[ast.stmt]] = field(default_factory=dict)
    """By the name that they define. Those that define none run `_ALWAYS`."""


@cache
def _definition(module: str, name: str) -> tuple[str, list[Name]]:
    """Its code without the prose, and the names that it uses."""
    if module.startswith(TRACKED_BY_VALUE) and not (".settings" in module and name.isupper()):
        return "", []
    if (parsed := _parse(module)) is None:
        return "", []
    if name == _ALL:
        return "", [(module, each) for each in parsed.statements]
    if name not in parsed.statements:
        return "", [parsed.imports.get(name, (f"{module}.{name}", _ALL))]
    texts, uses = [], [(module, _ALWAYS)]
    for statement in map(_WithoutProse().visit, parsed.statements[name]):
        texts += [ast.unparse(statement)] if statement else []
        for node in ast.walk(statement) if statement else ():
            if isinstance(node, ast.Name) and node.id in parsed.statements:
                uses.append((module, node.id))
            elif isinstance(node, ast.Name) and node.id in parsed.imports:
                uses.append(parsed.imports[node.id])
                texts += [] if uses[-1][0].startswith("swpc_") else [":".join(uses[-1])]
            elif isinstance(node, ast.Constant) and node.value in _data_files(parsed.folder):
                data = parsed.folder / str(node.value)
                files = sorted(data.iterdir()) if data.is_dir() else [data]
                texts += [hashlib.sha256(file.read_bytes()).hexdigest() for file in files]
    return "\n".join(texts), uses


@cache
def _data_files(folder: Path) -> set[str]:
    found = [*folder.glob("*.*"), *folder.glob("templates")]
    return {path.name for path in found if path.suffix != ".py"}


@cache
def _parse(module: str) -> _Module | None:
    stem = PACKAGE.parent.joinpath(*module.split("."))
    file = stem / "__init__.py" if stem.is_dir() else stem.with_suffix(".py")
    if not module.startswith("swpc_") or not file.is_file():
        return None
    tree, parsed = ast.parse(file.read_bytes()), _Module(file.parent)
    parsed.imports = dict(_imports(tree.body))
    for statement in tree.body:
        for name in _defined(statement) or [_ALWAYS]:
            parsed.statements.setdefault(name, []).append(statement)
    return parsed


def _imports(statements: list[ast.stmt]) -> Iterator[tuple[str, Name]]:
    """Those inside functions too."""
    for node in statements:
        if isinstance(node, ast.Import):
            yield from ((a.asname or a.name.split(".")[0], (a.name, _ALL)) for a in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ((a.asname or a.name, (node.module or "", a.name)) for a in node.names)
        for block in ("body", "orelse", "handlers", "finalbody", "cases"):
            yield from _imports(getattr(node, block, []))


def _defined(statement: ast.stmt) -> list[str]:
    if isinstance(statement, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
        return [statement.name]
    if isinstance(statement, ast.Assign | ast.AnnAssign | ast.AugAssign):
        targets = statement.targets if isinstance(statement, ast.Assign) else [statement.target]
        return [node.id for t in targets for node in ast.walk(t) if isinstance(node, ast.Name)]
    return []


class _WithoutProse(ast.NodeTransformer):
    def visit_Expr(self, node: ast.Expr) -> ast.AST | None:
        """Drop docstrings and log lines."""
        owner = getattr(getattr(node.value, "func", None), "value", None)
        prose = isinstance(node.value, ast.Constant) or getattr(owner, "id", "") in _LOGGERS
        return None if prose else node

    def visit_Raise(self, node: ast.Raise) -> ast.AST:
        return ast.Raise(getattr(node.exc, "func", node.exc))

    def visit_Import(self, node: ast.AST) -> None:
        """An import counts through the names that are used."""

    visit_ImportFrom = visit_Import

    def visit_If(self, node: ast.If) -> ast.AST | None:
        return None if getattr(node.test, "id", "") == "TYPE_CHECKING" else self.generic_visit(node)
