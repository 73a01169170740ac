"""Streams of one minute of rest and then trials, with a window each second."""

from dataclasses import replace

import numpy as np
import pytest

from swpc_core.errors import SwpcError
from swpc_core.scoring.calibration import (
    OutOfFold,
    calibrate,
    fixed_rule,
    most_informed_threshold,
    within_budget,
)
from swpc_core.settings.settings import Settings
from swpc_core.signals.labels import Labels, as_spans
from swpc_core.signals.windows import Timing
from swpc_core.swpc.rule import NEVER, Outputs, Rule, decide

RULE = Rule(NEVER, False, dwell=1, refractory=2)


def held_out(at_rest, trials=((0.95,),)):
    """Rest is padded with zeros to a minute. Every trial is of class 0, and is recognised."""
    parts = [np.pad(at_rest, (0, 60 - len(at_rest))), *(np.pad(gate, (0, 2)) for gate in trials)]
    edges, gate = np.cumsum([len(part) for part in parts]), np.concatenate(parts)
    periods = np.column_stack([edges[:-1], edges[1:]])
    labels = Labels(periods, np.zeros(len(trials), int), periods * 0, as_spans([0, 60]))
    outputs = Outputs(gate, np.tile([0.9, 0.1], (len(gate), 1)), gate >= 0)
    return OutOfFold.of([outputs], [labels], Timing(1, 1, 1), grace_s=0)


def false_commands(rule, held):
    return [int(at) for at in decide(held.outputs[0], rule).commands if at < 60]


def pure_rest(*gates):
    outputs = [Outputs(gate, np.tile([0.9, 0.1], (len(gate), 1)), gate >= 0) for gate in gates]
    none = as_spans([])
    labels = [Labels(none, np.zeros(0, int), none, as_spans([0, len(gate)])) for gate in gates]
    return OutOfFold.of(outputs, labels, Timing(1, 1, 1), grace_s=0)


@pytest.mark.parametrize(("budget", "minutes"), [(2, 1), (2, 2), (1, 6)])
def test_the_budget_holds_on_the_rest_that_was_seen_and_on_average_on_new_rest(budget, minutes):
    rng, rule, expected = np.random.default_rng(0), replace(RULE, refractory=1), []
    for _ in range(80):
        gate = rng.random(60 * minutes)
        threshold = within_budget(rule, pure_rest(gate), budget).threshold
        assert (gate >= threshold).sum() <= budget * minutes
        expected.append(60 * (1 - threshold))
    assert 0.75 * budget < np.mean(expected) < 1.15 * budget


def test_a_budget_of_zero_gives_no_false_command_even_if_the_gate_saturates():
    for top in (0.9, 1):
        held = held_out([top, 0, 0] * 10)
        assert false_commands(within_budget(RULE, held, 0), held) == []


def test_quiet_pauses_dont_make_up_for_restless_pure_rest():
    cued, gate = held_out([0.1, 0, 0] * 20), np.linspace(0.2, 0.9, 60)
    runs = [cued] * 9 + [pure_rest(gate)]
    truth = {
        key: np.concatenate([vars(run.truth)[key] for run in runs])
        for key in ("credited", "since_cue_s", "resting", "sham", "ignored")
    }
    held = OutOfFold(
        [run.outputs[0] for run in runs],
        replace(cued.truth, **truth),
        np.concatenate([run.uncued for run in runs]),
        cued.inside_s,
    )
    assert 1 <= len(decide(held.outputs[-1], within_budget(RULE, held, 2)).commands) <= 2


def test_a_longer_dwell_wins_by_fewer_wrong_commands_with_the_same_hits():
    held = held_out([0.5, 0, 0] * 20, trials=[(0.9,) * 4] * 20)
    for trial in range(10):  # these start with the wrong class, and never get it right
        held.outputs[0].classes[60 + 6 * trial : 66 + 6 * trial] = 0.1, 0.9
        held.outputs[0].gate[62 + 6 * trial : 66 + 6 * trial] = 0
    assert within_budget(replace(RULE, longest_dwell=3), held, 2).dwell == 3


