"""Every setting, with its type, default and meaning."""

from typing import Annotated, Any, Literal, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field, field_validator

from swpc_core.errors import suggest
from swpc_core.settings import baselines, learning
from swpc_core.settings.custom import CustomMethod
from swpc_core.settings.datasets import CustomDataset, Simulation
from swpc_core.settings.metrics import METRICS
from swpc_core.settings.section import (
    Count,
    CountOrZero,
    NonNegative,
    Positive,
    Section,
    Share,
    none_from_text,
)
from swpc_core.settings.swpc_plus import ABLATIONS, SwpcPlus

SCENARIOS = ("within", "cross", "transfer", "sessions")
EXPERIMENTS = (
    "ablation", "threshold", "window", "offline", "budget", "plus_ablation", "controls", "timeline",
    "learning_curve",
)  # fmt: skip
PAPER_METHODS = (
    "cec", "jts", "byol", "simclr", "moco", "contrawr", "sscl", "ou2022", "maml", "eoa",
    "song2022", "swpc",
)  # fmt: skip

T = TypeVar("T")


def _is_list(value: Any) -> Any:
    if not isinstance(value, list | tuple):
        raise ValueError(f"must be a list, such as [{value}]")
    return value


def _no_repeats(values: tuple[Any, ...]) -> tuple[Any, ...]:
    for position, value in enumerate(values):
        if value in values[:position]:
            raise ValueError(f"lists {value} twice")
    return values


def _not_empty(values: tuple[Any, ...]) -> tuple[Any, ...]:
    if not values:
        raise ValueError("must list at least one")
    return values


def _in_known_order(names: tuple[str, ...], valid: tuple[str, ...]) -> tuple[str, ...]:
    """Refuse unknown names, and sort the rest so that their order reruns nothing."""
    for name in names:
        if name not in valid:
            raise ValueError(f"unknown name '{name}'; {suggest(name, valid)}")
    return tuple(name for name in valid if name in names)


Distinct = Annotated[tuple[T, ...], BeforeValidator(_is_list), AfterValidator(_no_repeats)]
Several = Annotated[Distinct[T], AfterValidator(_not_empty)]


class Download(Section):
    """Fetching and verifying public datasets."""

    mirror: Annotated[str | None, BeforeValidator(none_from_text)] = None
    """A base URL to fetch from in place of the dataset's own host."""
    verify: bool = True
    """Refuse a file whose SHA-256 differs from the published one."""
    attempts: Count = 3
    """Tries per file."""


class Filter(Section):
    """Filtering, before the resampling."""

    band_hz: tuple[Positive, Positive] = (8, 30)
    """Edges of the Butterworth band-pass."""
    order: Annotated[Count, Field(le=12)] = 4
    """Its order."""
    notch_quality: Positive = 30
    """Quality factor of the notch at the mains frequency."""
    zero_phase: bool = False
    """Filter forward and backward. That uses future samples, so no live decoder can match it."""

    @field_validator("band_hz")
    @classmethod
    def _rising(cls, band: tuple[float, float]) -> tuple[float, float]:
        if band[0] >= band[1]:
            raise ValueError(f"the low edge {band[0]:g} must be under the high edge {band[1]:g}")
        return band


class Rest(Section):
    """The rest trial before each cue."""

    length_s: Positive = 3.0
    """Its greatest length."""
    gap_s: NonNegative = 0.5
    """It starts at least this long after the previous imagery."""


class Calibration(Section):
    """Out-of-fold training streams, on which thresholds are set."""

    folds: Annotated[Count, Field(ge=2)] = 3
    """Folds within the training data: blocks of each class's trials, or groups of subjects."""
    longest_dwell_s: NonNegative = 1.5
    """Calibration to a budget may lengthen `dwell_s` up to this; see docs/scores.md."""
    confidence: Share = 0.4
    """A command of `swpc_plus` waits until its class leads the other by this probability; with K
    classes, by 2/K of it. Calibration halves it if that clearly gives more net hits."""


class Scoring(Section):
    """The self-paced scores."""

    grace_s: NonNegative = 0.5
    """A command this long after a period's end still belongs to it."""
    chance_shifts: Count = 100
    """Circular shifts that the chance level is averaged over."""


