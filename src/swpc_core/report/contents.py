"""Which tables and figures a run yields. Planning imports this, so it loads no heavy library."""

import json
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Protocol

from swpc_core.config.loading import select
from swpc_core.config.settings import Settings
from swpc_core.config.swpc_plus import ABLATIONS
from swpc_core.custom_methods import find_methods
from swpc_core.plan import experiment_methods, slug
from swpc_core.report.captions import WORDING
from swpc_core.report.item import SCENARIO_LABELS, Dataset, Item, mark_notes
from swpc_core.sources.catalog import PAPER_SUBJECTS
from swpc_core.sources.spec import DatasetSpec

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
            name: Dataset(name, plan.specs[name].simulated, tuple(subjects))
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
        settings = self._settings
        count = len(settings.seeds)
        seeds = f"is its mean over {count} seeds" if count > 1 else "comes from one seed"
        paragraphs = [
            f"Windows of {settings.window_s:g} s slide in steps of {settings.step} samples. "
            f"The threshold is τ = {settings.threshold:g}, except for methods that set their own. "
            f"A command needs the gate open for {settings.dwell_s:g} s, and commands are at "
            f"least {settings.refractory_s:g} s apart. "
            f"A subject's score {seeds}."
        ]
        if changed := "; ".join(_changed_settings(self._plan.settings_in_use())):
            paragraphs.append(f"The main scores rest on these changed settings: {changed}.")
        if simulated := [each.name for each in self._datasets.values() if each.simulated]:
            paragraphs.append(
                f"Simulated data: {', '.join(simulated)}. Its scores show that the workflow "
                "runs. They are no evidence about real EEG."
            )
        if settings.filter.zero_phase:
            paragraphs.append(
                "The filter is zero-phase. It uses future samples, so no live decoder can "
                "match these scores."
            )
        return paragraphs

    def _main_tables(self) -> Iterator[Item]:
        methods, scores = self._settings.methods, ("scores",)
        cases = dict.fromkeys((dataset, scenario) for dataset, scenario, _ in self._units)
        yield self._item("datasets", ("datasets",), ())
        for dataset, scenario in cases:
            yield self._item("acc", scores, methods, dataset=dataset, scenario=scenario)
            yield self._item("self_paced", scores, methods, dataset=dataset, scenario=scenario)
        baselines = tuple(m for m in methods if self._methods[m].origin not in ("paper", "ours"))
        if baselines and "swpc" in methods:
            correction = self._settings.statistics.correction
            yield from self._per_scenario("ttest", scores, baselines, correction=correction)
        yield self._item("modules", scores, methods)

    def _experiment_tables(self) -> Iterator[Item]:
        settings = self._settings
        if self._methods_of("ablation"):
            for kind in ("identification", "triggered", "ssl_effect"):
                yield self._item(kind, ("ablation",), _SWPC)
            yield from self._per_scenario("ablation", ("ablation",), _SWPC)
        if methods := self._methods_of("offline"):
            yield from self._per_scenario("offline", ("scores", "offline"), methods)
        if methods := self._methods_of("budget"):
            yield from self._per_scenario("budget", ("budget",), methods, tau=settings.threshold)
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
        **scope: str,
    ) -> Item:
        """Describe an output. `scope` narrows it to a `dataset`, `scenario` or `subject`."""
        settings, wording = self._settings, WORDING[kind]
        slugs = [slug(value) for value in scope.values()]
        fields = dict(scope)
        if "dataset" in scope:
            whole = self._datasets[scope["dataset"]]
            subjects = (scope["subject"],) if "subject" in scope else whole.subjects
            datasets = (Dataset(whole.name, whole.simulated, subjects),)
            fields["dataset"] = whole.label
        if "scenario" in scope:
            fields["scenario"] = SCENARIO_LABELS[scope["scenario"]]
        caption = wording.caption.format(
            threshold=settings.threshold,
            false_per_min=settings.false_per_min,
            marks=" ".join(mark_notes(methods)),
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


def _changed_settings(used: Mapping[str, Any]) -> list[str]:
    """Those that differ from their defaults. The seeds have a sentence of their own."""
    defaults = select(Settings(), used)
    return [
        f"{key} = {json.dumps(value)}"
        for key, value in sorted(used.items())
        if key != "seeds" and json.dumps(value) != json.dumps(defaults[key])
    ]
