"""Command scores on a stream of one sample a second, whose windows of 2 s end at 2, 3, … 60 s."""

import numpy as np
import pytest

from swpc_core.scoring.scores import judge
from swpc_core.signals.labels import make_labels
from swpc_core.signals.recording import Cue
from swpc_core.signals.windows import Timing
from swpc_core.swpc.rule import Outputs, Rule
from swpc_lab.cli.printing import score_table

ENDS = np.arange(2, 61)


def labels_of(cues, classes, max_rest_s=None):
    usable = np.ones(60, bool)
    return make_labels(cues, classes, usable, 1, rest_s=3, gap_s=1, max_rest_s=max_rest_s)


def judged(trials, commands, classes="ab", blocked=(), more=(), runs=1):
    """Trials of 5 s start at 5, 15, … s. `commands` maps times to classes."""
    cues = [*(Cue(5 + 10 * n, 5, name) for n, name in enumerate(trials)), *more]
    gate = np.isin(ENDS, list(commands))
    named = [classes.index(commands.get(end, classes[0])) for end in ENDS]
    run = Outputs(gate.astype(np.float32), np.eye(len(classes))[named], ~np.isin(ENDS, blocked))
    given = ([run] * runs, [Rule(0.5, False, 1, 1)] * runs, [labels_of(cues, classes)] * runs)
    return judge("swpc", *given, Timing(1, 2, 1), 1, 20, classes)


@pytest.mark.parametrize("classes", ["ab", "abc", "abcd"])
def test_a_perfect_gate_that_guesses_has_no_net_hits(classes):
    found = judged(classes, {8 + 10 * n: "a" for n in range(len(classes))}, classes)
    assert found["hit_rate"] == found["class_blind_rate"] == pytest.approx(1 / len(classes))
    assert found["net_hit_rate"] == pytest.approx(0)
    assert found["chance_triggered_acc"] == 1 / len(classes)


def test_the_number_of_classes_is_the_decoders_even_if_the_test_lacks_one():
    found = judged("aa", {8: "a", 18: "b"}, "abc")
    assert (found["net_hit_rate"], found["class_blind_rate"]) == pytest.approx((1 / 4, 1 / 3))
    assert found["n_trials[c]"] == 0 and "hit_rate[c]" not in found


def test_precision_and_confusion():
    commands = {3: "b", 7: "a", 9: "a", 17: "a", 19: "b", 37: "b", 48: "a"}
    found = judged("abab", commands, more=[Cue(45, 5, None)])
    expected = {
        "precision": 4 / 6,  # the command in the ignored span isn't counted
        **{"confusion[a,a]": 1, "confusion[a,b]": 0, "confusion[b,a]": 1, "confusion[b,b]": 1},
        **{"hit_rate[a]": 1 / 2, "precision[a]": 2 / 3, "false_commands[b]": 1},
        **{"triggered_acc[a]": 1, "triggered_acc[b]": 0, "net_hit_rate": 1 / 4},
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected)
    rows = [line.split() for line in score_table(found).splitlines()]
    assert ["Net", "hits", "25.0%", "0.0%"] in rows
    assert ["a", "trials", "1", "0", "1", "50.0%", "66.7%"] in rows


def test_a_switch_s_net_hits_are_its_hits_less_what_its_false_commands_would_bring():
    assert judged("aaaa", {8: "a"}, "a")["net_hit_rate"] == 1 / 4
    assert judged("aaaa", dict.fromkeys(ENDS, "a"), "a")["net_hit_rate"] == 0
    found = judged("aaaa", {8: "a", 18: "a", 28: "a", 50: "a"}, "a")
    assert found["net_hit_rate"] == pytest.approx(3 / 4 - found["false_per_min"] * 6 / 60)
    assert "triggered_acc" not in found and "Triggered" not in score_table(found)


def test_a_blocked_trial_is_a_miss():
    found = judged("aa", {8: "a"}, blocked=range(15, 23))
    assert (found["hit_rate"], found["triggered_acc"]) == (1 / 2, 1 / 2)
    assert found["blocked"] == pytest.approx(8 / len(ENDS))


def test_blocked_windows_are_no_probabilities():
    commands = {end: "a" for end in (*range(7, 11), *range(17, 21))}
    found = judged("aa", commands, blocked=(9, 10, 19, 20))
    assert (found["gate_auc"], found["nmcc"], found["mi_recall"]) == pytest.approx((1, 1, 1))
    assert judged("aa", commands, blocked=range(15, 23))["mi_recall"] == 1 / 2


@pytest.mark.parametrize("runs", [1, 2])
def test_a_sham_trial_counts_once_from_its_cue_to_the_end_of_the_grace(runs):
    shams = [Cue(onset, 4, None, lead_s=1, sham=True) for onset in (16, 26, 36, 46, 59)]
    commands = {16: "a", 17: "b", 31: "a", 35: "a", 42: "a"}
    found = judged("a", commands, more=shams, runs=runs)
    assert (found["sham_rate"], found["n_shams"]) == (2 / 4, 4 * runs)  # the run's end cuts one
    assert found["false_commands"] == 5 * runs


def test_sham_trials_keep_a_long_pause_from_being_taken_for_a_break():
    cues = [Cue(5, 5, "a"), *(Cue(t, 5, None, sham=True) for t in (15, 25)), Cue(35, 5, "b")]
    labels = labels_of(cues, "ab", max_rest_s=8)
    assert labels.rest.tolist() == [[0, 5], [10, 35]]
    assert labels.between(20, 60).shams.tolist() == [[25, 30]]
