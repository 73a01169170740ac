"""The registry of methods. A method is data: a recipe for each module, and a decision rule.

Recipes name their code and don't import it, so that planning a run loads no heavy library.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from typing import Any, Literal

Module = Literal["prescreener", "classifier", "joint"]
"""The part of a method that a model plays. A joint model does the work of both others."""

RuleKind = Literal["swpc", "cec", "song2022", "budget"]
"""How the threshold is set and the class is chosen (see `scoring.calibration`)."""

MONITOR = "swpc_lab.quality.streams:Watch"
"""The quality monitor, for the methods that have one."""
ALIGNMENT = "swpc_core.signals.alignment:Alignment"
"""Named, so that editing it retrains only the methods that are aligned."""
_SUPERVISED = ("network", "training", "device")
_SSL = (
    "{module}_ssl.epochs",
    "{module}_ssl.learning_rate",
    "training.batch_size",
    "training.fixed_window_s",
    "network",
    "device",
)


@dataclass(frozen=True)
class Source:
    """Where a user's code is. A config, a package or the caller says so, never a decoder file."""

    method: str
    key: str
    """`pipeline`, `network`, `decoder` or `ssl`."""
    place: str
    """A file or a module."""
    name: str = ""
    params: str = "{}"
    """As JSON, which keeps their order through a job."""
    digest: str = ""
    """Of the code and the params, so that a change to them reruns the method's jobs."""
    given: Any = None
    """The object itself, if Python handed it over."""
    guarded: bool = True
    """Training refuses a model that looks ahead in time."""

    @property
    def target(self) -> str:
        return f"{self.place}:{self.name}" if self.name else self.place


@dataclass(frozen=True)
class Recipe:
    """How one module is trained. Methods that share a recipe share its models."""

    name: str
    code: str
    """The module that holds `fit`, or `Objective` if the recipe refines, or `module:name`."""
    settings: tuple[str, ...]
    """The settings that it reads besides `window_s`; `{module}` stands for the module."""
    start: "Recipe | None" = None
    """The supervised recipe whose networks it refines. That one's module holds their `build`."""
    scorer: str = "swpc_core.fast.scorer"
    """The module whose `Scorer` runs the trained model."""
    seeded: bool = True
    transfers: bool = True
    """It can adapt a model that was trained on other subjects."""
    source: Source | None = None
    """The user's code, which `code` wraps."""
    monitored: bool = False
    """In the workflow it has the quality monitor even without `monitor_all`."""
    aligned: bool = False
    """It trains on, and scores, signal that is aligned by its own past."""

    def load(self, name: Literal["fit", "build", "Objective", "Scorer"]) -> Any:
        """Import one part. A refinement takes all but its `Objective` from its start."""
        owner = self if name == "Objective" else self.start or self
        module, _, own_name = (owner.scorer if name == "Scorer" else owner.code).partition(":")
        part = getattr(import_module(module), own_name or name)
        return partial(part, owner.source) if owner.source else part

    @property
    def refines(self) -> bool:
        return self.start is not None

    def reads(self, module: Module) -> tuple[str, ...]:
        own = (key.format(module=module) for key in self.settings)
        return ("window_s", *own, *["alignment_s"] * self.aligned)

    def after(self, start: "Recipe", name: str) -> "Recipe":
        """The same refinement of other networks."""
        return replace(self, name=name, start=start, scorer=start.scorer, aligned=start.aligned)


@dataclass(frozen=True)
class Method:
    name: str
    label: str
    recipes: dict[Module, Recipe]
    rule: RuleKind = "swpc"
    origin: Literal["paper", "source", "reconstruction", "stand-in", "ours", "custom"] = "source"

    @property
    def self_supervised(self) -> bool:
        return all(recipe.refines for recipe in self.recipes.values())

    @property
    def seeded(self) -> bool:
        return any(recipe.seeded for recipe in self.recipes.values())

    @property
    def monitored(self) -> bool:
        return any(recipe.monitored for recipe in self.recipes.values())

    @property
    def calibrated(self) -> bool:
        """Its threshold comes from out-of-fold training streams."""
        return self.rule in ("cec", "budget")

    def runs_in(self, scenario: str) -> bool:
        return scenario != "transfer" or all(r.transfers for r in self.recipes.values())


