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
from swpc_core.training.objectives.base import BaseObjective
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


@pytest.mark.parametrize(("module", "recipe"), REFINEMENTS)
@pytest.mark.parametrize("trials", [7, 37])
def test_a_seed_does_not_depend_on_the_others(module, recipe, trials):
    other = replace(start(module)[0], arrays={k: 2 * v for k, v in start(module)[0].arrays.items()})
    task = toy_task(module, (3, 0, 1), 1, trials, [other, *start(module) * 2])
    _, together, third = refine(task, recipe.load("Objective"), build)
    alone = replace(task, seeds=(0,), start=start(module))
    assert same_weights(together, *refine(alone, recipe.load("Objective"), build))
    assert not same_weights(together, third)


def test_a_users_objective_gets_one_seed_at_a_time():
    class Flat(BaseObjective):
        def __init__(self, context):
            super().__init__(context)
            self.head = torch.nn.Linear(self.encoder.width, 3 * context.examples.window)

        def loss(self, x):
            view = self.views(x)[self.context.rng.integers(2)]
            guess = self.head(self.encoder(view))
            return (guess - x.view(len(x), -1) - view.view(len(x), -1)).square().mean()

    first, second = refine(toy_task(seeds=(1, 0), start=start("classifier") * 2), Flat, build)
    assert same_weights(second, *refine(task_for("classifier"), Flat, build))
    assert not same_weights(first, second)


@pytest.mark.parametrize(
    ("module", "recipe"),
    [p for p in REFINEMENTS if p.id.endswith("fier") or p.id.startswith("swpc")],
)
def test_each_objective_lowers_its_loss(module, recipe):
    def last_losses(rate):  # both runs draw the same windows and views
        losses = []
        task = task_for(
            module, **{f"{module}_ssl__learning_rate": rate, f"{module}_ssl__epochs": 30}
        )
        task = replace(task, progress=lambda *row: losses.append(row[3]))
        refine(task, recipe.load("Objective"), build)
        return np.mean(losses[-15:])

    assert last_losses(0.0005) < last_losses(1e-9)


def spy_on(objective_type, module, **settings):
    """Refine, and return the objective and every batch that it saw."""
    seen = []

    class Spy(objective_type):
        def loss(self, x):
            seen.append((self, x))
            return super().loss(x)

    return Spy, task_for(module, **settings), seen


@pytest.mark.parametrize("kind", [Prescreener, Classifier])
def test_only_the_prescreeners_online_extractor_has_dropout(kind):
    spy, task, seen = spy_on(kind, kind.__name__.lower())
    refine(task, spy, build)
    objective, x = seen[0]
    assert torch.equal(objective.encoder(x), objective.encoder(x)) == (kind is Classifier)
    assert torch.equal(objective.target(x), objective.target(x))


def test_the_target_lags():
    spy, task, seen = spy_on(
        Classifier,
        "classifier",
        classifier_ssl__epochs=1,
        classifier_ssl__momentum=0.75,
    )
    (model,) = refine(task, spy, build)
    objective = seen[0][0]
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
    assert objective.queue.shape == (1, 10, 128)
    objective.queue = torch.zeros(1, 10, 128)
    objective.views = lambda x: (x, x)
    objective.target = objective.online.eval()
    assert objective.loss(x[:, :2]).item() == pytest.approx(10 * np.exp(-1 / 0.07), abs=1e-6)
    assert objective.queue[0].any(dim=1).tolist() == [False] * 8 + [True] * 2


def test_offline_draws_as_many_windows_as_online_from_those_that_the_gate_passes():
    spy, task, seen = spy_on(Classifier, "classifier", threshold=0.5)
    stream, _ = toy_run(5)
    refine_offline(task, spy, build, [stream], gates(task))
    windows = torch.cat([x[0] for _, x in seen])
    assert len(windows) == 4 * 20
    assert np.isin(windows[:, 0, 0], stream.signal[0]).all()
    assert windows[:, 2].std(1).median() < 3  # Cz, weakened; at rest it is 6


def test_offline_each_seed_has_its_own_gate():
    def stuck(signal, usable):
        return np.tile([1.0, 0.0], (len(usable), 1))

    def lenient(signal, usable):
        return np.full((len(usable), 2), 0.5)

    task, test = task_for("classifier"), [toy_run(5)[0]]
    three = replace(task, seeds=(2, 1, 0), start=task.start * 3)
    left, _, together = refine_offline(
        three, Classifier, build, test, [stuck, lenient, *gates(task)]
    )
    assert same_weights(left, *task.start)
    assert same_weights(together, *refine_offline(task, Classifier, build, test, gates(task)))


def test_offline_leaves_the_model_alone_if_no_window_passes():
    task = task_for("classifier", threshold=1)
    (model,) = refine_offline(task, Classifier, build, [toy_run(5)[0]], gates(task))
    assert same_weights(model, start("classifier")[0])
