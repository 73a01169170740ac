"""Where a method's code is, and how a mistake in it is reported. Nothing here runs that code."""

import linecache
import logging
import sysconfig
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path

from swpc_core.errors import SwpcError
from swpc_core.methods import Source

log = logging.getLogger("swpc_core")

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
