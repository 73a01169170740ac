import runpy
from pathlib import Path

import pytest
import yaml

from swpc_core.datasets.catalog import PAPER_SUBJECTS
from swpc_core.errors import SwpcError
from swpc_core.settings.loading import load_settings, restore, select
from swpc_core.steps.plan import Plan, slug, unslug

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"treshold": 0.3}, "unknown key 'treshold'; did you mean 'threshold'"),
        ({"training": {"learning_rat": 1}}, "training: unknown key .* 'learning_rate'"),
        ({"threshold": 1.5}, "threshold: must be less than or equal to 1, but is 1.5"),
        ({"threshold": True}, "threshold: must be a number"),
        ({"window_s": float("nan")}, "window_s: must be a finite number"),
        ({"refractory_s": 3}, "refractory_s: must be less than or equal to 2"),
        ({"filter": {"band_hz": [30, 8]}}, "filter.band_hz: the low edge"),
        ({"filter": {"band_hz": [8, 70]}}, "filter.band_hz: 70 Hz .* MI1"),
        ({"seeds": 3}, r"seeds: must be a list, such as \[3\]"),
        ({"seeds": [1, 1]}, "seeds: lists 1 twice"),
        ({"methods": []}, "methods: must list at least one"),
        ({"methods": ["SimCLR"]}, "methods: .* did you mean 'simclr'"),
        ({"scenarios": ["whithin"]}, "scenarios: .* did you mean 'within'"),
        ({"methods": ["cec"], "scenarios": ["transfer"]}, "none of the methods can run"),
        ({"datasets": ["physionett"]}, "datasets: .* did you mean 'physionet'"),
        ({"subjects": {"MI1": [1, 10]}}, "subjects.MI1: unknown subject 10"),
        ({"subjects": {"mi1": [1, 2]}}, "subjects: unknown dataset 'mi1'; did you mean 'MI1'"),
        ({"subjects": {"MI1": [1]}}, "subjects.MI1: the scenario 'cross' needs at least two"),
        ({"window_s": 4.2}, "window_s: 4.2 s is longer than MI1's trials"),
        ({"window_s": 3.5}, "window_s: 3.5 s is longer than the rest trials"),
        ({"window_s": 0.1}, "window_s: 0.1 s is 12 samples of MI1, too few"),
        ({"sweep": {"window_s": [1, 9]}}, "sweep.window_s: 9 s is longer"),
        ({"network": {"pools": [200, 1]}}, "window_s: 1 s is 125 samples of MI1, too few"),
        ({"step": 500}, "step: 500 samples is more than window_s"),
        ({"song2022": {"bands_hz": [[13, 8]]}}, "song2022.bands_hz: 13 Hz must be under"),
        ({"methods": ["swpc_plus"], "swpc_plus": {"bands_hz": [[70, 80]]}}, "bands_hz: 70 Hz"),
        ({"ou2022": {"blocks": 500}}, "ou2022.blocks: more than the samples"),
        ({"device": "gpu"}, "device: "),
    ],
)
def test_a_bad_config_is_refused_with_its_key_and_cause(config, message):
    with pytest.raises(SwpcError, match=message):
        Plan(config)


def test_the_default_config_is_the_paper():
    plan = Plan(yaml.safe_load((ROOT / "config/config.yaml").read_text()))
    assert plan.subjects == PAPER_SUBJECTS
    assert len(list(plan.units())) == 68


def test_values_may_arrive_as_text_and_subjects_in_any_order():
    text = {"seeds": ["1", "0"], "network": {"head_max_norm": "null"}, "averaging": "false"}
    plan = Plan(text | {"subjects": {"MI1": ["3", 1], "MI2": "all", "demo": [1]}})
    assert (plan.settings.seeds, plan.settings.averaging) == ((0, 1), False)
    assert plan.settings.network.head_max_norm is None
    assert (plan.subjects["MI1"], len(plan.subjects["MI2"])) == (("1", "3"), 9)


def test_a_job_cannot_read_a_setting_that_it_was_not_given():
    settings = restore(select(load_settings({"step": 7}), ["step", "filter", "training.patience"]))
    assert (settings.step, settings.filter.order, settings.training.patience) == (7, 4, 30)
    assert not hasattr(settings, "threshold")
    assert not hasattr(settings.training, "learning_rate")


@pytest.mark.parametrize("name", ["..", "a/b c", "Zoë+1%", "{x}", "~$(x)"])
def test_any_name_becomes_one_safe_part_of_a_path(name):
    assert unslug(slug(name)) == name
    assert slug(name).replace("+", "").isalnum()


def test_the_manual_lists_the_settings_as_they_are():
    """To update it: python docs/make_settings.py > docs/settings.md"""
    assert (ROOT / "docs/settings.md").read_text(encoding="utf-8") == runpy.run_path(
        ROOT / "docs/make_settings.py"
    )["manual"]()
