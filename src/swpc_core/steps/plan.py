"""What a config asks for: which models, scores and evaluations, and the settings of each.

The Snakefile imports this, so it loads no heavy library.
"""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import product
from pkgutil import resolve_name
from typing import Any, NamedTuple
from urllib.parse import quote, unquote

from swpc_core.datasets import catalog
from swpc_core.errors import SwpcError, suggest
from swpc_core.methods import (
    ALIGNMENT,
    METHODS,
    MONITOR,
    SCORED_METHODS,
    WITHOUT_SSL,
    Method,
    Module,
    Recipe,
    modules_for,
)
from swpc_core.scoring.calibration import RULE_SETTINGS
from swpc_core.settings.loading import load_settings, override, select
from swpc_core.settings.settings import Settings
from swpc_core.settings.swpc_plus import ABLATIONS
from swpc_core.steps import checks

MAIN, OFFLINE = "main", "offline"
SESSIONS, LEARNING_CURVE = "sessions", "learning_curve"
"""The scenario `sessions` brings an experiment of that name, which scores each session apart."""
SHARED = "shared"
"""A monitored method blocks windows that others score. Beside them it brings this experiment, which
scores every method on the windows that none blocks."""
ON_SHARED = {SHARED, "budget", SESSIONS, LEARNING_CURVE}
_FIRST = "first"
_NOT_IN = {
    "controls": ("transfer",),
    LEARNING_CURVE: ("cross",),
    SESSIONS: ("within", "cross", "transfer"),
}
OUTER, INNER = "outer", "inner"
"""The folds that give the results, and the folds within their training data."""
OUTSIDE_METHODS = "swpc_lab.custom.registry:find_methods"
CURVE_SHIFTS = 5
"""A chance curve is a mean over subjects and methods too, so a few shifts are enough."""
BUDGET_METHODS = ("cec", "song2022", "swpc", "swpc_aligned", "swpc_plus")
GATE_QUANTILES = (0, 0.2, 0.4, 0.5, 0.6, 0.7, 0.75, 0.8, 0.85, 0.9, 0.93, 0.95, 0.97, 0.98, 0.99)


def slug(name: str) -> str:
    """A name of the user's, made safe as one part of a path."""
    return quote(name, safe="").replace(".", "%2E").replace("~", "%7E").replace("%", "+")


def unslug(text: str) -> str:
    return unquote(text.replace("+", "%"))


def selected_methods(settings: Settings) -> dict[str, Method]:
    """In the order of the tables' rows. Only a method from outside needs the lab's registry."""
    if settings.custom_methods or not METHODS.keys() >= set(settings.methods):
        return resolve_name(OUTSIDE_METHODS)(settings.methods, settings.custom_methods)
    return {name: method for name, method in METHODS.items() if name in settings.methods}


def trials_of(tag: str) -> int:
    """How many trials of each class train under a tag such as `first10`; 0 is all."""
    return int(tag.removeprefix(_FIRST)) if tag.startswith(_FIRST) else 0


class Trained(NamedTuple):
    """A module trained by a recipe.

    `tag` is empty, OFFLINE, a row of SWPC+'s ablation, or a step of the learning curve.
    """

    module: Module
    recipe: Recipe
    tag: str = ""

    @property
    def name(self) -> str:
        return ".".join(filter(None, (self.module, self.recipe.name, self.tag)))

    def on_all_trials(self) -> "Trained":
        return self._replace(tag="") if trials_of(self.tag) else self


class Scored(NamedTuple):
    """A method's window probabilities. Equal ones have equal keys, and are computed once."""

    split: str
    window_s: float
    method: str
    tag: str = ""

    @property
    def key(self) -> str:
        name = ".".join(filter(None, (self.method, self.tag)))
        return f"{self.split}/{self.window_s!r}s/{name}"


@dataclass(frozen=True)
class Case:
    """One variant within an experiment: whose probabilities, under which rule."""

    variant: str
    gate: Scored
    classes: Scored
    settings: dict[str, Any]
    held: Scored | None = None
    """Out-of-fold probabilities, if the rule is calibrated."""
    threshold: tuple[str, float] = ("own", 0)
    """The method's `own`, a `fixed` value, a `quantile` of the gate, or within a `budget`."""
    shared: bool = False
    """It is scored on the windows that none of the run's methods blocks."""

    @property
    def scorings(self) -> tuple[Scored, ...]:
        return tuple(filter(None, (self.gate, self.classes, self.held)))


