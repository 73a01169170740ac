"""What each of the workflow's jobs is told: its input files and its settings.

The Snakefile builds these, so nothing here loads a heavy library. A job that differs from the one
that made a file is rerun. `settings` are by dotted key, and hold only what the job reads.
"""

import json
from dataclasses import dataclass
from typing import Any, ClassVar

from swpc_core.datasets.spec import DatasetSpec
from swpc_core.kinds import Module
from swpc_core.methods import Method, Recipe
from swpc_core.signals.windows import Timing
from swpc_core.steps.code import code_hash
from swpc_core.steps.plan import Case
from swpc_core.tables.document import Entry
from swpc_core.tables.item import Item

Values = dict[str, Any]


@dataclass(frozen=True)
class Job:
    step: ClassVar[str]
    """The function that does it, as `module:name`. It takes the job and the output paths."""
    files: ClassVar[tuple[str, ...]] = ()
    """The fields that hold input files: a path, or a list or dict of paths."""

    def code(self) -> list[str]:
        """The code that `step` loads by name."""
        return []

    def inputs(self) -> dict[str, Any]:
        given = {name: value for name in self.files if (value := getattr(self, name))}
        return {k: list(v.values()) if isinstance(v, dict) else v for k, v in given.items()}

    def to_json(self) -> str:
        """One string, because Snakemake compares params as a set of values without names.

        The hash stands in for Snakemake's own tracking of code, which misses imported modules.
        """
        about = {"kind": type(self).__name__, "code_hash": code_hash(self.step, *self.code())}
        text = json.dumps(vars(self) | about, sort_keys=True, default=vars)
        return text.replace("<", r"\u003c")  # Snakemake's report puts it inside a <script>


@dataclass(frozen=True)
class DownloadJob(Job):
    step = "swpc_core.steps.data:download"
    dataset: DatasetSpec
    """Only one subject's part."""
    checksums: list[str]
    """Of a lab's own files. Snakemake would overlook one that was replaced by an older file."""

    def code(self) -> list[str]:
        return [f"{self.dataset.source}:fetch"]


@dataclass(frozen=True)
class FilterJob(Job):
    step, files = "swpc_core.steps.data:filter_subject", ("receipt",)
    receipt: str
    dataset: DatasetSpec
    settings: Values

    def code(self) -> list[str]:
        return [f"{self.dataset.source}:load"]


@dataclass(frozen=True)
class SetsJob(Job):
    step, files = "swpc_core.steps.sets:build_sets", ("cues",)
    cues: list[str]
    name: str
    subject: str
    cross: bool
    inner: bool
    settings: Values


@dataclass(frozen=True)
class TrainJob(Job):
    step, files = "swpc_core.steps.train:train", ("sets", "signals", "start", "gate")
    sets: str
    signals: dict[str, str]
    """By subject."""
    role: Module
    recipe: Recipe
    seeds: tuple[int, ...]
    settings: Values
    start: str | None = None
    """The models to refine, or in the transfer scenario to adapt."""
    gate: str | None = None
    """For offline refinement, the prescreeners that sort the test windows."""
    monitored: bool = False

    def code(self) -> list[str]:
        return [self.recipe.code]


@dataclass(frozen=True)
class RefineJob(TrainJob):
    step = "swpc_core.steps.refine:refine_module"

    def code(self) -> list[str]:
        offline = [self.recipe.scorer] if self.gate else []
        return [self.recipe.code, f"{self.recipe.start.code}:build", *offline]  # type: ignore[union-attr]


@dataclass(frozen=True)
class ScoreJob(Job):
    step, files = "swpc_core.steps.score:score", ("sets", "signals", "models")
    sets: str
    signals: dict[str, str]
    models: dict[Module, str]
    recipes: dict[Module, Recipe]
    seeds: tuple[int, ...]
    sfreq: float
    window: int
    step_samples: int

    def code(self) -> list[str]:
        return [recipe.scorer for recipe in self.recipes.values()]


@dataclass(frozen=True)
class CasesJob(Job):
    """What is needed to apply one method's decision rules to one test subject."""

    files: ClassVar[tuple[str, ...]] = ("sets", "inner_sets", "probabilities", "cues")
    sets: str
    inner_sets: str | None
    probabilities: dict[str, str]
    """By the key of their `Scored`."""
    cues: str
    unit: tuple[str, str, str]
    """The dataset, the scenario and the subject."""
    method: Method
    cases: list[Case]
    seeds: tuple[int, ...]
    sfreq: float
    settings: Values


@dataclass(frozen=True)
class EvaluateJob(CasesJob):
    step = "swpc_core.steps.evaluate:evaluate"
    chance_shifts: int


@dataclass(frozen=True)
class ControlJob(Job):
    step, files = "swpc_lab.controls.steps:refit", ("sets", "inner_sets", "signals")
    sets: str
    inner_sets: str | None
    signals: dict[str, str]
    control: str
    refused: str
    """Why the dataset doesn't allow it, if the plan can tell."""
    method: Method
    seed: int
    timing: Timing
    monitored: bool
    settings: Values

    def code(self) -> list[str]:
        recipes = self.method.recipes.values()
        return [name for r in recipes for name in (r.code, r.scorer, (r.start or r).code)]


@dataclass(frozen=True)
class ControlScoresJob(EvaluateJob):
    step, files = "swpc_lab.controls.steps:score", (*CasesJob.files, "note")
    note: str


@dataclass(frozen=True)
class TimelineJob(CasesJob):
    step = "swpc_core.steps.timeline:write_timeline"
    simulated: bool


@dataclass(frozen=True)
class ExportJob(CasesJob):
    step, files = "swpc_lab.decoder.export:export", (*CasesJob.files, "models", "signals")
    models: dict[Module, str]
    signals: dict[str, str]
    mains_hz: float


@dataclass(frozen=True)
class SummaryJob(Job):
    step, files = "swpc_core.steps.gather:summarise", ("cues",)
    cues: list[str]
    subjects: list[tuple[str, str]]
    simulated: list[str]
    settings: Values


@dataclass(frozen=True)
class ExperimentJob(Job):
    step, files = "swpc_core.steps.gather:gather_experiment", ("parts",)
    parts: list[str]


@dataclass(frozen=True)
class ScoresJob(Job):
    step, files = "swpc_core.steps.gather:gather_scores", ("parts", "receipts")
    parts: list[str]
    receipts: list[str]
    subjects: list[tuple[str, str]]
    datasets: list[Values]
    settings: Values


@dataclass(frozen=True)
class TableJob(Job):
    step, files = "swpc_core.steps.report:table", ("sources",)
    sources: list[str]
    item: Item
    labels: list[tuple[str, str]]
    """Each method's label and origin, so that a change to them counts."""


@dataclass(frozen=True)
class FigureJob(TableJob):
    step = "swpc_core.steps.report:figure"


@dataclass(frozen=True)
class TimelineFigureJob(Job):
    step, files = "swpc_core.steps.report:timeline", ("source",)
    source: str


@dataclass(frozen=True)
class DocumentJob(Job):
    step, files = "swpc_core.steps.report:document", ("shown", "sources")
    shown: list[str]
    introduction: list[str]
    entries: list[Entry]
    summary: Item
    items: list[tuple[Item, str | None]]
    """The page's tables, and its figures with their PNG files."""
    sources: dict[str, str]
