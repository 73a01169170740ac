"""Which tables and figures a run yields. Planning imports this, so it loads no heavy library."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from swpc_core.datasets.catalog import PAPER_SUBJECTS
from swpc_core.methods import Method
from swpc_core.settings.loading import select
from swpc_core.settings.metrics import METRICS, THRESHOLD_FREE
from swpc_core.settings.settings import Settings
from swpc_core.settings.swpc_plus import ABLATIONS
from swpc_core.steps.plan import (
    LEARNING_CURVE,
    MAIN,
    ON_SHARED,
    SESSIONS,
    SHARED,
    Plan,
    slug,
)
from swpc_core.tables.item import SCENARIO_LABELS, Dataset, Item, MethodLabel, in_words, mark_notes
from swpc_core.tables.kinds import CURVES, KINDS, POINTS, SECTIONS, SELF_PACED

_SWPC = ("swpc",)
_ON_THEIR_OWN = ("acc", "offline", "published", "controls")
"""The paper's tables show each method on its own windows, and so does that of its controls."""


def tidy_file(name: str) -> str:
    """`name` is `scores`, `datasets` or an experiment."""
    name = "scores" if name == MAIN else name
    return f"results/{'' if name in ('scores', 'datasets') else 'experiments/'}{name}.csv"


class Contents:
    """The tables and figures by name, in the order in which the document shows them."""

    def __init__(self, settings: Settings, plan: Plan) -> None:
        self._settings, self._plan, self._methods = settings, plan, plan.methods
        self._datasets = {
            name: Dataset(name, plan.specs[name].simulated, subjects, plan.specs[name].classes)
            for name, subjects in plan.subjects.items()
        }
        self._units = list(plan.units())
        self._cases = dict.fromkeys((dataset, scenario) for dataset, scenario, _ in self._units)
        tables = (*self._main_tables(), *self._experiment_tables(), *self._published_tables())
        self.tables = {item.name: item for item in tables}
        self.figures = {item.name: replace(item, folder="figures") for item in self._figures()}

    def timeline(self, dataset: str, scenario: str, subject: str) -> Item:
        scope = {"dataset": dataset, "scenario": scenario, "subject": subject}
        method = self._methods[self._plan.leading_method(scenario)]
        words = {"method": MethodLabel.of(method).marked}
        item = self._item("timeline", (), (method.name,), None, words, **scope)
        name = f"timelines/{slug(dataset)}/{scenario}/{slug(subject)}"
        return replace(item, name=name, folder="figures")

    def document(self) -> Item:
        """It shows the first subject's timelines, whatever their score, and asks for all."""
        settings = self._settings
        units = self._units if "timeline" in settings.experiments else []
        timelines = [self.timeline(*unit) for unit in units]
        first = {(each.datasets[0].name, *each.scenarios): each for each in reversed(timelines)}
        figures = (*self.figures.values(), *(first[case] for case in self._cases if case in first))
        tidy = {source for item in (*self.tables.values(), *figures) for source in item.sources}
        sources = [
            *sorted(tidy),
            *("results/trials.csv", "results/commands.csv"),
            *(table.path("tex") for table in self.tables.values()),
            *(figure.path("pdf") for figure in figures),
            *(figure.path("png") for figure in (*self.figures.values(), *timelines)),
        ]
        methods = [self._methods[name] for name in settings.methods]
        options = {
            "introduction": list(_how_it_ran(settings, methods, self._plan.settings_in_use())),
            "cautions": list(self._cautions()),
            "budget": settings.false_per_min,
            "correction": settings.statistics.correction,
            "compared": list(
                map(tidy_file, self._on_shared(self._with_budget(), settings.methods))
            ),
            "controls": bool(self._plan.experiment_methods("controls")),
            "expected": list(self._expected()),
        }
        item = self._item("all", (), settings.methods, options)
        return replace(item, sources=tuple(sources), parts=(*self.tables.values(), *figures))

    def report_category(self, item: Item) -> str:
        """Its section in `snakemake --report`, numbered as in the document."""
        used = {each.section for each in (*self.tables.values(), *self.figures.values(), item)}
        number = 1 + [name for name in SECTIONS if name in used].index(item.section)
        return f"{number}. {item.section}"

    def _expected(self) -> Iterator[list[str]]:
        """The tidy file, scenario and method of all that a whole run scores for each subject."""
        settings = self._settings
        for name in (
            MAIN,
            SESSIONS,
            SHARED,
            *(name for name in settings.experiments if name != "timeline"),
        ):
            file = tidy_file(name)
            for scenario in self._plan.experiment_scenarios(name):
                for method in self._plan.experiment_methods(name):
                    if self._methods[method].runs_in(scenario):
                        yield [file, scenario, method]

    def _cautions(self) -> Iterator[str]:
        if simulated := [each.name for each in self._datasets.values() if each.simulated]:
            yield (
                f"Simulated data: {', '.join(simulated)}. Its scores show that the workflow runs. "
                "They are no evidence about real EEG."
            )
        if self._settings.filter.zero_phase:
            yield (
                "The filter is zero-phase. It uses future samples, so no live decoder can match "
                "these scores."
            )

    def _main_tables(self) -> Iterator[Item]:
        settings, methods, scores = self._settings, self._settings.methods, ("scores",)
        yield self._item("datasets", ("datasets",), ())
        if matched := self._plan.experiment_methods("budget"):
            options = {"tau": settings.threshold, "budget": settings.false_per_min}
            yield from self._per_scenario("budget", ("budget",), matched, **options)
        kinds = dict.fromkeys(("acc", "self_paced", "by_subject", "by_class"), scores)
        for kind, sources in (kinds | {"by_subject": self._with_budget()}).items():
            for dataset, scenario in self._cases:
                if kind != "by_class" or len(self._datasets[dataset].classes) > 1:
                    yield self._item(kind, sources, methods, dataset=dataset, scenario=scenario)
        for metric in dict.fromkeys(("acc", *settings.statistics.metrics)):
            yield from self._tests(metric)
        yield self._item("modules", scores, methods)

    def _with_budget(self) -> tuple[str, ...]:
        return ("scores", "budget") if self._plan.experiment_methods("budget") else ("scores",)

    def _on_shared(self, sources: tuple[str, ...], methods: Sequence[str]) -> tuple[str, ...]:
        """Beside a monitored method, the others' scores come from the same windows."""
        if len(methods) > 1 and any(self._methods[name].monitored for name in methods):
            return tuple(SHARED if name == "scores" else name for name in sources)
        return sources

    def _tests(self, metric: str) -> Iterator[Item]:
        statistics, (reference, *others) = self._settings.statistics, self._compared()
        if metric == "acc" and reference == "swpc" and not statistics.reference:  # as in the paper
            others = [name for name in others if self._methods[name].origin != "ours"] or others
        plain = metric == "acc" or metric in THRESHOLD_FREE
        sources = ("scores",) if plain else self._with_budget()
        options = {"correction": statistics.correction, "metric": metric}
        for item in self._against("ttest", sources, (reference, *others), options):
            name = item.name if metric == "acc" else f"ttest_{metric}_{item.scenarios[0]}"
            of_commands = not plain or metric == "net_hit_area"
            yield replace(item, name=name, section=SELF_PACED if of_commands else item.section)

    def _compared(self) -> tuple[str, ...]:
        """The reference, then the other methods."""
        methods = self._settings.methods
        reference = self._settings.statistics.reference or next(
            name for name in ("swpc", "swpc_plus", methods[-1]) if name in methods
        )
        return tuple(dict.fromkeys((reference, *methods)))

    def _against(
        self, kind: str, sources: tuple[str, ...], methods: tuple[str, ...], options: dict[str, Any]
    ) -> Iterator[Item]:
        """One for each scenario in which the first of the methods runs, and another."""
        words = {"metric": METRICS[options["metric"]].label}
        words["reference"] = self._methods[methods[0]].label
        for scenario in self._settings.scenarios:
            first, *others = (self._methods[name].runs_in(scenario) for name in methods)
            if first and any(others):
                yield self._item(kind, sources, methods, options, words, scenario=scenario)

    def _curves(self) -> Iterator[Item]:
        count = self._settings.training_sessions
        words = {"trained": "session" if count == 1 else f"{count} sessions"}
        for kind, axis, order in (
            (SESSIONS, "Session", "session_number"),
            (LEARNING_CURVE, "Trials per class", "trials_per_class"),
        ):
            options = {"kind": kind, "axis": axis, "order": order}
            for dataset, scenario in self._cases:
                methods = self._plan.experiment_methods(kind)
                methods = tuple(name for name in methods if self._methods[name].runs_in(scenario))
                if methods and scenario in self._plan.experiment_scenarios(kind):
                    scope = {"dataset": dataset, "scenario": scenario}
                    item = self._item(kind, (kind,), methods, options, words, **scope)
                    yield (
                        replace(item, name=f"{kind}_{slug(dataset)}") if kind == SESSIONS else item
                    )

    def _experiment_tables(self) -> Iterator[Item]:
        yield from self._curves()
        if self._plan.experiment_methods("ablation"):
            for kind in ("identification", "triggered", "ssl_effect"):
                item = self._item(kind, ("ablation",), _SWPC)
                if not (kind == "triggered" and item.switch):
                    yield item
            yield from self._per_scenario("ablation", ("ablation",), _SWPC)
        if methods := self._plan.experiment_methods("offline"):
            yield from self._per_scenario("offline", ("scores", "offline"), methods)
        if methods := self._plan.experiment_methods("controls"):
            items = self._per_scenario("controls", ("scores", "controls"), methods)
            scenarios = self._plan.experiment_scenarios("controls")
            yield from (item for item in items if item.scenarios[0] in scenarios)
        if methods := self._plan.experiment_methods("plus_ablation"):
            chosen = self._settings.sweep.plus_ablation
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
        options = select(settings, ("window_s", "threshold"))
        options["verified"] = settings.download.verify
        for item in self._per_scenario("published", ("scores",), methods, **options):
            if comparable and item.scenarios[0] in ("within", "cross"):
                yield replace(item, datasets=comparable)

    def _figures(self) -> Iterator[Item]:
        settings, swept = self._settings, self._plan.experiment_methods("threshold")
        yield from self._against(
            "paired", ("scores",), self._compared(), {"metric": "net_hit_area"}
        )
        for item in self._curves():
            caption = " ".join([item.caption, POINTS, *mark_notes(item.methods)])
            yield replace(item, builder=CURVES, caption=caption)
        for name in self._datasets if swept else ():
            budget = {"budget": settings.false_per_min}
            yield self._item("hit_rate", ("scores", "threshold"), swept, budget, dataset=name)
        if self._plan.experiment_methods("window"):
            options = {"axis": "Window length (s)", "default": settings.window_s}
            yield self._item("window", ("window",), _SWPC, options)
        if "swpc" in swept:
            options = {"axis": "Threshold τ", "default": settings.threshold}
            yield self._item("threshold", ("threshold",), _SWPC, options)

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
        words: dict[str, str] | None = None,
        **scope: str,
    ) -> Item:
        """Describe an output. `scope` narrows it to a `dataset`, `scenario` or `subject`."""
        settings, about = self._settings, KINDS[kind]
        if kind not in _ON_THEIR_OWN:
            sources = self._on_shared(sources, methods)
        datasets = tuple(self._datasets.values())
        labels = tuple(MethodLabel.of(self._methods[name]) for name in methods)
        fields = scope | (words or {}) | select(settings, ("threshold", "false_per_min"))
        if "dataset" in scope:
            whole = self._datasets[scope["dataset"]]
            subjects = (scope["subject"],) if "subject" in scope else whole.subjects
            datasets = (replace(whole, subjects=subjects),)
            fields["dataset"] = whole.label
        if "scenario" in scope:
            fields["scenario"] = SCENARIO_LABELS[scope["scenario"]]
        item = Item(
            name="_".join([kind, *map(slug, scope.values())]),
            builder=about.builder,
            section=about.section,
            title=about.title.format(**fields),
            caption="",
            sources=tuple(map(tidy_file, sources)),
            datasets=datasets,
            scenarios=(scope["scenario"],) if "scenario" in scope else settings.scenarios,
            methods=labels,
            options=options or {},
        )
        caption = about.caption_for(item.switch).format(
            marks=" ".join(mark_notes(labels)), **fields
        )
        if ON_SHARED & set(sources) and self._plan.shares:
            caption = f"{caption.strip()} All are scored on the windows that no method blocks."
        return replace(item, caption=caption.strip())


