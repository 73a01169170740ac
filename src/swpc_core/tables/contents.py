"""Which tables and figures a run yields. Planning imports this, so it loads no heavy library."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, Protocol

from swpc_core.datasets.catalog import PAPER_SUBJECTS
from swpc_core.datasets.spec import DatasetSpec
from swpc_core.settings.metrics import METRICS, THRESHOLD_FREE
from swpc_core.settings.settings import Settings
from swpc_core.settings.swpc_plus import ABLATIONS
from swpc_core.steps.plan import experiment_methods, slug
from swpc_core.tables.captions import SELF_PACED, WORDING
from swpc_core.tables.introduction import cautions, how_it_ran
from swpc_core.tables.item import SCENARIO_LABELS, Dataset, Item, mark_notes
from swpc_lab.custom.registry import find_methods

_SWPC = ("swpc",)


class Planned(Protocol):
    """What the report needs of the run's plan."""

    @property
    def specs(self) -> Mapping[str, DatasetSpec]: ...

    @property
    def subjects(self) -> Mapping[str, tuple[str, ...]]: ...

    def units(self) -> Iterable[tuple[str, str, str]]: ...

    def settings_in_use(self) -> dict[str, Any]: ...


class Contents:
    """The tables and figures by name, in the order in which the document shows them."""

    def __init__(self, settings: Settings, plan: Planned) -> None:
        self._settings, self._plan = settings, plan
        self._methods = find_methods(settings.methods, settings.custom_methods)
        self._datasets = {
            name: Dataset(
                name, plan.specs[name].simulated, tuple(subjects), plan.specs[name].classes
            )
            for name, subjects in plan.subjects.items()
        }
        self._units = list(plan.units())
        tables = (*self._main_tables(), *self._experiment_tables(), *self._published_tables())
        self.tables = {item.name: item for item in tables}
        self.figures = {item.name: item for item in self._figures()}

    def timeline(self, dataset: str, scenario: str, subject: str) -> Item:
        return self._item("timeline", (), (), dataset=dataset, scenario=scenario, subject=subject)

    def timelines(self) -> list[Item]:
        """One for each test subject, if the experiment is selected."""
        if "timeline" not in self._settings.experiments:
            return []
        return [self.timeline(*unit) for unit in self._units]

    def example_timelines(self) -> list[Item]:
        """The first subject's, whatever its score, for each dataset and scenario."""
        first: dict[tuple[str, ...], Item] = {}
        for item in self.timelines():
            first.setdefault((item.datasets[0].name, *item.scenarios), item)
        return list(first.values())

    def introduction(self) -> list[str]:
        """The paragraphs that open the document."""
        settings, used = self._settings, self._plan.settings_in_use()
        warnings = cautions(settings, self._datasets.values())
        return [*how_it_ran(settings, self._methods.values(), used), *warnings]

    def summary(self) -> Item:
        """What the top of the run's page is made from."""
        settings = self._settings
        warnings = list(cautions(settings, self._datasets.values()))
        options = {"budget": settings.false_per_min, "cautions": warnings}
        options["controls"] = bool(self._methods_of("controls"))
        return self._item("summary", self._with_budget(), settings.methods, options)

    def _main_tables(self) -> Iterator[Item]:
        settings, methods, scores = self._settings, self._settings.methods, ("scores",)
        cases = dict.fromkeys((dataset, scenario) for dataset, scenario, _ in self._units)
        yield self._item("datasets", ("datasets",), ())
        if matched := self._methods_of("budget"):
            options = {"tau": settings.threshold, "budget": settings.false_per_min}
            yield from self._per_scenario("budget", ("budget",), matched, **options)
        kinds = dict.fromkeys(("acc", "self_paced", "by_subject", "by_class"), scores)
        for kind, sources in (kinds | {"by_subject": self._with_budget()}).items():
            for dataset, scenario in cases:
                if kind != "by_class" or len(self._datasets[dataset].classes) > 1:
                    yield self._item(kind, sources, methods, dataset=dataset, scenario=scenario)
        for metric in dict.fromkeys(("acc", *settings.statistics.metrics)):
            yield from self._tests(metric)
        yield self._item("modules", scores, methods)

    def _with_budget(self) -> tuple[str, ...]:
        return ("scores", "budget") if self._methods_of("budget") else ("scores",)

    def _tests(self, metric: str) -> Iterator[Item]:
        statistics, methods = self._settings.statistics, self._settings.methods
        reference = statistics.reference or next(
            name for name in ("swpc", "swpc_plus", methods[-1]) if name in methods
        )
        others = [name for name in methods if name != reference]
        if metric == "acc" and reference == "swpc" and not statistics.reference:  # as in the paper
            others = [name for name in others if self._methods[name].origin != "ours"] or others
        plain = metric == "acc" or metric in THRESHOLD_FREE
        sources = ("scores",) if plain else self._with_budget()
        options = {"correction": statistics.correction, "metric": metric, "reference": reference}
        words = {"metric": METRICS[metric].label, "reference": self._methods[reference].label}
        for scenario in self._settings.scenarios:
            running = {name for name in methods if self._methods[name].runs_in(scenario)}
            if reference in running and running & set(others):
                given = (sources, (reference, *others), options)
                item = self._item("ttest", *given, words=words, scenario=scenario)
                name = item.name if metric == "acc" else f"ttest_{metric}_{scenario}"
                yield replace(item, name=name, section=item.section if plain else SELF_PACED)

    def _experiment_tables(self) -> Iterator[Item]:
        settings = self._settings
        if self._methods_of("ablation"):
            for kind in ("identification", "triggered", "ssl_effect"):
                yield self._item(kind, ("ablation",), _SWPC)
            yield from self._per_scenario("ablation", ("ablation",), _SWPC)
        if methods := self._methods_of("offline"):
            yield from self._per_scenario("offline", ("scores", "offline"), methods)
        if methods := self._methods_of("controls"):
            items = self._per_scenario("controls", ("scores", "controls"), methods)
            yield from (item for item in items if item.scenarios != ("transfer",))
        if methods := self._methods_of("plus_ablation"):
            chosen = settings.sweep.plus_ablation
            rows = [["full", "SWPC+"], *([name, ABLATIONS[name][0]] for name in chosen)]
            yield from self._per_scenario("plus_ablation", ("plus_ablation",), methods, rows=rows)

    def _published_tables(self) -> Iterator[Item]:
        settings, known = self._settings, self._methods
        methods = tuple(m for m in settings.methods if known[m].origin not in ("ours", "custom"))
        comparable = tuple(
            each
            for each in self._datasets.values()
            if set(each.subjects) == set(PAPER_SUBJECTS.get(each.name, ()))
        )
        options = {
            "verified": settings.download.verify,
            "window_s": settings.window_s,
            "threshold": settings.threshold,
        }
        for scenario in settings.scenarios:
            if methods and comparable and scenario != "transfer":
                yield self._item(
                    "published", ("scores",), methods, options, comparable, scenario=scenario
                )

    def _figures(self) -> Iterator[Item]:
        settings = self._settings
        swept = self._methods_of("threshold")
        for name in self._datasets if swept else ():
            budget = {"budget": settings.false_per_min}
            yield self._item("hit_rate", ("scores", "threshold"), swept, budget, dataset=name)
        if self._methods_of("window"):
            yield self._item("window", ("window",), _SWPC, {"default": settings.window_s})
        if "swpc" in swept:
            yield self._item("threshold", ("threshold",), _SWPC, {"default": settings.threshold})

    def _methods_of(self, experiment: str) -> tuple[str, ...]:
        selected = experiment in self._settings.experiments
        return experiment_methods(self._settings, experiment) if selected else ()

    def _per_scenario(
        self, kind: str, sources: tuple[str, ...], methods: tuple[str, ...], **options: Any
    ) -> Iterator[Item]:
        for scenario in self._settings.scenarios:
            if any(self._methods[name].runs_in(scenario) for name in methods):
                yield self._item(kind, sources, methods, options, scenario=scenario)

    def _item(
        self,
        kind: str,
        sources: tuple[str, ...],
        methods: tuple[str, ...],
        options: dict[str, Any] | None = None,
        datasets: tuple[Dataset, ...] = (),
        words: dict[str, str] | None = None,
        **scope: str,
    ) -> Item:
        """Describe an output. `scope` narrows it to a `dataset`, `scenario` or `subject`."""
        settings, wording = self._settings, WORDING[kind]
        slugs = [slug(value) for value in scope.values()]
        fields = scope | (words or {})
        if "dataset" in scope:
            whole = self._datasets[scope["dataset"]]
            subjects = (scope["subject"],) if "subject" in scope else whole.subjects
            datasets = (replace(whole, subjects=subjects),)
            fields["dataset"] = whole.label
        if "scenario" in scope:
            fields["scenario"] = SCENARIO_LABELS[scope["scenario"]]
        caption = wording.caption.format(
            threshold=settings.threshold,
            false_per_min=settings.false_per_min,
            marks=" ".join(mark_notes(methods)),
            **fields,
        )
        return Item(
            name="/".join(["timelines", *slugs])
            if kind == "timeline"
            else "_".join([kind, *slugs]),
            kind=kind,
            section=wording.section,
            title=wording.title.format(**fields),
            caption=caption.strip(),
            sources=sources,
            datasets=datasets or tuple(self._datasets.values()),
            scenarios=(scope["scenario"],) if "scenario" in scope else settings.scenarios,
            methods=methods,
            options=options or {},
            own_thresholds=tuple(m for m in methods if self._methods[m].rule != "swpc"),
        )
