"""Scores on a stream of one sample a second, whose windows of 2 s end at 2, 3, … 40 s."""

import numpy as np
import pytest
from sklearn.metrics import matthews_corrcoef, roc_auc_score

from swpc_core.scoring.scores import chance_levels, decode_runs, score
from swpc_core.scoring.truth import UNKNOWN, lay_out
from swpc_core.signals.labels import make_labels
from swpc_core.signals.recording import Cue
from swpc_core.signals.windows import Timing
from swpc_core.swpc.rule import Outputs, Rule

CUES = [Cue(5, 5, "a"), Cue(15, 5, "b"), Cue(25, 5, "a"), Cue(33, 4, None)]
LABELS = make_labels(CUES, "ab", np.ones(40, bool), 1, rest_s=3, gap_s=1, max_rest_s=None)
ENDS = np.arange(2, 41)
A, B = 0.9, 0.1


def decoded(passing, runs=1, refractory=1, by_events=False):
    """`passing` maps the ends of the windows that pass to their probability of class a."""
    gate = np.where(np.isin(ENDS, list(passing)), 0.8, 0.0)
    first = np.array([passing.get(end, 0.5) for end in ENDS])
    outputs = [Outputs(gate, np.stack([first, 1 - first], axis=1), gate >= 0)] * runs
    rules = [Rule(0.2, False, 1, refractory)] * runs
    truth = lay_out([LABELS] * runs, [len(ENDS)] * runs, Timing(1, 2, 1), grace_s=1)
    return decode_runs(outputs, rules, by_events), truth


def scores(passing, **options):
    return score(*decoded(passing, **options))


@pytest.mark.parametrize(
    ("passing", "acc"),
    [
        ({7: B, 10: A}, 1 / 3),  # the last passing window is right
        ({7: A, 10: B}, 0),  # it is wrong
        ({}, 0),  # there is none
        ({6: A, 11: A}, 0),  # these straddle the period's ends
        ({7: A, 11: B, 17: B, 30: A}, 1),
    ],
)
def test_acc(passing, acc):
    assert scores(passing)["acc"] == pytest.approx(acc)


def test_cec_is_scored_by_its_last_event():
    passing = {7: A, 8: B}
    assert [scores(passing, by_events=flag)["acc"] for flag in (True, False)] == [1 / 3, 0]


def test_triggered_acc_averages_probabilities_rather_than_votes():
    passing = {7: 0.4, 8: 0.4, 9: 0.9, 17: 0.6, 18: 0.6, 19: 0.0, 27: 0.1}
    assert scores(passing)["triggered_acc"] == pytest.approx(2 / 3)


def test_identification():
    found = scores({7: A, 8: A, 17: A, 18: A, 14: A})
    assert (found["mi_recall"], found["rest_specificity"]) == pytest.approx((2 / 3, 2 / 3))
    assert scores({7: A, 8: A})["identification_acc"] == pytest.approx(4 / 6)


@pytest.mark.parametrize("runs", [1, 2])
def test_the_self_paced_scores(runs):
    passing = {
        **{3: A, 5: A, 12: B},  # false; the window that ends on the cue holds no imagery
        **{7: A, 9: B, 11: A},  # a hit after 2 s, and two repeats, the last in the grace
        **{16: A, 19: B},  # wrong, and a repeat that is too late to mend it
        **{31: A},  # a hit after 6 s
        **{35: A, 38: A},  # in imagery that is no target, and in its grace
    }
    found = scores(passing, runs=runs)
    resting = len([2, 3, 4, 5, 12, 13, 14, 15, 22, 23, 24, 25, 32, 33, 39, 40])
    expected = {
        "hit_rate": 2 / 3,
        "wrong_rate": 1 / 3,
        "repeats": 1,
        "delay_s": 4,
        "false_commands": 3 * runs,
        "rest_minutes": runs * resting / 60,
        "false_per_min": 3 / resting * 60,
        "rest_open": 3 / resting,
        "n_trials": 3 * runs,
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected)


def test_without_a_hit_there_is_no_delay():
    assert "delay_s" not in scores({})


def test_auc_and_mcc_match_scikit_learn():
    rng = np.random.default_rng(0)
    gate, classes = rng.random(39).round(1), rng.dirichlet([1, 1], 39)
    truth = decoded({})[1]
    result = decode_runs(
        [Outputs(gate, classes, gate >= 0)], [Rule(0.5, True, 1, 1)], by_events=False
    )
    known = truth.state != UNKNOWN
    assert ENDS[truth.state == 1].tolist() == [17, 18, 19, 20]
    assert ENDS[~known].tolist() == [6, 11, 16, 21, 26, 31, 34, 35, 36, 37, 38]
    found = score(result, truth)
    assert found["gate_auc"] == pytest.approx(roc_auc_score(truth.state[known] >= 0, gate[known]))
    mcc = matthews_corrcoef(truth.state[known], result.predictions[known])
    assert found["nmcc"] == pytest.approx((mcc + 1) / 2)


def test_a_perfect_decoder_is_at_chance_once_shifted_and_permuted():
    passing = {end: A for end in (7, 8, 9, 10, 27, 28, 29, 30)} | {e: B for e in range(17, 21)}
    found, chance = scores(passing), chance_levels(*decoded(passing), shifts=400)
    assert (found["acc"], found["gate_auc"], found["nmcc"]) == pytest.approx((1, 1, 1))
    assert (chance["chance_gate_auc"], chance["chance_nmcc"]) == pytest.approx((0.5, 0.5), abs=0.04)
    assert 0.25 < chance["chance_acc"] < 0.5
    assert chance["chance_rest_open"] == pytest.approx(12 / 34, abs=0.04)
