from dataclasses import replace

import numpy as np
import pytest
import torch
from toy_sets import RATE, fresh_accuracy, same_weights, toy_task

from swpc_core.errors import SwpcError
from swpc_core.fast.network import build, fit
from swpc_core.training import supervised
from swpc_core.training.examples import MI, REST, batches, hold_out, make_examples
from swpc_core.training.network import Adam
from swpc_core.training.supervised import Trainer

SEARCH = {"training__min_epochs": 3, "training__max_epochs": 25, "training__patience": 2}


def logged(task):
    rows = []
    fit(replace(task, progress=lambda *row: rows.append(row)))
    return rows


@pytest.mark.parametrize("module", ["prescreener", "classifier"])
def test_it_learns(module):
    (model,) = fit(toy_task(module))
    assert fresh_accuracy(model, module) > 0.9


def test_a_seed_gives_the_same_model_whatever_runs_beside_it():
    # Noisy enough for the seeds to stop at different epochs.
    settings = SEARCH | {"training__learning_rate": 0.5, "training__patience": 1}
    together = toy_task("prescreener", seeds=(0, 1, 2, 3), **settings)
    assert len({max(r[2] for r in logged(together) if r[1] == s) for s in together.seeds}) > 1
    models = fit(together)
    for seed in (0, 3):
        assert same_weights(fit(replace(together, seeds=(seed,)))[0], models[seed])
    assert not same_weights(models[0], models[1])


def test_the_search_ignores_the_epochs_under_the_floor_and_stops_after_the_patience(monkeypatch):
    losses = iter([5.0, 4.0, 4.5, 3.9, 4.0, 3.9, 0.1])  # from epoch 3 on
    monkeypatch.setattr(supervised, "validation_loss", lambda *_: np.array([next(losses)]))
    rows = logged(toy_task(**SEARCH))
    last = {phase: max(row[2] for row in rows if row[0] == phase) for phase in ("search", "final")}
    assert last == {"search": 8, "final": 6}


@pytest.mark.parametrize(
    ("min_steps", "min_epochs", "max_epochs", "floor"),
    [(500, 100, 500, 250), (100, 100, 500, 100), (500, 100, 7, 7)],
)
def test_the_floor_holds_in_steps_and_epochs_up_to_the_ceiling(
    min_steps, min_epochs, max_epochs, floor
):
    task = toy_task(
        "prescreener",
        training__min_steps=min_steps,
        training__min_epochs=min_epochs,
        training__max_epochs=max_epochs,
    )
    assert (
        supervised.epoch_floor(Trainer(task, build, make_examples(task), "")) == floor
    )  # 2 steps each


def test_d_bar_holds_each_trial_and_the_rest_before_it():
    examples = make_examples(toy_task("prescreener", trials=2))
    assert (examples.spans / RATE).tolist() == [[3, 6], [9, 12], [0, 3], [6.5, 9]]
    assert examples.targets.tolist() == [MI, MI, REST, REST]


def test_a_fixed_window_replaces_the_random_one():
    examples = make_examples(toy_task(trials=2, training__fixed_window_s=1))
    assert (examples.spans / RATE).tolist() == [[4, 5], [10, 11]]


def test_random_windows_reach_both_ends_of_their_trial_and_no_further():
    examples = make_examples(toy_task(trials=2))
    clock = np.add.outer([0, 0.25, 0.5], np.arange(examples.signal.shape[1]))
    windows = replace(examples, signal=clock).draw_windows(
        np.ones((1, 3000), int), [np.random.default_rng(0)]
    )
    assert (windows[0, :, 0].min(), windows[0, :, 0].max()) == (9 * RATE, 12 * RATE - 1)
    assert (windows[0, :, 2] - windows[0, :, 0] == 0.5).all()


def test_validation_is_stratified_and_keeps_a_trial_with_its_rest():
    examples = make_examples(toy_task("prescreener"))
    held = hold_out(examples, 0.4, np.random.default_rng(0))
    assert np.bincount(examples.strata[held & (examples.targets == MI)]).tolist() == [4, 4]
    assert not set(examples.trials[held]) & set(examples.trials[~held])


def test_validation_takes_whole_subjects_where_there_are_enough():
    examples = make_examples(toy_task(subjects=5, trials=4))
    held = hold_out(examples, 0.4, np.random.default_rng(0))
    assert (len(set(examples.subjects[held])), len(set(examples.subjects[~held]))) == (2, 3)


def test_batches_cover_the_epoch_without_a_tiny_last_one():
    assert [(cut.start, cut.stop) for cut in batches(65, 32)] == [(0, 22), (22, 43), (43, 65)]


def test_a_loss_that_turns_nan_is_refused_by_name():
    with pytest.raises(SwpcError, match=r"toy: the classifier's loss turned NaN.*learning_rate"):
        fit(toy_task(training__learning_rate=1e30))


def test_a_class_without_a_long_enough_trial_is_refused_by_name():
    with pytest.raises(SwpcError, match="no training trial of right"):
        fit(toy_task(trials=1))


def test_an_absent_gpu_is_refused_by_name():
    with pytest.raises(SwpcError, match="device: torch cannot use 'cuda:99'"):
        fit(toy_task(device="cuda:99"))


def test_adam_matches_torch():
    ours, theirs = (
        torch.tensor([1.0, -2.0, 3.0]),
        torch.tensor([1.0, -2.0, 3.0], requires_grad=True),
    )
    mine, reference = Adam([ours], 0.1), torch.optim.Adam([theirs], lr=0.1)
    for _ in range(20):
        mine.step((ours**4).sum())
        reference.zero_grad()
        (theirs**4).sum().backward()
        reference.step()
    torch.testing.assert_close(ours, theirs)