def test_the_threshold_stays_strict_if_a_lower_one_adds_only_wrong_commands():
    held = held_out(np.linspace(0.3, 0.8, 60), trials=[(0.9,)] * 10 + [(0.78,)] * 10)
    assert within_budget(RULE, held, 4).threshold < 0.78
    held.outputs[0].classes[90:] = 0.1, 0.9
    assert within_budget(RULE, held, 4).threshold > 0.78


def test_too_little_rest_for_the_budget_is_noted(caplog):
    within_budget(RULE, held_out([0.5]), 2)
    assert not caplog.text
    within_budget(RULE, held_out([0.5]), 0.5)
    assert "60 s is too little rest" in caplog.text
    assert "at least 180 s" in caplog.text


def test_the_dwell_grows_to_tell_imagery_from_brief_peaks():
    held = held_out([0.9, 0.9, 0, 0] * 10, trials=[(0.6,) * 5] * 3)
    fixed, free = (within_budget(replace(RULE, longest_dwell=n), held, 2) for n in (0, 4))
    assert (fixed.dwell, decide(held.outputs[0], fixed).commands.size) == (1, 0)
    assert free.dwell == 4
    assert decide(held.outputs[0], free).commands.tolist() == [63, 70, 77]


def test_a_command_waits_for_a_class_that_leads_the_runner_up():
    classes = np.array([[0.5, 0.45, 0.05], [0.45, 0.3, 0.25], [0.3, 0.1, 0.6]])
    rule = Rule(0.5, False, 1, 1, confidence=0.2)
    assert decide(Outputs(np.ones(3), classes, np.ones(3, bool)), rule).commands.tolist() == [2]


def test_only_a_budget_changes_the_dwell():
    settings, held = Settings(), held_out([0.1, 0.2, 0.3] * 20, trials=[(0.6, 0.7)] * 3)
    paper = calibrate("swpc", settings, Timing(125, 125, 10))
    assert (paper.threshold, paper.dwell, paper.refractory, paper.confidence) == (0.2, 4, 25, 0)
    labels = Labels(*(as_spans([60, 64]), np.zeros(1, int), as_spans([0, 0]), as_spans([0, 60])))
    assert calibrate("cec", settings, Timing(12.5, 1, 1), held.outputs, [labels]).dwell == 4
    assert fixed_rule("cec", settings, 0.08).longest_dwell == paper.longest_dwell == 19


def test_cec_takes_the_threshold_with_most_true_less_false_positives():
    # Half of the windows in trials are padding. Above 0.2, the others pass with 1/60 of rest.
    held = held_out([0.8, *[0.2] * 59], trials=[(0.5, 0.6)] * 3)
    assert 0.2 < most_informed_threshold(held) <= 0.5


def test_calibration_needs_rest():
    held = held_out([0.5])
    restless = replace(held, truth=replace(held.truth, resting=np.zeros_like(held.truth.resting)))
    with pytest.raises(SwpcError, match="no rest"):
        within_budget(RULE, restless, 2)


@pytest.mark.parametrize("blocked", [False, True])
@pytest.mark.parametrize(
    ("classes", "trial_s", "dwell"),
    [((1.0,), 5, 7), *(((0.9, 0.1), *pair) for pair in [(2, 7), (4, 10), (5, 13), (9, 13)])],
)
def test_the_usual_dwell_follows_the_trials_length_but_not_for_a_switch(
    classes, trial_s, dwell, blocked
):
    timing, starts = Timing(sfreq=125, window=125, step=10), 7500 + 1500 * np.arange(20)
    periods = np.column_stack([starts, starts + 125 * trial_s])
    labels = Labels(periods, np.zeros(20, int), periods * 0, as_spans([0, 7500]))
    ends = timing.ends(3800)
    usable = (ends < 7500) | (ends % 1500 < 300) | (not blocked)
    outputs = Outputs(0.9 * (ends > 7500), np.tile(classes, (len(ends), 1)), usable)
    held = OutOfFold.of([outputs], [labels], timing, grace_s=0)
    assert within_budget(replace(RULE, longest_dwell=20), held, 2).dwell == dwell