def stored_file(folder: str, subject: str, scored: Scored) -> str:
    return f"{folder}/{slug(subject)}.{scored.split}.h5"


@dataclass(frozen=True)
class Training:
    """One stage of one module, on the outer or the inner folds."""

    module: Module
    recipe: Recipe
    split: str
    seeds: tuple[int, ...]
    monitored: bool
    settings: dict[str, Any]
    trials: int = 0
    """Of each class, if not all train."""

    @property
    def code(self) -> list[str]:
        """What its job loads by name. Offline refinement also runs the scorer."""
        start = [self.recipe.start.code] if self.recipe.start else []
        scorer = [self.recipe.scorer] if start and "step" in self.settings else []
        named = [*[MONITOR] * self.monitored, *[ALIGNMENT] * self.recipe.aligned]
        return [self.recipe.code, *start, *scorer, *named]


@dataclass(frozen=True)
class Evaluation:
    """One method's cases within an experiment, on one dataset and scenario."""

    dataset: str
    scenario: str
    experiment: str
    method: Method
    cases: list[Case]
    recipes: dict[str, dict[Module, Recipe]]
    """Those of each method whose probabilities the cases need."""
    seeds: tuple[int, ...]
    chance_shifts: int
    sfreq: float
    monitored: bool
    settings: dict[str, Any]

    @property
    def scorings(self) -> list[Scored]:
        return sorted({scored for case in self.cases for scored in case.scorings})

    @property
    def code(self) -> list[str]:
        """What its job loads by name."""
        scorers = {recipe.scorer for each in self.recipes.values() for recipe in each.values()}
        return [*sorted(scorers), *[MONITOR] * self.monitored]


@dataclass(frozen=True)
class SubjectFiles:
    """What one test subject is scored from."""

    sets: str
    cues: str
    signals: dict[str, str]
    """By subject."""
    models: dict[str, dict[Module, str]]
    """By the key of the `Scored` that they give."""
    stored: dict[str, str]
    """By key, the probabilities that another job has worked out."""
    peers: dict[str, list[str]] = field(default_factory=dict)
    """By split, every method's probabilities, if a case is shared."""


