"""Streams of one minute of rest and then trials, with a window each second."""

from dataclasses import replace

import numpy as np
import pytest

from swpc_core.config.settings import Settings
from swpc_core.data.labels import Labels, as_spans
from swpc_core.decisions.outputs import Outputs
from swpc_core.decisions.rule import NEVER, Rule, decide
from swpc_core.decisions.windows import Timing
from swpc_core.errors import SwpcError
from swpc_core.evaluation.calibration import (
    OutOfFold,
    calibrate,
    fixed_rule,
    most_informed_threshold,
    within_budget,
)
from swpc_core.evaluation.truth import lay_out

RULE = Rule(NEVER, False, dwell=1, refractory=2)


def held_out(at_rest, trials=((0.95,),)):
    """Rest is padded with zeros to a minute. Every trial is of class 0, and is recognised."""
    parts = [np.pad(at_rest, (0, 60 - len(at_rest))), *(np.pad(gate, (0, 2)) for gate in trials)]
    edges, gate = np.cumsum([len(part) for part in parts]), np.concatenate(parts)
    periods = np.column_stack([edges[:-1], edges[1:]])
    labels = Labels(periods, np.zeros(len(trials), int), periods * 0, as_spans([0, 60]))
    truth = lay_out([labels], [len(gate)], Timing(1, 1, 1), grace_s=0)
    return OutOfFold([Outputs(gate, np.tile([0.9, 0.1], (len(gate), 1)))], truth)


def false_commands(rule, held):
    return [int(at) for at in decide(held.outputs[0], rule).commands if at < 60]


@pytest.mark.parametrize(
    ("budget", "commands"), [(0, []), (1.9, []), (2, [0]), (3, [0, 3]), (4.5, [0, 3, 6])]
)
def test_the_threshold_admits_one_false_command_fewer_than_the_budget(budget, commands):
    held = held_out([0.9, 0, 0, 0.8, 0, 0, 0.7, 0, 0, 0.6])
    rule = within_budget(RULE, held, budget)
    assert false_commands(rule, held) == commands


def test_the_search_stops_at_the_first_breach_though_a_lower_threshold_would_do():
    # At 0.8 two windows fire. At 0.5 their run is unbroken, and then too unsure to fire again.
    held = held_out([0.9, 0.5, 0.5, 0.8])
    held.outputs[0].classes[:4] = [[0.7, 0.3], [0.4, 0.6], [0.3, 0.7], [0.7, 0.3]]
    rule = replace(RULE, averaging=True, confidence=0.3)
    assert false_commands(replace(rule, threshold=0.8), held) == [0, 3]
    assert false_commands(replace(rule, threshold=0.5), held) == [0]
    assert 0.8 < within_budget(rule, held, 2).threshold <= 0.9


def test_the_dwell_grows_just_enough_to_tell_imagery_from_brief_peaks():
    held = held_out([0.9, 0.9, 0, 0] * 10, trials=[(0.6,) * 5] * 3)
    fixed, free = (within_budget(replace(RULE, longest_dwell=n), held, 2) for n in (0, 4))
    assert (fixed.dwell, fixed.threshold) == (1, NEVER)
    assert free.dwell == 3
    assert decide(held.outputs[0], free).commands.tolist() == [62, 64, 69, 71, 76, 78]


def test_a_command_waits_for_a_class_that_leads_the_runner_up():
    classes = np.array([[0.5, 0.45, 0.05], [0.45, 0.3, 0.25], [0.3, 0.1, 0.6]])
    rule = Rule(0.5, False, 1, 1, confidence=0.2)
    assert decide(Outputs(np.ones(3), classes), rule).commands.tolist() == [2]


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
