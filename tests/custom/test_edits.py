"""Which edits rerun a method."""

from pathlib import Path

import pytest
from own_methods import write
from workflow_runs import TINY, Project

from swpc_core.settings.custom import CustomMethod
from swpc_core.steps.plan import Plan
from swpc_core.tables.contents import Contents
from swpc_lab.custom.registry import find_methods

FILES = {
    "own/first.py": "import helpers\ndef first(): return helpers.f(1)",
    "own/second.py": "from lab.parts import layer\ndef second(): return layer(3)",
    "own/helpers.py": "def f(x):\n    import deeper\n    return x",
    "own/deeper.py": "A = 1",
    "own/lab/__init__.py": "B = 1",
    "own/lab/parts.py": "from .blocks import layer",
    "own/lab/blocks.py": "def layer(*x): return 1",
    "own/unused.py": "C = 1",
    "weights.bin": "1",
}
METHODS = {
    "first": {"pipeline": "own/first.py:first", "params": {"C": 1}},
    "second": {"network": "own/second.py:second", "files": ["weights.bin"]},
    "second-ssl": {"network": "second", "ssl": "swpc"},
}


@pytest.fixture(autouse=True)
def files(in_a_folder_of_its_own):
    for name, text in FILES.items():
        write(name, text)


def edit(name, old, new):
    assert old in FILES[name]
    write(name, FILES[name].replace(old, new))


@pytest.mark.parametrize(
    ("change", "rerun"),
    [
        (("own/first.py", "helpers.f(", "-helpers.f("), {"first"}),
        (("own/second.py", "def second", "\n\ndef second"), set()),
        (("own/deeper.py", "1", "2"), {"first"}),
        (("own/lab/blocks.py", "1", "2"), {"second"}),
        (("own/lab/__init__.py", "1", "2"), {"second"}),
        (("own/unused.py", "1", "2"), set()),
        (("weights.bin", "1", "2"), {"second"}),
    ],
)
def test_an_edit_counts_for_the_methods_that_reach_it(change, rerun):
    declared = {name: CustomMethod(**entry) for name, entry in METHODS.items()}
    before = find_methods(["first", "second"], declared)
    edit(*change)
    after = find_methods(["first", "second"], declared)
    assert {name for name in before if before[name] != after[name]} == rerun


def test_what_a_star_imports_always_counts():
    write("star.py", "from own.deeper import *\ndef first(): return A\ndef other(): return '*'")
    declared = {"first": CustomMethod(pipeline="star.py:first")}
    before = find_methods(["first"], declared)
    edit("own/deeper.py", "1", "2")
    assert find_methods(["first"], declared) != before


def test_no_t_test_is_planned_where_its_reference_does_not_run():
    methods = {"net": METHODS["second"], "pipe": METHODS["first"]}
    given = {"methods": [*methods], "custom_methods": methods, "scenarios": ["cross", "transfer"]}
    plan = Plan(given | {"datasets": ["demo"]})
    assert {"ttest_cross", "ttest_transfer"} & {*Contents(plan.settings, plan).tables} == {
        "ttest_cross"
    }


def test_the_workflow_reruns_that_method_and_nothing_else():
    changes = {"methods": ["cec", *METHODS], "custom_methods": METHODS, "experiments": ["budget"]}
    project = Project(Path.cwd(), TINY | changes)
    done = project.pretend()
    assert "work/demo/within.budget/second-ssl.csv" in done
    assert not [job for job in done if "second-ssl+supervised" in job]  # it shares `second`'s
    edit("own/deeper.py", "1", "2")
    same = "custom_methods={first: {params: {C: 1}}}"  # a number here too, as in the file
    work = {job for job in project.plan() if job.startswith("work/")}
    assert work == {job for job in done if job.startswith("work/") and "first" in job}
    edit("own/deeper.py", "1", "1")
    assert not project.plan("results/scores.csv", "--config", same)