def _how_it_ran(
    settings: Settings, methods: Sequence[Method], used: Mapping[str, Any]
) -> Iterator[str]:
    """`used` holds the settings that the main scores depend on."""
    own = [method.label for method in methods if method.rule != "swpc"]
    threshold = f"The threshold is τ = {settings.threshold:g}"
    threshold += f", except for {in_words(own)}." if own else "."
    yield (
        f"Windows of {settings.window_s:g} s slide in steps of {settings.step} samples. "
        f"{threshold if len(own) < len(methods) else 'Each method sets its own threshold.'} "
        f"A command needs the gate open for at least {settings.dwell_s:g} s, and commands are at "
        f"least {settings.refractory_s:g} s apart. {_seeds(len(settings.seeds), methods)}"
    )
    if changed := "; ".join(_changed(used)):
        yield f"The main scores rest on these changed settings: {changed}."


def _seeds(count: int, methods: Sequence[Method]) -> str:
    fixed = [method.label for method in methods if not method.seeded]
    if len(fixed) == len(methods):
        return "No method has randomness, so each is fitted once."
    score = f"is its mean over {count} seeds" if count > 1 else "comes from one seed"
    if not fixed:
        return f"A subject's score {score}."
    verbs = ("have", "are") if len(fixed) > 1 else ("has", "is")
    return (
        f"{in_words(fixed)} {verbs[0]} no randomness, and {verbs[1]} fitted once. "
        f"For {in_words([m.label for m in methods if m.seeded])}, a subject's score {score}."
    )


def _changed(used: Mapping[str, Any]) -> list[str]:
    """Those that differ from their defaults. The seeds have a sentence of their own."""
    defaults = select(Settings(), used)
    return [
        f"{key} = {json.dumps(value)}"
        for key, value in sorted(used.items())
        if key != "seeds" and json.dumps(value) != json.dumps(defaults[key])
    ]
