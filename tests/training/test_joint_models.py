"""What CEC, Song2022 and SWPC+ all promise."""

import json
import subprocess
import sys
from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from simulated_sets import RATE, STEP, demo, fit, outputs, remixed, scores

from swpc_core.errors import SwpcError
from swpc_core.methods import METHODS

NAMES = ("cec", "song2022", "swpc_plus")
each_method = pytest.mark.parametrize("method", NAMES)
CHANNELS = ("F3", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4")
ROWS = np.eye(8)
MONTAGES = {
    "average reference": (ROWS - 1 / 8, CHANNELS),
    "bipolar": (ROWS[[2, 3, 4]] - ROWS[[0, 6, 1]], ("C3-F3", "Cz-Pz", "C4-F4")),
    "unknown names": (ROWS[[2, 3, 4, 6]], ("1", "2", "3", "5")),
}


@cache
def trained(method):
    return fit(method, demo("train"))


def scorer(method):
    return METHODS[method].recipes["joint"].load("Scorer")(trained(method), RATE, STEP)


def windows(signal, first, stop):
    return signal[:, first * STEP : (stop - 1) * STEP + RATE]


@each_method
def test_it_learns_the_simulated_subject(method):
    result = scores(method, trained(method), demo("test"))
    assert result["triggered_acc"] >= 0.8
    assert result["gate_auc"] >= 0.68
    assert json.loads(json.dumps(trained(method).info)) == trained(method).info


@each_method
@pytest.mark.parametrize("montage", MONTAGES)
def test_it_learns_on_any_montage(method, montage):
    train, test = (remixed(demo(part), *MONTAGES[montage]) for part in ("train", "test"))
    assert scores(method, fit(method, train), test)["triggered_acc"] >= 0.75


@each_method
def test_four_classes_and_a_short_window_give_probabilities(method):
    data = demo("train")
    labels = [replace(x, classes=x.classes + 2 * (np.arange(20) % 2)) for x in data.labels]
    data = replace(data, labels=tuple(labels), classes=("a", "b", "c", "d"))
    result = outputs(method, fit(method, data, window_s=0.4), demo("test").streams[0], window=50)
    assert result.classes.shape[1] == 4
    np.testing.assert_allclose(result.classes.sum(axis=1), 1, rtol=1e-5)
    assert 0 <= result.gate.min() < result.gate.max() <= 1
    # Classes a and c are the left hand.
    cued = demo("test").labels[0]
    right = result.classes[:, 1::2].sum(axis=1)
    said = [right[start // STEP : (stop - 50) // STEP].mean() > 0.5 for start, stop in cued.periods]
    assert np.mean(said == cued.classes) >= 0.75


@each_method
def test_cutting_the_stream_changes_nothing_so_no_window_sees_a_later_one(method):
    signal, usable = demo("test").streams[0].signal, np.ones(400, dtype=bool)
    usable[[0, 1, 2, 77, *range(200, 241)]] = False
    whole, score = scorer(method)(windows(signal, 0, 400), usable), scorer(method)
    edges = [*range(60), 64, 199, 205, 230, 399, 400]
    cuts = pairwise(edges)
    parts = [score(windows(signal, first, stop), usable[first:stop]) for first, stop in cuts]
    np.testing.assert_allclose(np.concatenate(parts), whole, atol=1e-6)


@each_method
def test_signal_without_labels_is_not_learnt_from(method):
    data = demo("train")
    data = replace(
        data, labels=(data.labels[0].within([(0, 3000), (9000, 10**9)]), *data.labels[1:])
    )
    spoilt = data.streams[0].signal.copy()
    spoilt[:, 3000:9000] *= 50
    other = replace(data, streams=(replace(data.streams[0], signal=spoilt), *data.streams[1:]))
    first, second = fit(method, data), fit(method, other)
    for name, array in first.arrays.items():
        # As when live, that signal enters SWPC+'s running estimates, which three read-outs see.
        if method != "swpc_plus" or name not in ("classifier", "fixed_classifier", "change"):
            np.testing.assert_array_equal(array, second.arrays[name])


@each_method
def test_a_window_longer_than_the_trials_is_refused(method):
    with pytest.raises(SwpcError, match=r"demo 1: no training trial of left_hand.*window_s \(4.5"):
        fit(method, demo("train"), window_s=4.5)


def test_scoring_needs_only_numpy_and_fitting_no_torch():
    program = f"""
import sys
from swpc_core.methods import METHODS
for name in {NAMES}: METHODS[name].recipes["joint"].load("Scorer")
assert not {{"scipy", "sklearn", "mne"}} & set(sys.modules)
for name in {NAMES}: METHODS[name].recipes["joint"].load("fit")
assert "torch" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", program], check=True)
