"""What is known of a dataset before any of its signals is read."""

from typing import Any, Self

from pydantic import BaseModel, ConfigDict

from swpc_core.signals.recording import Part


class RunFile(BaseModel):
    """One of a lab's own recordings."""

    model_config = ConfigDict(frozen=True)

    path: str
    part: Part = "any"
    events: str | None = None
    """A table of markers that replaces the recording's own."""
    rest: bool = False
    """It holds nothing but rest."""
    reading: dict[str, Any] = {}
    """Its own reading options, such as `rate`, in place of the dataset's."""
    classes: dict[str, list[str]] | None = None
    """Its own classes and their markers, in place of the dataset's."""
    session: str = ""


class DatasetSpec(BaseModel):
    model_config = ConfigDict(frozen=True)

    name: str
    source: str
    """The module that provides `fetch` and `load` (see `catalog`)."""
    subjects: tuple[str, ...]
    """Every subject that can be chosen."""
    classes: tuple[str, ...]
    """Class names. A class's number is its position here, for every run and subject."""
    trial_s: float
    """The shortest imagery period."""
    rate_hz: float
    """The rate that every run is resampled to."""
    mains_hz: float | None
    """None if it is not known. Both frequencies are then notched."""
    max_rest_s: float | None = None
    """A longer pause is not known to be rest; only the rest trial at its end counts."""
    simulated: bool = False
    options: dict[str, Any] = {}
    """Whatever else the source needs, as JSON values."""
    files: dict[str, tuple[RunFile, ...]] = {}
    """A lab's own recordings, by subject."""

    def only(self, subject: str) -> Self:
        """The part that concerns one subject, so that adding another changes nothing in it."""
        files = {subject: self.files[subject]} if subject in self.files else {}
        return self.model_copy(update={"subjects": (subject,), "files": files})
