from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import torch
from toy_sets import fresh_accuracy, same_weights, toy_run, toy_task

from swpc_core.fast.network import build, fit
from swpc_core.fast.scorer import Scorer
from swpc_core.methods import METHODS
from swpc_core.settings.loading import restore, select
from swpc_core.training.objectives.baselines import Moco
from swpc_core.training.objectives.swpc import Classifier, Prescreener
from swpc_core.training.refine import refine, refine_offline

REFINEMENTS = [
    pytest.param(module, recipe, id=f"{method.name}-{module}")
    for method in METHODS.values()
    for module, recipe in method.recipes.items()
    if recipe.refines
]
FROZEN = ("head", "head_bias", "mean1", "variance1", "mean2", "variance2")


@cache
def start(module):
    return fit(toy_task(module))


def gates(task):
    return [Scorer(start("prescreener")[0], task.window, task.settings.step)]


def task_for(module, **settings):
    return toy_task(module, start=start(module), **settings)


@pytest.mark.parametrize(("module", "recipe"), REFINEMENTS)
def test_only_the_extractor_changes_and_the_model_still_works(module, recipe):
    task = task_for(module)
    task = replace(task, settings=restore(select(task.settings, recipe.reads(module))))
    objective = recipe.load("Objective")
    (model,) = refine(task, objective, build)
    for name, array in model.arrays.items():
        assert np.array_equal(array, start(module)[0].arrays[name]) == (name in FROZEN), name
    assert fresh_accuracy(model, module) > 0.9
    assert same_weights(model, refine(task, objective, build)[0])


@pytest.mark.parametrize(
    ("module", "recipe"),
    [p for p in REFINEMENTS if p.id.endswith("fier") or p.id.startswith("swpc")],
)
def test_each_objective_lowers_its_loss(module, recipe):
    losses = []
    fast = {f"{module}_ssl__learning_rate": 0.003, f"{module}_ssl__epochs": 60}
    fast["network__dropout"] = 0.05
    task = replace(task_for(module, **fast), progress=lambda *row: losses.append(row[3]))
    refine(task, recipe.load("Objective"), build)
    assert np.mean(losses[-15:]) < np.mean(losses[1:16])  # MoCo's first queue is random, and easy


def spy_on(objective_type, module, **settings):
    """Refine, and return the objective and every batch that it saw."""
    seen = []

    class Spy(objective_type):
        def loss(self, x):
            seen.append((self, x))
            return super().loss(x)

    return Spy, task_for(module, **settings), seen


def test_dropout_is_on_in_the_online_extractor_only_and_the_target_lags():
    spy, task, seen = spy_on(
        Classifier,
        "classifier",
        classifier_ssl__epochs=1,
        classifier_ssl__momentum=0.75,
    )
    (model,) = refine(task, spy, build)
    objective, x = seen[0]
    assert not torch.equal(objective.encoder(x), objective.encoder(x))
    assert torch.equal(objective.target(x), objective.target(x))
    expected = 0.75 * start("classifier")[0].arrays["temporal"] + 0.25 * model.arrays["temporal"]
    np.testing.assert_allclose(objective.target.net.arrays()["temporal"], expected, atol=1e-7)
    assert not np.allclose(expected, start("classifier")[0].arrays["temporal"], atol=1e-6, rtol=0)


def test_a_mixture_is_half_rest_and_half_imagery():
    spy, task, seen = spy_on(Prescreener, "prescreener")
    refine(task, spy, build)
    objective = seen[0][0]
    examples = objective.context.examples
    for (first, stop), target in zip(examples.spans, examples.targets, strict=True):
        examples.signal[:, first:stop] = (2, 10)[target]
    assert (objective.mixtures(30) == 6).all()


def test_moco_scores_a_batch_before_it_joins_the_queue():
    spy, task, seen = spy_on(Moco, "classifier")
    refine(task, spy, build)
    objective, x = seen[0]
    assert len(objective.queue) == 10
    objective.queue = torch.zeros(10, 128)
    objective.views = lambda x: (x, x)
    objective.target = objective.online.eval()
    assert objective.loss(x[:2]).item() == pytest.approx(10 * np.exp(-1 / 0.07), abs=1e-6)
    assert objective.queue.any(dim=1).tolist() == [False] * 8 + [True] * 2


def test_offline_draws_as_many_windows_as_online_from_those_that_the_gate_passes():
    spy, task, seen = spy_on(Classifier, "classifier", threshold=0.5)
    stream, _ = toy_run(5)
    refine_offline(task, spy, build, [stream], gates(task))
    windows = torch.cat([x for _, x in seen])
    assert len(windows) == 4 * 20
    assert np.isin(windows[:, 0, 0], stream.signal[0]).all()
    assert windows[:, 2].std(1).median() < 3  # Cz, weakened; at rest it is 6


def test_offline_leaves_the_model_alone_if_no_window_passes():
    task = task_for("classifier", threshold=1)
    (model,) = refine_offline(task, Classifier, build, [toy_run(5)[0]], gates(task))
    assert same_weights(model, start("classifier")[0])
