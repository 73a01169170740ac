from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lab_files import CHANNELS, fitted, make_raw, restless

from swpc_core.errors import SwpcError
from swpc_core.signals.recording import Recording
from swpc_lab.live.outlets import TimedCommand
from swpc_lab.live.receiver import Amplifier, Connection

RATE = 250
SIGNAL = make_raw(3, seed=1, sfreq=RATE).get_data() * 1e6
STAMPS = 500 + np.arange(SIGNAL.shape[1]) / RATE


def batch(decoder, signal):
    return decoder.commands(Recording("run", signal, RATE, CHANNELS))


def outline(commands):
    return [(round(command.time_s, 6), command.label) for command in commands]


def feed(signal, stamps, size=25):
    """The timeline, and the commands, when chunks arrive as their last sample is due."""
    connection = Connection(Amplifier(RATE, CHANNELS, range(4), simulated=False), "amp")
    stream, found = restless().stream(RATE, CHANNELS), []
    for start in range(0, len(stamps), size):
        part = slice(start, start + size)
        samples = connection.feed(signal[:, part], stamps[part], now=STAMPS[part][-1] - 500)
        commands = stream.push(samples)
        found += [TimedCommand(c, connection.timeline.due(c.time_s)) for c in commands]
    return connection.timeline, found


@pytest.mark.parametrize("method", ["swpc_aligned", "swpc_plus", "cec"])
@settings(derandomize=True, deadline=None, database=None, max_examples=12)
@given(
    sizes=st.lists(st.integers(0, 30) | st.integers(0, 3000), max_size=8),
    fault_at=st.integers(0, SIGNAL.shape[1]),
    fault=st.sampled_from([np.nan, 0.0]),
)
def test_any_chunking_gives_the_batch_commands(method, sizes, fault_at, fault):
    decoder, signal = fitted(method), SIGNAL.copy()
    signal[:, fault_at : fault_at + 100] = fault
    cuts = np.cumsum([1, *sizes, 97] * 100)
    stream = decoder.stream(RATE, CHANNELS)
    chunks = np.split(signal, cuts[cuts < signal.shape[1]], axis=1)
    commands = [command for chunk in chunks for command in stream.push(chunk)]
    expected = batch(decoder, signal)
    assert expected
    assert outline(commands) == outline(expected)
    probabilities = [command.probability for command in expected]
    assert [command.probability for command in commands] == pytest.approx(probabilities, abs=1e-4)


@pytest.mark.parametrize("gain", [300, 1 / 300])
def test_a_start_on_another_scale_does_not_become_the_alignments_reference(gain):
    def gate_after(signal):
        stream = replace(fitted("swpc_aligned"), monitored=False).stream(RATE, CHANNELS)
        stream.push(signal)
        times_s = stream.latest.times_s
        return stream.latest.outputs.gate[(times_s > 6.5) & (times_s < 8)]

    scaled = SIGNAL.copy()
    scaled[:, : 4 * RATE] *= gain
    assert gate_after(scaled).std() > 0.1 * gate_after(SIGNAL).std()


@pytest.mark.parametrize("fault", [np.nan, np.inf, 0.0, 1e4])
@pytest.mark.parametrize("rows", [[1, 2], [0, 1, 2, 3]])
def test_faulty_signal_gives_no_command_even_with_the_gate_always_open(fault, rows):
    signal = SIGNAL.copy()
    signal[rows, 10 * RATE : 20 * RATE] = fault
    times = np.array([c.time_s for c in batch(restless(), signal)])
    assert not ((times > 10.3) & (times < 21)).any()
    assert (times < 10).any() and (times > 21).any()


@pytest.mark.parametrize("factor", [1e3, 1e-3])
def test_a_signal_on_another_scale_is_refused_even_after_a_misleading_start(factor):
    signal = SIGNAL * factor
    signal[:, : 2 * RATE] = SIGNAL[:, : 2 * RATE]
    with pytest.raises(SwpcError, match=r"run: its amplitude is .* times the training data's"):
        batch(fitted(), signal)


def test_a_chunk_of_the_wrong_shape_is_refused():
    with pytest.raises(SwpcError, match=r"must be \(channels, samples\)"):
        fitted().stream().push(SIGNAL.T)


@pytest.mark.parametrize("factor", [1, 1e6, 1e-6])
def test_a_connection_gives_the_batch_commands_on_time_whatever_the_unit(factor):
    timeline, found = feed(SIGNAL * factor, STAMPS)
    expected = batch(restless(), SIGNAL)
    assert outline([timed.command for timed in found]) == outline(expected)
    assert [timed.due for timed in found] == pytest.approx([c.time_s for c in expected], abs=0.015)
    assert timeline.dropouts == 0


def test_a_flat_start_does_not_settle_the_unit():
    signal = SIGNAL * 1e-6
    signal[:, : 3 * RATE] = 0
    assert 4 < feed(signal, STAMPS)[1][0].due < 6


@pytest.mark.parametrize("jump_s", [0.4, 3600, -400])
def test_no_window_joins_the_two_sides_of_a_dropout(jump_s):
    stamps = STAMPS + jump_s * (STAMPS >= 511.01)
    timeline, found = feed(SIGNAL, stamps)
    due = np.array([timed.due for timed in found])
    assert timeline.dropouts == 1
    assert not ((due > 11.01) & (due < 12.5)).any()
    assert (due > 12.5).sum() >= 7
    assert timeline.lag_s(STAMPS[-1] - 500) == pytest.approx(0, abs=0.01)