class Plan:
    def __init__(self, config: Mapping[str, Any]) -> None:
        settings = load_settings(config)
        selected = selected_methods(settings)
        self.settings = settings.model_copy(update={"methods": tuple(selected)})
        self.methods = SCORED_METHODS | selected
        """All of ours, and those from outside that are selected."""
        self.trained = {
            Trained(module, each).name: Trained(module, each)
            for method in self.methods.values()
            for module, recipe in method.recipes.items()
            for each in filter(None, (recipe, recipe.start))
        }
        """Their models by name, without a tag."""
        self.specs = {name: catalog.describe(name, settings) for name in settings.datasets}
        self.subjects = {
            name: checks.choose_subjects(settings, spec) for name, spec in self.specs.items()
        }
        self._check()

    def _check(self) -> None:
        settings = self.settings
        for name in settings.subjects:
            if name not in self.specs and not catalog.knows(name, settings):
                hint = suggest(name, [*self.specs, *catalog.BUILT_IN])
                raise SwpcError(f"subjects: unknown dataset '{name}'; {hint}")
        for scenario in settings.scenarios:
            if not any(self.methods[name].runs_in(scenario) for name in settings.methods):
                raise SwpcError(f"scenarios: none of the methods can run in '{scenario}'")
        if (reference := settings.statistics.reference) not in (None, *settings.methods):
            hint = suggest(str(reference), settings.methods)
            raise SwpcError(f"statistics.reference: '{reference}' is not in `methods`; {hint}")
        for spec in self.specs.values():
            dataset = (spec.name, spec.trial_s, spec.rate_hz)
            checks.check_signal(settings, settings.methods, *dataset)
            for window_s in settings.sweep.window_s * len(self.experiment_methods("window")):
                checks.check_window(settings, "sweep.window_s", window_s, *dataset)

    def units(self) -> Iterator[tuple[str, str, str]]:
        """Every (dataset, scenario, test subject)."""
        for dataset, subjects in self.subjects.items():
            for scenario in self.settings.scenarios:
                for subject in subjects:
                    yield dataset, scenario, subject

    @property
    def shares(self) -> bool:
        """The methods may differ in the windows that they block."""
        names = self.settings.methods
        return len(names) > 1 and any(self.methods[name].monitored for name in names)

    def experiment_scenarios(self, experiment: str) -> tuple[str, ...]:
        """The selected scenarios that an experiment runs in; none if it is not selected."""
        chosen = experiment in (MAIN, SESSIONS, *self.settings.experiments)
        if not (self.shares if experiment == SHARED else chosen):
            return ()
        return tuple(s for s in self.settings.scenarios if s not in _NOT_IN.get(experiment, ()))

    def experiment_methods(self, experiment: str) -> tuple[str, ...]:
        """The selected methods that an experiment runs for."""
        scenarios, methods = self.experiment_scenarios(experiment), self.methods
        eligible = {
            "ablation": ("swpc",),
            "window": ("swpc",),
            OFFLINE: tuple(name for name, method in methods.items() if method.self_supervised),
            "budget": (*BUDGET_METHODS, *(n for n, m in methods.items() if m.origin == "custom")),
            "plus_ablation": ("swpc_plus",),
        }.get(experiment, self.settings.methods)
        return tuple(
            name
            for name in self.settings.methods
            if name in eligible and any(map(methods[name].runs_in, scenarios))
        )

    def leading_method(self, scenario: str = "within") -> str:
        """It runs first, and the timeline shows it."""
        names = [name for name in self.settings.methods if self.methods[name].runs_in(scenario)]
        return "swpc" if "swpc" in names else names[-1]

    def seeds(self, method: Method | Recipe) -> tuple[int, ...]:
        return self.settings.seeds if method.seeded else (0,)

    def models(self, scored: Scored, dataset: str = "") -> list[Trained]:
        recipes = self.methods[scored.method].recipes
        if dataset:
            recipes = modules_for(recipes, len(self.specs[dataset].classes))
        return [Trained(module, recipe, scored.tag) for module, recipe in recipes.items()]

    def model_named(self, name: str) -> Trained:
        module, recipe, *tag = name.split(".")
        return self.trained[f"{module}.{recipe}"]._replace(tag="".join(tag))

    def monitored(self, trained: Method | Recipe) -> bool:
        return trained.monitored or self.settings.monitor_all

    def training_settings(
        self, trained: Trained, window_s: float, split: str = OUTER
    ) -> dict[str, Any]:
        keys = trained.recipe.reads(trained.module) + ("calibration.folds",) * (split == INNER)
        if trained.tag == OFFLINE:
            keys += ("step", "threshold") if trained.module == "classifier" else ("step",)
        return select(self._tagged(trained.tag), keys) | {"window_s": window_s}

    def parents(self, trained: Trained) -> dict[str, Trained]:
        """The models of the same fold that a refinement needs, by their role."""
        if trained.recipe.start is None:
            return {}
        tag = trained.tag if trials_of(trained.tag) else ""
        parents = {"start": Trained(trained.module, trained.recipe.start, tag)}
        if trained.tag == OFFLINE and trained.module == "prescreener":
            parents["gate"] = parents["start"]
        elif trained.tag == OFFLINE:
            parents["gate"] = self.model_named(f"prescreener.{trained.recipe.name}.{OFFLINE}")
        return parents

    def training(self, name: str, window_s: float, split: str) -> Training:
        trained = self.model_named(name)
        recipe, settings = trained.recipe, self.training_settings(trained, window_s, split)
        how = self.seeds(recipe), self.monitored(recipe), settings, trials_of(trained.tag)
        return Training(trained.module, recipe, split, *how)

    def stages(self, name: str, dataset: str = "") -> list[tuple[Trained, str]]:
        """Every model that a method's main scores need, with the split that it trains on."""
        last = self.models(Scored(OUTER, self.settings.window_s, name), dataset)
        models = [model for each in last for model in (each, *self.parents(each).values())]
        return list(product(models, (OUTER, INNER) if self.methods[name].calibrated else (OUTER,)))

    def method_settings(self, name: str) -> dict[str, Any]:
        """All that a method's training reads, in every stage."""
        values: dict[str, Any] = {}
        for model, split in self.stages(name):
            values |= self.training_settings(model, self.settings.window_s, split)
        return values

    def evaluation(self, dataset: str, scenario: str, experiment: str, name: str) -> Evaluation:
        settings, cases = self.settings, self.cases(experiment, name)
        if self.shares:  # the fixed thresholds give the paper's figure, and stay as they are
            compared = experiment in ON_SHARED
            cases = [replace(c, shared=compared or c.threshold[0] == "quantile") for c in cases]
        most = settings.scoring.chance_shifts
        keys = ["rest", "step", *["calibration.folds"] * any(case.held for case in cases)]
        return Evaluation(
            dataset,
            scenario,
            experiment,
            self.methods[name],
            cases,
            {s.method: self.methods[s.method].recipes for case in cases for s in case.scorings},
            settings.seeds,
            {MAIN: most, SHARED: most, "threshold": min(most, CURVE_SHIFTS)}.get(experiment, 0),
            self.specs[dataset].rate_hz,
            self.monitored(self.methods[name]),
            select(settings, keys),
        )

    def cases(self, experiment: str, name: str) -> list[Case]:
        settings, main = self.settings, self._case(name, "")
        if experiment == "ablation":
            return list(self._ablation(main))
        if experiment == "threshold":
            fixed = [(f"{t:g}", ("fixed", t)) for t in sorted(settings.sweep.threshold)]
            spread = [(f"q{q:g}", ("quantile", float(q))) for q in GATE_QUANTILES]
            return [replace(main, variant=v, threshold=how) for v, how in (*fixed, *spread)]
        if experiment == "window":
            return [self._case(name, f"{w:g}", window_s=w) for w in sorted(settings.sweep.window_s)]
        if experiment == OFFLINE:
            return [self._case(name, OFFLINE, tag=OFFLINE)]
        if experiment == "budget":
            values = main.settings | select(settings, RULE_SETTINGS["budget"])
            held, budget = main.gate._replace(split=INNER), ("budget", settings.false_per_min)
            return [
                replace(main, variant="budget", settings=values, held=held, threshold=budget),
                replace(main, variant="fixed", threshold=("fixed", settings.threshold)),
            ]
        if experiment == "plus_ablation":
            rows = settings.sweep.plus_ablation
            return [self._case(name, "full"), *(self._case(name, row, tag=row) for row in rows)]
        if experiment == LEARNING_CURVE:
            sizes = sorted(settings.sweep.learning_curve)
            fewer = (self._case(name, str(size), tag=f"{_FIRST}{size}") for size in sizes)
            return [*fewer, self._case(name, "all")]
        return [main]

    def settings_in_use(self) -> dict[str, Any]:
        """The settings that the main scores depend on."""
        keys = ("seeds", "step", "filter", "rest", "scoring", "monitor_all")
        used = select(
            self.settings, keys + ("training_sessions",) * (SESSIONS in self.settings.scenarios)
        )
        for name in self.settings.methods:
            used |= self._case(name, "").settings | self.method_settings(name)
        return used

    def outside_code(self) -> dict[str, Any]:
        """The code behind each method from outside, for a run's provenance."""
        return {
            f"custom_methods.{name}.{source.key}": {
                "code": source.target,
                "params": json.loads(source.params),
                "digest": source.digest,
            }
            for name, method in self.methods.items()
            for recipe in method.recipes.values()
            for source in filter(None, (recipe.source, (recipe.start or recipe).source))
        }

    def _tagged(self, tag: str) -> Settings:
        return override(self.settings, ABLATIONS[tag][1]) if tag in ABLATIONS else self.settings

    def _case(self, name: str, variant: str, tag: str = "", window_s: float = 0) -> Case:
        method = self.methods[name]
        values = select(self._tagged(tag), RULE_SETTINGS[method.rule])
        scored = Scored(OUTER, window_s or self.settings.window_s, name, tag)
        if tag in ABLATIONS and all(
            self.training_settings(trained, 0)
            == self.training_settings(trained._replace(tag=""), 0)
            for trained in self.models(scored)
        ):
            scored = scored._replace(tag="")  # this row changes the decisions only
        held = scored._replace(split=INNER) if method.calibrated else None
        return Case(variant, scored, scored, values, held)

    def _ablation(self, main: Case) -> Iterator[Case]:
        plain = main.gate._replace(method=WITHOUT_SSL.name)
        for number in range(8):
            gate, classes, averaging = (bool(number >> bit & 1) for bit in range(3))
            parts = ["prescreen_ssl"] * gate + ["classify_ssl"] * classes
            variant = "+".join(parts + ["averaging"] * averaging) or "none"
            yield Case(
                "all" if gate and classes and averaging else variant,
                main.gate if gate else plain,
                main.classes if classes else plain,
                main.settings | {"averaging": averaging},
            )
