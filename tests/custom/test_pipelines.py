"""The forms that a pipeline can take."""

from pathlib import Path

import numpy as np
import pytest
from mne.decoding import CSP
from own_methods import POWER, SHORT, commands, config, day, fit, write
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import RidgeClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import swpc_core
from swpc_core.settings.files import read_config
from swpc_core.steps.plan import Plan

MOABB = """
name: Power + LR
paradigms: [LeftRightImagery]
pipeline:
  - {name: LogPower, from: mine}
  - {name: LogisticRegression, from: sklearn.linear_model, parameters: {tol: 1e-3}}
param_grid:
  logisticregression__C: [0.1, 1]
"""
ONLY_LABELS = f"""{POWER}
class Labels:
    def fit(self, x, y):
        self.inner = make().fit(x, y)

    def predict(self, x):
        return self.inner.predict(x)

PIPELINE = {{"name": "Power + LR", "pipeline": make()}}
"""


def power(classifier):
    return make_pipeline(FunctionTransformer(lambda x: np.log(x.var(axis=2))), classifier)


def decodes(decoder):
    scores = swpc_core.evaluate(decoder, day(1))
    return scores["gate_auc"] > 0.9 and scores["hit_rate"] > 0.7 and scores["rest_open"] < 0.3


@pytest.mark.parametrize(
    "estimator",
    [power(RidgeClassifier()), make_pipeline(CSP(4), LinearDiscriminantAnalysis())],
    ids=["a lambda and no probabilities", "MNE's CSP"],
)
def test_an_estimator_is_a_method(estimator, capsys):
    decoder = fit(estimator)
    assert decodes(decoder)
    assert not hasattr(estimator[-1], "coef_")
    decoder.save("my.swpc")
    assert commands(swpc_core.load("my.swpc", method=estimator)) == commands(decoder)
    assert not capsys.readouterr().out


@pytest.mark.parametrize("target", ["moabb.yml", "mine.py", "mine.py:Labels", "mine:make"])
def test_a_config_names_it(target):
    write("mine.py", ONLY_LABELS)
    write("moabb.yml", MOABB)
    assert decodes(fit(settings=config(pipeline=target)))


def test_an_aligned_pipeline_survives_a_new_gain_and_its_file_remembers():
    write("mine.py", POWER)
    weak = day(1).copy().apply_function(lambda x: x * 0.4)
    plain, aligned = (
        fit(settings=config(pipeline="mine.py:make", align=on)) for on in (False, True)
    )
    assert decodes(aligned)
    gates = [
        [
            d.stream().decide(*d.stream().filter(raw.get_data() * 1e6)).outputs.gate[50:]
            for raw in (day(1), weak)
        ]
        for d in (plain, aligned)
    ]
    assert np.abs(np.subtract(*gates[0])).mean() > 0.1
    np.testing.assert_allclose(*gates[1], atol=1e-3)
    aligned.save("my.swpc")
    assert commands(swpc_core.load("my.swpc", config(pipeline="mine.py:make"))) == commands(aligned)


@pytest.mark.parametrize("align", [False, True])
def test_adapt_aligns_as_the_decoder_was_fitted_whatever_the_config_now_says(align):
    write("mine.py", POWER)
    fit(settings=config(pipeline="mine.py:make", align=align)).save("my.swpc")
    old = swpc_core.load("my.swpc", config(pipeline="mine.py:make", align=not align))
    new = swpc_core.adapt(old, day(2), report=lambda check: None)
    assert {"alignment" in model.info for model in new.models.values()} == {align}


def test_no_name_of_the_users_takes_the_place_of_a_recipe_of_ours():
    write("mine.py", POWER)
    mine = {"aligned": {"pipeline": "mine.py:make"}}
    plan = Plan({"methods": ["swpc_aligned", "aligned"], "custom_methods": mine})
    for name in plan.settings.methods:
        assert all(plan.model_named(model.name) == model for model, _ in plan.stages(name))


def test_the_seed_decides_a_forest():
    forest = power(RandomForestClassifier(2))
    first, again, other = (commands(fit(forest, seed=seed)) for seed in (0, 0, 1))
    assert first == again != other


def test_params_keep_their_types_and_the_sizes_are_on_offer():
    asked = "def asks(sfreq, weights, on): raise ValueError((sfreq, weights, on))"
    write("mine.py", asked)
    entry = "pipeline: 'mine.py:asks', params: {weights: {0: 1e-3}, on: no}"
    write("my.yaml", f"custom_methods: {{mine: {{{entry}}}}}")
    with pytest.raises(swpc_core.SwpcError, match=r"\(128.0, \{0: 0.001\}, False\)"):
        fit(settings=read_config("my.yaml"))


def test_a_switch_trains_only_the_gate():
    decoder = fit(power(RidgeClassifier()), classes={"go": [769, 770]})
    assert decodes(decoder)
    assert list(decoder.models) == ["prescreener"]


def test_an_installed_package_offers_a_method(monkeypatch):
    write("site/offered.py", f"{POWER}\nMINE = dict(pipeline='offered:make', params=dict(C=2))")
    write("site/offered-1.dist-info/METADATA", "Name: offered\nVersion: 1")
    write("site/offered-1.dist-info/entry_points.txt", "[swpc.methods]\nmine = offered:MINE")
    monkeypatch.syspath_prepend(Path("site").resolve())
    decoder = fit("mine", SHORT)
    decoder.save("my.swpc")
    assert commands(swpc_core.load("my.swpc")) == commands(decoder)
