import subprocess
import sys
from importlib import import_module

import pytest

from swpc_core.datasets.catalog import BUILT_IN, PAPER_SUBJECTS, describe
from swpc_core.datasets.spec import DatasetSpec
from swpc_core.errors import SwpcError
from swpc_core.settings.settings import Settings


@pytest.mark.parametrize(
    ("name", "subjects", "classes", "rate_hz", "mains_hz"),
    [
        ("MI1", 9, "left_hand right_hand", 125, 50),
        ("MI2", 9, "left_hand right_hand feet tongue", 125, 50),
        ("MI3", 14, "right_hand feet", 128, 50),
        ("MI4", 9, "left_hand right_hand", 125, 50),
        ("physionet", 109, "left_hand right_hand", 160, 60),
        ("demo", 6, "left_hand right_hand", 125, 50),
    ],
)
def test_built_in_datasets(name, subjects, classes, rate_hz, mains_hz):
    spec = describe(name, Settings())
    assert spec.subjects == tuple(map(str, range(1, subjects + 1)))
    assert (" ".join(spec.classes), spec.rate_hz, spec.mains_hz) == (classes, rate_hz, mains_hz)
    assert spec.simulated == (name == "demo")
    assert DatasetSpec.model_validate_json(spec.model_dump_json()) == spec
    assert {"fetch", "load"} <= set(vars(import_module(spec.source)))


def test_the_paper_drops_these_subjects():
    dropped = {
        name: set(BUILT_IN[name].subjects) ^ set(kept) for name, kept in PAPER_SUBJECTS.items()
    }
    assert dropped == {"MI1": {"5", "6"}, "MI2": {"5", "6"}, "MI3": {"10"}, "MI4": {"2", "3"}}


def test_a_dataset_gets_only_the_settings_that_it_reads():
    settings = Settings(download={"verify": False, "attempts": 7}, simulation={"seed": 3})
    download = {"mirror": None, "verify": False, "attempts": 7}
    assert describe("MI3", settings).options == {"code": "002-2014", "download": download}
    assert describe("physionet", settings).options == {"download": download}
    assert describe("demo", settings).options == settings.simulation.model_dump(mode="json")


@pytest.mark.parametrize(
    ("name", "hint"),
    [
        ("mi2", "did you mean 'MI2'"),
        ("physionett", "did you mean 'physionet'"),
        ("my_lba", "did you mean 'my_lab'"),
        ("Zhou216", "did you mean 'Zhou2016'"),
        ("xyz", "choose from MI1, MI2, MI3, MI4, physionet, demo, my_lab, or give a MOABB class"),
    ],
)
def test_an_unknown_name_gets_the_nearest(name, hint):
    with pytest.raises(SwpcError, match=f"unknown dataset '{name}'; {hint}"):
        describe(name, Settings(custom_datasets={"my_lab": {"sheet": "runs.tsv"}}))


def test_a_declared_dataset_cannot_take_a_built_in_name():
    with pytest.raises(SwpcError, match=r"custom_datasets\.MI1: a built-in dataset"):
        describe("MI1", Settings(custom_datasets={"MI1": {"sheet": "runs.tsv"}}))


def test_a_labs_own_dataset_is_described_by_its_source(tmp_path):
    declared = {"sheet": str(tmp_path / "runs.tsv"), "classes": {"a": "1", "b": "2"}}
    with pytest.raises(SwpcError, match=r"runs\.tsv"):
        describe("lab", Settings(custom_datasets={"lab": {**declared, "imagery_s": [0, 4]}}))


def test_planning_and_fetching_import_no_heavy_library():
    script = """
import contextlib, sys
from swpc_core.settings.settings import Settings
from swpc_core.datasets import catalog
from swpc_core.datasets import bnci
from swpc_core.datasets import physionet
from swpc_core.errors import SwpcError
for name in [*catalog.BUILT_IN, "MI5", "physionett"]:
    with contextlib.suppress(SwpcError):
        catalog.describe(name, Settings())
bnci.subject_files("001-2014", "1"), physionet.subject_files("1")
print(sorted({"mne", "moabb", "pandas", "scipy", "torch"} & set(sys.modules)))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"


def test_a_built_in_dataset_loads_without_the_lab():
    script = """
import importlib, sys
sys.modules["swpc_lab"] = None
from swpc_core.settings.settings import Settings
from swpc_core.datasets import catalog
for name in catalog.BUILT_IN:
    spec = catalog.describe(name, Settings(simulation={"trials_per_run": 2}))
    source = importlib.import_module(spec.source)
print(len(source.load(spec, "1")))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "5"
