"""Invented tidy files in the workflow's layout, and the report that they give."""

import csv
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path

import numpy as np

from swpc_core.datasets.spec import DatasetSpec
from swpc_core.methods import METHODS
from swpc_core.settings.loading import select
from swpc_core.settings.settings import Settings
from swpc_core.settings.swpc_plus import ABLATIONS
from swpc_core.signals.labels import make_labels
from swpc_core.signals.recording import Cue
from swpc_core.signals.windows import Timing
from swpc_core.steps.plan import Plan
from swpc_core.swpc.rule import Outputs, Rule
from swpc_core.tables.contents import Contents, tidy_file
from swpc_core.tables.timeline import scored_timeline
from swpc_core.tables.write import build, write_page, write_table

HOSTILE = "=[a]_&%$#{b}~^\\input <i>*ж脑 é--{{7*7}}`x`_</script>"
HEADER = ("dataset", "scenario", "subject", "method", "seed", "metric", "value", "variant")
_SHARES = (
    "acc", "triggered_acc", "identification_acc", "mi_recall", "rest_specificity", "gate_auc",
    "nmcc", "rest_open", "repeats", "precision", "blocked", "net_hit_area",
)  # fmt: skip
_CHANCE = (
    "acc", "hit_rate", "net_hit_rate", "wrong_rate", "repeats", "false_per_min", "rest_open",
    "delay_s",
)  # fmt: skip
_VARIANTS = {
    "ablation": (
        "none", "prescreen_ssl", "classify_ssl", "averaging", "prescreen_ssl+classify_ssl",
        "prescreen_ssl+averaging", "classify_ssl+averaging", "all",
    ),
    "threshold": ("0.1", "0.2", "0.5", "0.9", "q0", "q0.3", "q0.6", "q0.9", "q0.99"),
    "window": ("0.5", "1.0", "1.5", "2.0"),
    "offline": ("offline",),
    "learning_curve": ("5", "10", "all"),
    "budget": ("budget", "fixed"),
    "controls": ("far", "muscle"),
    "plus_ablation": ("full", *ABLATIONS),
}  # fmt: skip


def numbered(count):
    return tuple(str(number) for number in range(1, count + 1))


def write_rows(path, header, rows):
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header, *rows])


