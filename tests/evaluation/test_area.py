"""The net-hit area, on gates whose curve is known."""

import numpy as np
import pytest

from swpc_core.scoring.scores import judge
from swpc_core.signals.labels import make_labels
from swpc_core.signals.recording import Cue
from swpc_core.signals.windows import Timing
from swpc_core.swpc.rule import Outputs, Rule

TIMING, CLASSES = Timing(10, 10, 1), ("a", "b")
CUES = [Cue(20.0 + 20 * n, 4.0, CLASSES[n % 2]) for n in range(4)]
LABELS = make_labels(CUES, CLASSES, np.ones(1000, bool), 10, rest_s=3, gap_s=0, max_rest_s=None)


def scores(in_trials, at_rest, threshold=0.5, warp=lambda gate: gate):
    """Each trial, and the rest, has brief peaks of these heights. The last trial's is wrong."""
    gate, classes = np.zeros(991), np.tile([1.0, 0.0], (991, 1))
    for number, height in enumerate(in_trials):
        gate[210 + 200 * number] = height
    classes[410] = [0, 1]
    gate[30 : 30 + 25 * len(at_rest) : 25] = at_rest
    rule = Rule(threshold, averaging=False, dwell=1, refractory=20)
    outputs = Outputs(warp(gate), classes, np.ones(991, bool))
    return judge("swpc", [outputs], [rule], [LABELS], TIMING, 0.5, classes=CLASSES)


def test_each_threshold_weighs_by_the_rates_that_it_covers_on_a_log_scale():
    found = scores([0.95, 0.85, 0.65, 0.55], [0.9, 0.8, 0.7, 0.6, 0.5, 0.4])
    edges = np.clip(np.arange(7) / found["rest_minutes"], 0.5, 4)
    net_hits = np.array([1, 2, 2, 3, 2, 2]) / 4  # with 0, 1, 2 ... false commands
    assert found["net_hit_area"] == pytest.approx(net_hits @ np.diff(np.log(edges)) / np.log(8))


def test_neither_the_methods_own_threshold_nor_the_gates_scale_matters():
    peaks = [0.95, 0.85, 0.65, 0.55], [0.9, 0.6]
    area = scores(*peaks)["net_hit_area"]
    assert scores(*peaks, threshold=0.99, warp=lambda gate: gate**8)["net_hit_area"] == area > 0


def test_a_gate_that_cannot_keep_any_budget_scores_nothing():
    found = scores([1, 1, 1], [1] * 6)
    assert (found["net_hit_rate"], found["net_hit_area"]) == (0.75, 0)
