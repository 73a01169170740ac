"""Refuse a training set in which rest or a class has no window."""

from collections.abc import Container

from swpc_core.errors import SwpcError
from swpc_core.training.task import Task


def require_windows(task: Task, classes: Container[int], *, rest: bool) -> None:
    """`classes` holds the numbers of the classes that have a window."""
    missing = [name for number, name in enumerate(task.data.classes) if number not in classes]
    if missing or not rest:
        raise SwpcError(
            f"{task.data.name}: no training trial of {', '.join(missing) or 'rest'} is long "
            f"enough for window_s ({task.settings.window_s:g} s)"
        )
