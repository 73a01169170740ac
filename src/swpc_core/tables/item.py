"""The description of a table, a figure or the document, as it goes from the plan to its job."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from swpc_core.methods import Method
from swpc_core.tables import markup

SCENARIO_LABELS = {
    "within": "within-subject",
    "cross": "cross-subject",
    "transfer": "transfer",
    "sessions": "later sessions",
}
_MARKS = {
    "reconstruction": "†A reconstruction from a short description, not checked against the "
    "authors' code.",
    "stand-in": "‡A stand-in: it is no evidence about the method that it is named after.",
}
_MOST_LISTED = 8


@dataclass(frozen=True)
class Dataset:
    name: str
    simulated: bool
    subjects: tuple[str, ...]
    classes: tuple[str, ...]

    @property
    def label(self) -> str:
        return f"{self.name} (simulated)" if self.simulated else self.name

    def heading(self, scenario: str) -> str:
        return f"{self.label}, {SCENARIO_LABELS[scenario]}"


@dataclass(frozen=True)
class MethodLabel:
    """What a reader is told of a method."""

    name: str
    label: str
    origin: str
    own_threshold: bool
    """It doesn't decide at τ."""

    @classmethod
    def of(cls, method: Method) -> "MethodLabel":
        return cls(method.name, method.label, method.origin, method.rule != "swpc")

    @property
    def marked(self) -> str:
        return self.label + _MARKS.get(self.origin, "")[:1]


@dataclass(frozen=True)
class Item:
    name: str
    """The file name, without its suffix."""
    builder: str
    """The function that builds it, as `module:name`."""
    section: str
    title: str
    """Plain text, as are all captions and notes. Each format escapes it."""
    caption: str
    sources: tuple[str, ...]
    """The files that it is made from."""
    datasets: tuple[Dataset, ...]
    scenarios: tuple[str, ...]
    methods: tuple[MethodLabel, ...]
    options: dict[str, Any] = field(default_factory=dict)
    """The settings that it needs, as JSON values."""
    parts: tuple["Item", ...] = ()
    """The document's tables and figures."""
    folder: str = "tables"

    def path(self, suffix: str) -> str:
        return f"results/{self.folder}/{self.name}.{suffix}"

    @property
    def code(self) -> list[str]:
        """The code that its job loads by name."""
        return sorted({each.builder for each in (self, *self.parts)})

    @property
    def full_caption(self) -> str:
        return f"{self.title}. {self.caption}"

    @property
    def report_caption(self) -> str:
        """For `snakemake --report`, as are the labels."""
        return markup.rst(self.full_caption)

    @property
    def report_labels(self) -> dict[str, str]:
        return {"Title": markup.report_label(self.title)}

    @property
    def switch(self) -> bool:
        """Its datasets have one class, so there is nothing to say of classes."""
        return all(len(dataset.classes) == 1 for dataset in self.datasets)


def mark_notes(methods: Iterable[MethodLabel]) -> list[str]:
    """Explain the marks that these methods carry."""
    used = {method.origin for method in methods}
    return [note for origin, note in _MARKS.items() if origin in used]


def in_words(names: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))


def subjects_in_words(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_LISTED} more" * (len(names) > _MOST_LISTED)
    return f"subject{'s' * (len(names) > 1)} {', '.join(names[:_MOST_LISTED])}{more}"
