"""The description of one table or figure, as it travels from the plan to its job."""

from dataclasses import dataclass, field
from typing import Any

from swpc_core.methods import METHODS, Method

SCENARIO_LABELS = {"within": "within-subject", "cross": "cross-subject", "transfer": "transfer"}
MARKS = {"reconstruction": "†", "stand-in": "‡"}
MARK_NOTES = {
    "†": "†A reconstruction from a short description, not checked against the authors' code.",
    "‡": "‡A stand-in: it is no evidence about the method that it is named after.",
}


@dataclass(frozen=True)
class Dataset:
    name: str
    simulated: bool
    subjects: tuple[str, ...]
    classes: tuple[str, ...] = ()

    @property
    def label(self) -> str:
        return f"{self.name} (simulated)" if self.simulated else self.name


@dataclass(frozen=True)
class Item:
    name: str
    """The file name, without its suffix."""
    kind: str
    """Selects the function that builds it."""
    section: str
    title: str
    """Plain text, as are all captions and notes. Each format escapes it."""
    caption: str
    sources: tuple[str, ...]
    """The tidy files that it reads: `scores`, `datasets` or an experiment's name."""
    datasets: tuple[Dataset, ...]
    scenarios: tuple[str, ...]
    methods: tuple[str, ...]
    options: dict[str, Any] = field(default_factory=dict)
    """The settings that it needs, as JSON values."""
    own_thresholds: tuple[str, ...] = ()
    """The methods that don't decide at τ."""

    @property
    def full_caption(self) -> str:
        return f"{self.title}. {self.caption}"


def described(name: str) -> Method:
    """A method's label and origin. One from outside goes by its name."""
    return METHODS.get(name) or Method(name, name, {}, origin="custom")


def in_words(names: list[str]) -> str:
    return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))


def method_mark(name: str) -> str:
    return MARKS.get(described(name).origin, "")


def method_label(name: str) -> str:
    return described(name).label + method_mark(name)


def mark_notes(methods: tuple[str, ...]) -> list[str]:
    """Explain the marks that these methods carry."""
    used = {method_mark(name) for name in methods}
    return [note for mark, note in MARK_NOTES.items() if mark in used]
