"""MAML, EOA and JTS."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from toy_sets import RATE, fresh_accuracy, same_weights, toy_task

from swpc_core.baselines import networks
from swpc_core.baselines.networks import (
    adapt,
    draw_task,
    fit_eoa,
    fit_jts,
    fit_maml,
    task_pools,
    update_mean,
)
from swpc_core.fast.network import Stack
from swpc_core.training.examples import MI, make_examples, straddling_starts


def test_the_meta_gradient_is_second_order():
    theta = torch.tensor([1.0], requires_grad=True)
    adapt(theta, torch.square, steps=1, rate=0.1).square().backward()
    assert theta.grad.item() == pytest.approx(1.28)


def test_a_task_is_one_subject_with_disjoint_support_and_query():
    examples, rng = make_examples(toy_task(subjects=3, trials=12)), np.random.default_rng(0)
    support, query = draw_task(task_pools(examples), 5, rng)
    assert not set(support) & set(query)
    assert len(set(examples.subjects[[*support, *query]])) == 1
    assert (
        examples.targets[support].tolist() == examples.targets[query].tolist() == [0] * 5 + [1] * 5
    )


def test_maml_learns():
    (model,) = fit_maml(toy_task(maml__learning_rate=0.01, maml__inner_steps=2))
    assert fresh_accuracy(model, "classifier") > 0.9


def test_maml_trains_the_plain_network_as_it_does_the_compiled_one(monkeypatch):
    """The plain one serves GPUs."""
    monkeypatch.setattr(networks, "SETTLING_BATCHES", 2)
    short = {"training__min_epochs": 1, "training__max_epochs": 1, "maml__inner_steps": 2}
    task = toy_task(maml__tasks=2, **short)
    (compiled,) = fit_maml(task)
    monkeypatch.setattr(Stack, "_compiles", lambda *_: False)
    (plain,) = fit_maml(task)
    for name, array in compiled.arrays.items():
        np.testing.assert_allclose(plain.arrays[name], array, atol=1e-4, rtol=1e-3, err_msg=name)


def test_the_running_mean_weighs_steps_equally_from_the_step_before_its_start():
    mean, found = torch.zeros(1), []
    for step in (1, 2, 3, 4):
        update_mean(mean, torch.tensor([float(step)]), step, start_step=3)
        found.append(mean.item())
    assert found == [1, 2, 2.5, 3]


def test_eoa_learns_with_distinct_members_that_are_averages():
    (model,) = fit_eoa(toy_task(eoa__members=3, eoa__start_step=25))
    (live,) = fit_eoa(toy_task(eoa__members=3, eoa__start_step=1000))
    assert len(np.unique(model.arrays["head"], axis=0)) == 3
    assert not same_weights(model, live)
    assert fresh_accuracy(model, "classifier") > 0.9


@pytest.mark.parametrize("fit", [fit_maml, fit_eoa])
def test_a_seed_does_not_depend_on_the_others(fit):
    short = {"training__min_epochs": 2, "training__max_epochs": 5, "training__patience": 1}
    task = toy_task(seeds=(0, 1), eoa__members=2, **short)
    assert same_weights(fit(task)[1], fit(replace(task, seeds=(1,)))[0])


def test_jts_adds_windows_across_the_onset_as_imagery_of_the_same_trial():
    assert [straddling_starts(np.array(8), 4, share) for share in (0.25, 0.5, 0.75)] == [5, 6, 7]
    examples = make_examples(toy_task("prescreener", trials=2), (0.25,))
    assert (examples.spans[4:] / RATE).tolist() == [[2.25, 3.25], [8.25, 9.25]]
    assert (examples.targets[4:].tolist(), examples.trials[4:].tolist()) == ([MI, MI], [0, 1])


def test_a_balanced_loss_counts_each_class_the_same():
    examples = replace(make_examples(toy_task("prescreener", trials=2), (0.3, 0.6)), balanced=True)
    logits = torch.tensor([0.2, 0.8]).log().expand(1, 8, 2)
    assert examples.loss(logits, np.arange(8)[None]).item() == pytest.approx(-np.log(0.2 * 0.8) / 2)


def test_jts_learns():
    (model,) = fit_jts(toy_task("prescreener", training__max_epochs=15))
    assert fresh_accuracy(model, "prescreener") > 0.9