class Sweep(Section):
    """The values that experiments go through."""

    window_s: Several[Positive] = (0.5, 1.0, 1.5, 2.0)
    """Window lengths of the `window` experiment."""
    threshold: Several[Share] = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
    """Thresholds of the `threshold` experiment."""
    learning_curve: Several[Annotated[Count, Field(ge=3)]] = (5, 10, 20, 40)
    """Training trials of each class in the `learning_curve` experiment, besides all of them."""
    plus_ablation: Several[str] = tuple(ABLATIONS)
    """Rows of the `plus_ablation` experiment."""

    @field_validator("plus_ablation")
    @classmethod
    def _known(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        return _in_known_order(names, tuple(ABLATIONS))


class Statistics(Section):
    """The paired tests."""

    correction: Literal["benjamini_hochberg", "holm"] = "benjamini_hochberg"
    """Adjustment of the p-values over a table."""
    reference: Annotated[str | None, BeforeValidator(none_from_text)] = None
    """The method that the others are tested against. `null` is `swpc`, or else `swpc_plus`, or
    else the last of the methods."""
    metrics: Distinct[str] = ("net_hit_rate", "net_hit_area")
    """Metrics that get a table of tests. ACC always has one."""

    @field_validator("metrics")
    @classmethod
    def _known(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        return _in_known_order(names, tuple(METRICS))


class Settings(Section):
    """What to run, and how decisions are made."""

    datasets: Several[str] = ("MI1", "MI2", "MI3", "MI4")
    """`MI1`–`MI4`, `physionet`, `demo`, a key of `custom_datasets`, or a MOABB class name."""
    subjects: dict[str, Distinct[str]] = {}
    """Subjects by dataset name. A dataset without an entry, or with `all`, uses every subject."""
    scenarios: Several[str] = ("within", "cross")
    """Train on the subject (`within`), on the others (`cross`), on both in turn (`transfer`), or
    on the subject's first sessions to test on each later one (`sessions`)."""
    training_sessions: Count = 1
    """How many of a subject's sessions train in the scenario `sessions`."""
    methods: Several[str] = PAPER_METHODS
    """Methods to compare."""
    seeds: Several[CountOrZero] = (0, 1, 2, 3, 4)
    """Repeats of each method that has randomness."""
    experiments: Distinct[str] = ("ablation", "threshold", "window", "offline", "timeline")
    """What a run adds to the main tables. Also: `budget`, `plus_ablation`, `controls`,
    `learning_curve`."""
    window_s: Positive = 1.0
    """Lw, the length of the sliding window."""
    step: Count = 10
    """Its step, in samples at the resampled rate."""
    threshold: Share = 0.2
    """τ: a window whose MI probability is lower is rest."""
    averaging: bool = True
    """Average the class probabilities over the unbroken run of passing windows."""
    dwell_s: NonNegative = 0.25
    """How long the gate must stay open before a command."""
    refractory_s: Annotated[Positive, Field(le=2)] = 2.0
    """Least time between commands. At most 2, or a decoder could lock on to the cues' rhythm."""
    false_per_min: NonNegative = 2.0
    """The budget of false commands per minute of rest, for `swpc_plus` and `budget`."""
    alignment_s: Positive = 120.0
    """Memory of the running covariance of `swpc_aligned`, and of a method with `align: true`."""
    monitor_all: bool = False
    """Give every method the quality monitor. `swpc_plus` and all decoder files always have it."""
    device: Annotated[str, Field(pattern=r"^(cpu|mps|cuda(:\d+)?)$")] = "cpu"
    """Where networks train: `cpu`, `cuda`, `cuda:N` or `mps`."""

    download: Download = Download()
    filter: Filter = Filter()
    rest: Rest = Rest()
    network: learning.Network = learning.Network()
    training: learning.Training = learning.Training()
    prescreener_ssl: learning.PrescreenerSsl = learning.PrescreenerSsl()
    classifier_ssl: learning.ClassifierSsl = learning.ClassifierSsl()
    augmentation: learning.Augmentation = learning.Augmentation()
    calibration: Calibration = Calibration()
    scoring: Scoring = Scoring()
    sweep: Sweep = Sweep()
    statistics: Statistics = Statistics()
    swpc_plus: SwpcPlus = SwpcPlus()
    byol: baselines.Byol = baselines.Byol()
    simclr: baselines.Simclr = baselines.Simclr()
    moco: baselines.Moco = baselines.Moco()
    contrawr: baselines.Contrawr = baselines.Contrawr()
    sscl: baselines.Sscl = baselines.Sscl()
    ou2022: baselines.Ou2022 = baselines.Ou2022()
    maml: baselines.Maml = baselines.Maml()
    eoa: baselines.Eoa = baselines.Eoa()
    jts: baselines.Jts = baselines.Jts()
    cec: baselines.Cec = baselines.Cec()
    song2022: baselines.Song2022 = baselines.Song2022()
    simulation: Simulation = Simulation()
    custom_datasets: dict[str, CustomDataset] = {}
    """Datasets of your own, by name."""
    custom_methods: dict[str, CustomMethod] = {}
    """Methods of your own, by name. List them in `methods` to run them."""

    @field_validator("subjects", mode="before")
    @classmethod
    def _drop_all(cls, given: Any) -> Any:
        if isinstance(given, dict):
            return {name: chosen for name, chosen in given.items() if chosen != "all"}
        return given

    @field_validator("scenarios", "experiments")
    @classmethod
    def _known(cls, names: tuple[str, ...], info: Any) -> tuple[str, ...]:
        choices = {"scenarios": SCENARIOS, "experiments": EXPERIMENTS}
        return _in_known_order(names, choices[info.field_name])

    @field_validator("seeds")
    @classmethod
    def _sorted(cls, seeds: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(sorted(seeds))
