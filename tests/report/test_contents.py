import json
import subprocess
import sys
from dataclasses import asdict

import pytest
from pydantic import TypeAdapter
from report.made_up import Run, numbered

from swpc_core.datasets.catalog import PAPER_SUBJECTS
from swpc_core.errors import SwpcError
from swpc_core.steps.plan import Plan
from swpc_core.tables.contents import Contents
from swpc_core.tables.item import Item


def test_the_papers_run_yields_everything_that_the_paper_reports(tmp_path):
    contents = Run(tmp_path, PAPER_SUBJECTS).contents
    document = contents.document()
    kinds = [item.builder.partition(":")[2] for item in contents.tables.values()]
    assert {kind: kinds.count(kind) for kind in kinds} == {
        **dict.fromkeys(["datasets", "modules", "identification", "triggered", "ssl_effect"], 1),
        **dict.fromkeys(["ablation", "offline", "published"], 2),
        "against_reference": 6,
        **dict.fromkeys(["acc", "self_paced", "by_subject", "by_class"], 8),
    }
    assert set(contents.figures) == {
        "window",
        "threshold",
        "paired_within",
        "paired_cross",
        *(f"hit_rate_MI{n}" for n in "1234"),
    }
    assert sum("timelines/" in path and ".png" in path for path in document.sources) == 2 * 34
    assert sum("timelines/" in part.name for part in document.parts) == 8
    assert contents.tables["acc_MI1_within"].sources == ("results/scores.csv",)
    assert contents.tables["ablation_cross"].sources == ("results/experiments/ablation.csv",)


def test_a_small_config_yields_a_small_report(tmp_path):
    config = {"methods": ["cec"], "scenarios": ["within"], "experiments": ["ablation", "threshold"]}
    contents = Run(tmp_path, {"lab": numbered(2)}, config).contents
    assert set(contents.tables) == {
        "datasets",
        "acc_lab_within",
        "self_paced_lab_within",
        "by_subject_lab_within",
        "by_class_lab_within",
        "modules",
    }
    assert set(contents.figures) == {"hit_rate_lab"}
    assert not any("timeline" in path for path in contents.document().sources)


def test_only_the_papers_subjects_are_compared_with_it(tmp_path):
    subjects = {"MI1": PAPER_SUBJECTS["MI1"][::-1], "MI2": numbered(9), "MI4": numbered(1)}
    tables = Run(tmp_path, subjects, {"scenarios": ["within", "transfer"]}).contents.tables
    assert [dataset.name for dataset in tables["published_within"].datasets] == ["MI1"]
    assert "published_transfer" not in tables
    assert "published_within" not in Run(tmp_path, {"MI1": numbered(9)}).contents.tables


def test_an_item_survives_the_passage_to_its_job(tmp_path):
    item = Run(tmp_path, PAPER_SUBJECTS).contents.document()
    assert TypeAdapter(Item).validate_json(json.dumps(asdict(item))) == item


def test_planning_the_report_loads_no_heavy_library():
    code = "import sys, swpc_core.tables.contents; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"pandas", "scipy", "matplotlib"} & set(loaded)


@pytest.mark.parametrize(
    ("config", "named"),
    [
        ({"seeds": [3], "training": {"patience": 30}, "filter": {"band_hz": [8, 30]}}, []),
        ({"methods": ["cec"], "training": {"patience": 5}}, []),
        ({"training": {"patience": 5}, "step": 20}, ["step = 20; training.patience = 5."]),
    ],
)
def test_the_introduction_names_the_changed_settings_that_bear_on_the_scores(config, named):
    plan = Plan(config)
    paragraphs = Contents(plan.settings, plan).document().options["introduction"]
    assert [text.split("settings: ")[1] for text in paragraphs[1:]] == named


@pytest.mark.parametrize(
    ("methods", "said"),
    [
        (["cec", "swpc_plus"], "No method has randomness, so each is fitted once."),
        (["swpc"], "apart. A subject's score is its mean over 5 seeds."),
        (["cec", "swpc"], "is fitted once. For SWPC, a subject's score is its mean over 5 seeds."),
    ],
)
def test_only_methods_with_randomness_are_said_to_have_seeds(methods, said):
    plan = Plan({"methods": methods})
    assert Contents(plan.settings, plan).document().options["introduction"][0].endswith(said)


def test_the_reference_must_be_among_the_methods():
    with pytest.raises(SwpcError, match=r"statistics\.reference: 'swpc' is not in"):
        Plan({"methods": ["cec", "eoa"], "statistics": {"reference": "swpc"}})
