"""SWPC's decision rule, on probabilities small enough to follow by hand."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from swpc_core.scoring.calibration import fixed_rule
from swpc_core.settings.settings import Settings
from swpc_core.signals.windows import usable_windows
from swpc_core.swpc.rule import (
    REST,
    Decider,
    Outputs,
    Rule,
    class_events,
    decide,
    in_windows,
)


def outputs(gate, first_class=0.9):
    p = np.broadcast_to(first_class, len(gate))
    return Outputs(np.array(gate, dtype=float), np.stack([p, 1 - p], axis=1), ~np.isnan(gate))


def test_probabilities_are_averaged_over_the_unbroken_run():
    stream = outputs([0.2, 0.9, 0.9, 0.19, 0.5, 0.5], [0.9, 0.3, 0.0, 0.9, 0.2, 0.6])
    averaged = decide(stream, Rule(0.2, True, 1, 1))
    assert averaged.probabilities[[0, 1, 2, 4, 5], 0] == pytest.approx([0.9, 0.6, 0.4, 0.2, 0.4])
    assert averaged.predictions.tolist() == [0, 0, 1, REST, 1, 1]
    assert decide(stream, Rule(0.2, False, 1, 1)).predictions.tolist() == [0, 1, 1, REST, 1, 0]


@pytest.mark.parametrize(
    ("gate", "commands"),
    [
        ("111111111111", [2, 7]),
        ("110110111000", [8]),  # a dip restarts the dwell
        ("111011111000", [2, 7]),  # but doesn't cut the refractory time short
        ("000000000000", []),
    ],
)
def test_commands_wait_for_the_dwell_and_the_refractory_time(gate, commands):
    assert decide(outputs([*map(int, gate)]), Rule(0.5, True, 3, 5)).commands.tolist() == commands


def test_an_unusable_window_never_passes():
    assert decide(outputs([np.nan, 0]), Rule(0, True, 1, 1)).predictions.tolist() == [REST, 0]
    usable = np.arange(12) != 5
    assert usable_windows(usable, window=4, step=2).tolist() == [True, False, False, True, True]


def test_times_become_whole_windows():
    assert [in_windows(s, 0.08) for s in (0, 0.24, 0.25, 2)] == [1, 3, 4, 25]


def test_cec_counts_no_dwell_across_a_dip_a_change_of_class_or_the_refractory_time():
    assert class_events(np.array([0, REST, 0, 0, 0, 0, 0, 0]), 2, 2).tolist() == [3, 7]
    assert class_events(np.array([0, 1, 0, 1, 1]), 2, 2).tolist() == [4]


def one_window_at_a_time(stream, rule):
    run, last, commands = [], -np.inf, []
    for index, (gate, classes) in enumerate(zip(stream.gate, stream.classes, strict=True)):
        run = [*run, classes] if gate >= rule.threshold else []
        if len(run) >= rule.dwell and index - last >= rule.refractory:
            last = index
            commands.append((index, np.argmax(np.mean(run, axis=0) if rule.averaging else classes)))
    return commands


@settings(derandomize=True, deadline=None)
@given(
    st.integers(0, 2**32),
    st.builds(Rule, st.floats(0, 1), st.booleans(), st.integers(1, 5), st.integers(1, 30)),
    st.sets(st.integers(1, 119)),
)
def test_any_cutting_of_a_stream_follows_the_plainly_written_rule(seed, rule, cuts):
    rng = np.random.default_rng(seed)
    stream, decider, found = outputs(rng.random(120) ** 0.3, rng.random(120)), Decider(rule), []
    for start, stop in pairwise([0, *sorted(cuts), 120]):
        decisions = decider(Outputs(*(array[start:stop] for array in vars(stream).values())))
        found += [(start + index, decisions.predictions[index]) for index in decisions.commands]
    assert found == one_window_at_a_time(stream, rule)


@pytest.mark.parametrize(("rate", "windows"), [(125, 25), (128, 25), (160, 32)])
def test_the_refractory_time_is_never_over_two_seconds(rate, windows):
    assert fixed_rule("swpc", Settings(), 10 / rate).refractory == windows
