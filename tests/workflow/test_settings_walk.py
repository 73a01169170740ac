"""Every setting reaches a job, or is declared to have no effect on results."""

import os
from contextlib import chdir
from unittest.mock import patch

import pytest
from pydantic import BaseModel
from snakemake.api import SnakemakeApi
from snakemake.iocontainers import Wildcards
from snakemake.settings.types import ConfigSettings, ResourceSettings
from workflow_runs import DOCUMENT, ROOT, Project, merged

from swpc_core.methods import METHODS
from swpc_core.settings.loading import load_settings
from swpc_core.settings.settings import EXPERIMENTS

NO_EFFECT = {"download.mirror", "download.attempts"}
"""They decide how files are fetched; checksums decide which are accepted."""

CONFIG = {
    "datasets": ["demo", "MI1", "lab"],
    "subjects": {"demo": [1, 2], "MI1": [1, 2]},
    "custom_datasets": {
        "lab": {"sheet": "sheet.csv", "classes": {"left": 1, "right": 2}, "imagery_s": [0, 4]}
    },
    "scenarios": ["within", "transfer", "sessions"],
    "methods": list(METHODS),
    "experiments": list(EXPERIMENTS),
}
OTHER_VALUES = {
    "subjects": {"demo": [1, 2, 3]},
    "datasets": ["demo", "MI1", "lab", "MI4"],
    "scenarios": ["within", "cross", "transfer", "sessions"],
    "device": "cuda",
    "simulation.faults": [{"kind": "flat"}],
    "download.mirror": "http://127.0.0.1:9",
    "training.fixed_window_s": 0.5,
    "prescreener_ssl.kernel": "literal",
    "classifier_ssl.kernel": "literal",
    "statistics.correction": "holm",
    "statistics.reference": "cec",
    "custom_datasets.lab.sheet": "other.csv",
    "custom_datasets.lab.classes": {"left": 3},
    "custom_datasets.lab.max_rest_s": 5,
    "custom_datasets.lab.ignore": ["3"],
    "custom_datasets.lab.sham": ["3"],
    "custom_datasets.lab.channels": ["C3"],
    "custom_datasets.lab.exclude": ["C3"],
    "custom_datasets.lab.channel_names": ["C3"],
    "custom_datasets.lab.rate": 250,
    "custom_datasets.lab.rate_hz": 125,
    "custom_datasets.lab.mains_hz": 60,
    "custom_datasets.lab.time_column": "t",
    "custom_datasets.lab.marker_column": "m",
    "custom_datasets.lab.electrodes": ["2"],
    "custom_datasets.lab.unit": "mV",
    "custom_datasets.lab.stream": "amplifier",
}
"""For the settings whose next value `nudged` cannot guess."""
NOT_FOR_A_SHEET = ("bids", "moabb", "tasks", "test_sessions")
"""They choose a dataset's files, as `sheet` does; the tests of those sources cover them."""


def leaves(section, prefix=""):
    for name, value in section:
        if isinstance(value, BaseModel):
            yield from leaves(value, f"{prefix}{name}.")
        elif name == "custom_datasets":
            yield from leaves(value["lab"], "custom_datasets.lab.")
        elif name not in (*NOT_FOR_A_SHEET, "custom_methods"):  # tests/custom covers those
            yield prefix + name, value


def nudged(value):
    if isinstance(value, bool):
        return not value
    if isinstance(value, int):
        return value + 1
    if isinstance(value, float):
        return value * 0.9 or 0.1
    if isinstance(value[-1], str):
        return list(value[:-1])
    return [*value[:-1], nudged(value[-1])]


def nested(key, value):
    section, _, rest = key.partition(".")
    return {section: nested(rest, value) if rest else value}


def fingerprints(folder, config, outputs):
    """Of the real rules: what the document is made of, then each job's inputs and params.

    The params of `scores` and `document` are left out. They record settings, but apply none.
    """
    # The rules' own shortcuts and variables would otherwise outlast this test.
    with chdir(folder), patch.dict(os.environ), patch("gc.set_threshold"), SnakemakeApi() as api:
        settings = {"config_settings": ConfigSettings(config=config)}
        workflow = api.workflow(ResourceSettings(), snakefile=ROOT / "Snakefile", **settings)
        rules = {rule.name: rule for rule in workflow._workflow.rules}
        yield [list(map(str, rules.pop(n).expand_input({})[0])) for n in ("document", "scores")]
        for name, wildcards in outputs(rules):
            rule = rules[name]
            inputs = rule.expand_input(wildcards)[0]
            params = [p(Wildcards(fromdict=wildcards)) if callable(p) else p for p in rule.params]
            yield list(map(str, inputs)), params


@pytest.fixture(scope="module")
def changes_a_job(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("walk"), CONFIG)
    for name in ("sheet", "other"):
        (project.folder / f"{name}.csv").write_text(f"subject,file\n1,{name}1.edf\n2,{name}2.edf\n")
        for subject in (1, 2):
            (project.folder / f"{name}{subject}.edf").touch()
    planned = project.run(DOCUMENT, "--dry-run", datasets=["demo"]).ok().outputs
    files = [first for first, *_ in planned if "/2/" not in first and "_demo" not in first]
    files += [f"results/work/{name}/data/1/receipt.json" for name in ("MI1", "lab")]
    jobs = []

    def outputs(rules):
        if not jobs:
            for file in files:
                for name, rule in rules.items():
                    if match := rule.output and rule.output[0].match(file):
                        jobs.append((name, match.groupdict()))
        return jobs

    before = list(fingerprints(project.folder, CONFIG, outputs))
    assert len(before) > len(files) - 5

    def compare(change):
        after = fingerprints(project.folder, merged(CONFIG, change), outputs)
        try:
            return any(old != new for old, new in zip(before, after, strict=True))
        finally:
            after.close()

    return compare


def test_every_setting_changes_a_job_or_is_declared_not_to(changes_a_job):
    assert not changes_a_job({})
    without_effect = set()
    for key, value in leaves(load_settings(CONFIG)):
        other = OTHER_VALUES[key] if key in OTHER_VALUES else nudged(value)
        if not changes_a_job(nested(key, other)):
            without_effect.add(key)
    assert without_effect == NO_EFFECT