def modules_for(recipes: Mapping[Module, Recipe], n_classes: int) -> dict[Module, Recipe]:
    """A switch has one class, and so no classifier."""
    return {module: r for module, r in recipes.items() if n_classes > 1 or module != "classifier"}


def _both(recipe: Recipe) -> dict[Module, Recipe]:
    return {"prescreener": recipe, "classifier": recipe}


def _network(name: str, *settings: str) -> Recipe:
    return Recipe(name, f"swpc_core.baselines.networks:fit_{name}", (*_SUPERVISED, *settings))


def _classical(name: str, *settings: str, plus: bool = False) -> dict[Module, Recipe]:
    code = scorer = f"swpc_core.baselines.{name}"
    if plus:
        code, scorer = "swpc_lab.plus.fit", "swpc_lab.plus.scorer"
    recipe = Recipe(
        name, code, (name, *settings), None, scorer, seeded=False, transfers=plus, monitored=plus
    )
    return {"joint": recipe}


def _refinement(name: str, code: str, *settings: str) -> Recipe:
    return Recipe(name, f"swpc_core.training.objectives.{code}", (*_SSL, *settings), SUPERVISED)


def objective(name: str, *settings: str) -> dict[Module, Recipe]:
    """Refine both modules with `training/objectives/<name>.py`, which reads `settings`."""
    return _both(_refinement(name, name, *settings))


def _baseline(name: str, *settings: str) -> dict[Module, Recipe]:
    return _both(_refinement(name, f"baselines:{name.title()}", name, *settings))


SUPERVISED = Recipe("supervised", "swpc_core.fast.network", _SUPERVISED)
_SWPC: dict[Module, Recipe] = {
    "prescreener": _refinement("swpc", "swpc:Prescreener", "prescreener_ssl"),
    "classifier": _refinement("swpc", "swpc:Classifier", "classifier_ssl", "augmentation"),
}
ALIGNED = replace(SUPERVISED, name="supervised+aligned", aligned=True)
"""A user's method names its recipes too, but has no `+`."""
_SWPC_ALIGNED = {module: each.after(ALIGNED, "swpc_aligned") for module, each in _SWPC.items()}
_STOPPING = ("validation_share", "patience", "min_steps", "min_epochs", "max_epochs")
_MAML = Recipe(
    "maml",
    "swpc_core.baselines.networks:fit_maml",
    ("maml", "network", "device", *(f"training.{key}" for key in (*_STOPPING, "fixed_window_s"))),
)
_JTS: dict[Module, Recipe] = {"prescreener": _network("jts", "jts"), "classifier": SUPERVISED}

# In the order of the tables' rows.
_METHODS = [
    Method("cec", "CEC", _classical("cec"), "cec", "reconstruction"),
    Method("jts", "JTS", _JTS, origin="reconstruction"),
    Method("byol", "BYOL", _baseline("byol", "augmentation")),
    Method("simclr", "SimCLR", _baseline("simclr", "augmentation")),
    Method("moco", "MoCo", _baseline("moco", "augmentation")),
    Method("contrawr", "ContraWR", _baseline("contrawr", "augmentation")),
    Method("sscl", "SSCL", _baseline("sscl", "augmentation"), origin="stand-in"),
    Method("ou2022", "Ou2022", _baseline("ou2022"), origin="reconstruction"),
    Method("maml", "MAML", _both(_MAML)),
    Method("eoa", "EOA", _both(_network("eoa", "eoa"))),
    Method("song2022", "Song2022", _classical("song2022"), "song2022", "reconstruction"),
    Method("swpc", "SWPC", _SWPC, origin="paper"),
    Method("swpc_aligned", "SWPC aligned", _SWPC_ALIGNED, origin="ours"),
    Method(
        "swpc_plus",
        "SWPC+",
        _classical("swpc_plus", plus=True),
        "budget",
        "ours",
    ),
]
METHODS = {method.name: method for method in _METHODS}

WITHOUT_SSL = Method("supervised", "SWPC without SSL", _both(SUPERVISED), origin="paper")
"""SWPC before its refinement, which the ablation needs."""
SCORED_METHODS = METHODS | {WITHOUT_SSL.name: WITHOUT_SSL}