@dataclass
class Run(Plan):
    """A plan on made-up datasets, which stands in for every rule before the report."""

    root: Path
    subjects: dict
    config: dict = field(default_factory=dict)
    simulated: tuple = ()
    classes: tuple = ("a", "b")

    def __post_init__(self):
        self.settings = Settings(datasets=list(self.subjects), **{"seeds": [0], **self.config})
        common = {
            "source": "",
            "classes": self.classes,
            "trial_s": 4,
            "rate_hz": 128,
            "mains_hz": 50,
        }
        self.specs = {
            name: DatasetSpec(name=name, subjects=who, simulated=name in self.simulated, **common)
            for name, who in self.subjects.items()
        }
        self.methods = METHODS
        self.contents = Contents(self.settings, self)

    def settings_in_use(self):
        return select(self.settings, ("seeds", "window_s", "filter", "training"))

    def path(self, source):
        return self.root / tidy_file(source)

    def sources(self, item):
        return [self.root / source for source in item.sources]

    def table(self, name):
        """A table or a figure."""
        item = (self.contents.tables | self.contents.figures)[name]
        return build(item, self.sources(item))

    def printed(self, name):
        """A table's rows of cells."""
        (block,) = self.table(name).blocks(10_000)
        return [row for _, rows in block.panels for row in rows]

    def records(self, name):
        """A table's CSV, parsed."""
        item, path = self.contents.tables[name], self.root / "table.csv"
        write_table(item, self.sources(item), [path])
        with path.open(newline="", encoding="utf-8") as file:
            return list(csv.DictReader(file))

    def page(self):
        """Write the run's page, and return its path."""
        write_page(self.contents.document(), self.root / "all.html", self.root)
        return self.root / "all.html"

    def give(self, source, scores, scenario="within"):
        """Write {(method, metric[, variant]): a value per subject} for the only dataset."""
        ((dataset, subjects),) = self.subjects.items()
        rows = [
            (dataset, scenario, subject, method, 0, metric, value, *variant)
            for (method, metric, *variant), values in scores.items()
            for subject, value in zip(subjects, values, strict=True)
            if value is not None
        ]
        for name in ("scores", "shared") if source == "scores" else (source,):
            write_rows(self.path(name), HEADER[: len(rows[0])], rows)

    def invent(self):
        """Write every tidy file, with random scores."""
        rng, settings = np.random.default_rng(0), self.settings
        rows = [row[:-1] for row in self._rows(settings.methods, [""], rng)]
        for name in ("scores", "shared"):
            write_rows(self.path(name), HEADER[:-1], rows)
        for name in settings.experiments:
            if name != "timeline" and (methods := self.experiment_methods(name)):
                write_rows(self.path(name), HEADER, self._rows(methods, _VARIANTS[name], rng))
        self._describe_datasets()
        return self

    def _rows(self, methods, variants, rng):
        for unit, method, variant in product(self.units(), methods, variants):
            if METHODS[method].runs_in(unit[1]):
                for metric, value in _random_scores(method, variant, rng).items():
                    yield (*unit, method, 0, metric, value, variant)

    def _describe_datasets(self):
        header = (
            "dataset,subject,simulated,channels,rate_hz,classes,class_names,runs,train_trials,"
            "test_trials,flagged_trials,dropped_trials,unusable_s,split"
        )
        classes = (2, "left hand | right hand")
        rows = [
            (
                name,
                who,
                name in self.simulated,
                22,
                125,
                *classes,
                6,
                144 - i,
                144,
                2,
                1,
                3,
                "fixed",
            )
            for name, subjects in self.subjects.items()
            for i, who in enumerate(subjects)
        ]
        write_rows(self.path("datasets"), header.split(","), rows)


def _random_scores(method, variant, rng):
    openness = 1 - float(variant[1:]) if variant.startswith("q") else rng.uniform(0.1, 0.9)
    skill = 0.3 + 0.03 * list(METHODS).index(method)
    scores = {metric: rng.uniform(0.4, 1) for metric in _SHARES}
    scores |= {"hit_rate": skill * openness**0.6, "wrong_rate": rng.uniform(0, 0.3)}
    scores |= {"false_per_min": 30 * openness**2, "false_commands": 90 * openness**2}
    scores |= {"rest_minutes": 3, "delay_s": rng.uniform(0.5, 2)}
    scores |= {"net_hit_rate": scores["hit_rate"] - scores["wrong_rate"], "n_trials": 40}
    scores["trials_per_class"] = float(variant) if variant.isdigit() else 30
    if not variant or variant.startswith("q"):
        scores |= {f"chance_{metric}": 0.8 * scores[metric] for metric in _CHANCE}
        scores |= {"chance_gate_auc": 0.5, "chance_nmcc": 0.5}
    return scores


def timelines(runs=1, seconds=20, classes=("left hand", "right hand")):
    """Trials of 4 s come every 8 s, and the gate opens in each. The sixth second is blocked."""
    timing, rule = Timing(10, 10, 1), Rule(0.5, averaging=False, dwell=1, refractory=20)
    times = timing.ends(10 * seconds - 9) / 10
    cues = [Cue(t, 4, classes[t // 8 % len(classes)]) for t in range(8, seconds - 4, 8)]
    usable = np.ones(10 * seconds, bool)
    labels = make_labels(cues, classes, usable, 10, rest_s=3, gap_s=0, max_rest_s=None)
    first = np.tile(np.eye(len(classes))[0], (len(times), 1))
    outputs = Outputs(1.0 * (times % 8 == 2), first, np.ones(len(times), bool)).only(
        times // 1 != 5
    )
    return [scored_timeline("run", outputs, rule, labels, timing, 0.5, classes)] * runs
