"""Other people's torch modules under SWPC's training, and objectives of the user's own."""

import sys
from dataclasses import replace
from unittest.mock import MagicMock

import numpy as np
import pytest
import torch
from own_methods import EXAMPLES, config, day, fit, write
from simulated_sets import demo

import swpc_core
from swpc_core.settings.loading import load_settings
from swpc_core.training.task import Task
from swpc_lab.custom.registry import find_method

SHALLOW = f"{EXAMPLES.parent / 'shallow.py'}:ShallowConvNet"
BRAINDECODE = """
from braindecode import models

def make(channels, samples, classes, sfreq, name):
    return getattr(models, name)(n_chans=channels, n_times=samples, n_outputs=classes, sfreq=sfreq)
"""
AGREEMENT = """
from torch.nn.functional import cosine_similarity
from swpc_core.training.objectives.base import BaseObjective

class Agreement(BaseObjective):
    def __init__(self, context, weight):
        super().__init__(context)
        self.weight = weight

    def loss(self, x):
        first, second = self.views(x)
        return -self.weight * cosine_similarity(self.encoder(first), self.encoder(second)).mean()
"""


def recipe_and_task(seeds=(0,), **entry):
    settings = load_settings(config(**entry) | {"training": {"max_epochs": 2}})
    recipe = find_method("mine", settings.custom_methods).recipes["classifier"]
    return recipe, Task(demo("test"), "classifier", settings, seeds)


def changed(first, second):
    return {name for name, array in first.arrays.items() if (array != second.arrays[name]).any()}


@pytest.mark.parametrize(("name", "width"), [("ShallowFBCSPNet", 40 * 2), ("EEGNet", 16 * 4)])
def test_a_braindecode_model_learns_and_is_refined_before_its_head(name, width, monkeypatch):
    for part in (
        "",
        ".functional",
        ".transforms",
    ):  # it imports torchaudio; these models don't use it
        monkeypatch.setitem(sys.modules, f"torchaudio{part}", MagicMock())
    pytest.importorskip("braindecode")
    write("nets.py", BRAINDECODE)
    entry = {"network": "nets.py:make", "params": {"name": name}, "ssl": "swpc"}
    decoder = fit(settings=config(**entry))
    scores = swpc_core.evaluate(decoder, day(1))
    assert scores["gate_auc"] > 0.8
    assert scores["triggered_acc"] > 0.8

    recipe, task = recipe_and_task(**entry)
    net = recipe.load("build")(replace(task, start=[decoder.models["classifier"]]), 2, [])
    x = 10 * torch.randn(1, 5, 4, 128)
    features, module = net.features(x)[0], net.backbones[0].module
    head = module.final_layer.conv_classifier
    assert features.shape == (5, width) == (5, net.width)
    by_hand = features @ head.weight.flatten(1).T + head.bias
    torch.testing.assert_close(by_hand, module(x[0]), atol=1e-4, rtol=0)


def test_a_seed_gives_one_network_whichever_others_train_beside_it():
    recipe, task = recipe_and_task((0, 1), network=SHALLOW, params={"filters": 4})
    first, second = recipe.load("fit")(task)
    (alone,) = recipe.load("fit")(replace(task, seeds=(1,)))
    assert changed(first, second)
    assert not changed(alone, second)


@pytest.mark.parametrize("network", [None, SHALLOW])
def test_an_objective_of_ones_own_refines_either_network(network):
    from swpc_core.training.refine import refine

    write("ssl_mine.py", AGREEMENT)

    def refined(weight):
        keywords = {"ssl_params" if network else "params": {"weight": weight}}
        recipe, task = recipe_and_task(network=network, ssl="ssl_mine.py:Agreement", **keywords)
        task = replace(task, start=recipe.load("fit")(task))
        return changed(*task.start, *refine(task, recipe.load("Objective"), recipe.load("build")))

    assert refined(1)
    assert not refined(0)


def test_what_a_module_draws_outside_its_weights_comes_back():
    write(
        "nets.py",
        """
        import torch

        class Net(torch.nn.Linear):
            def __init__(self, channels, classes):
                super().__init__(3, classes)
                self.mixing = torch.randn(3, channels)

            def forward(self, x):
                return super().forward((self.mixing @ x).var(2).log())
        """,
    )
    recipe, task = recipe_and_task(network="nets.py:Net")
    net = recipe.load("build")(task, 2, [np.random.default_rng(1)])
    window = task.data.streams[0].signal[:, :125]
    scored = recipe.load("Scorer")(net.to_model(0), 125, 10)(window, np.ones(1, bool))
    trained = net.logits(torch.tensor(window)[None, None]).softmax(-1)[0]
    np.testing.assert_allclose(scored, trained, atol=1e-6)


@pytest.mark.parametrize("entry", [{}, {"ssl": "swpc"}])
def test_an_aligned_network_survives_a_new_gain_and_its_file_remembers(entry):
    def gates(decoder):
        signals = (day(1).get_data() * 1e6 * gain for gain in (1, 0.4))
        return [decoder.stream().decide(*decoder.stream().filter(x)).outputs.gate for x in signals]

    settings = config(network=SHALLOW, align=True, **entry)
    fit(settings=settings).save("my.swpc")
    usual, weak = gates(swpc_core.load("my.swpc", settings))
    assert np.nanstd(usual) > 0.01
    np.testing.assert_allclose(usual[50:], weak[50:], atol=1e-3)
    if not entry:
        usual, weak = gates(fit(settings=config(network=SHALLOW)))
        assert np.abs(usual - weak)[50:].mean() > 0.02
