"""Whole decoders under simulated faults."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from simulated_faults import CHANNELS, SFREQ, any_faults, as_raw, faulty, runs

import swpc_core
from swpc_core.errors import SwpcError
from swpc_core.settings.datasets import Fault
from swpc_lab.cli.main import main
from swpc_lab.quality.limits import LIMITS

CLASSES = {"left_hand": "left_hand", "right_hand": "right_hand"}
QUICK = {"calibration": {"folds": 2}, "scoring": {"chance_shifts": 1}}
OLD = Path(__file__).parents[1] / "frozen/format1/decoders/swpc_plus.swpc"
BURST = Fault(kind="noise", start_s=25, length_s=10)
DEAD = Fault(kind="flat", channels=["C3"], start_s=25)


@cache
def fitted(channels=8, subject=1):
    given = QUICK | {"swpc_plus": {"channels": channels}}
    return swpc_core.fit(map(as_raw, runs(subject)[:3]), CLASSES, (0, 4), settings=given)


@cache
def evaluate(*faults, subject=1):
    tests = [as_raw(faulty(*faults, run=n, subject=subject)) for n in (3, 4)]
    return swpc_core.evaluate(fitted(subject=subject), tests)


def times(decoder, run):
    return np.array([command.time_s for command in decoder.commands(run)])


@settings(derandomize=True, deadline=None, database=None, max_examples=8)
@given(any_faults, st.lists(st.integers(0, 30) | st.integers(0, 3000), max_size=8), st.booleans())
def test_any_chunking_gives_the_same_commands(faults, sizes, old):
    decoder = (swpc_core.load(OLD) if old else fitted()).with_threshold(0.3)
    run, cuts = faulty(*faults, seconds=45), np.cumsum([1, *sizes, 197] * 60)
    stream = decoder.stream(SFREQ, CHANNELS)
    chunks = np.split(run.signal, cuts[cuts < run.signal.shape[1]], axis=1)
    commands, expected = [c for chunk in chunks for c in stream.push(chunk)], decoder.commands(run)
    assert expected
    assert [(c.time_s, c.label) for c in commands] == [(c.time_s, c.label) for c in expected]


@pytest.mark.parametrize(
    "fault",
    [
        Fault(kind="first_sample"),
        Fault(kind="spike", channels=["C4"], start_s=2),
        Fault(kind="loose", channels=["Cz"], start_s=1),
        Fault(kind="flat", channels=["F3", "P4"]),
    ],
)
def test_the_hits_survive(fault):
    """Pooled, since one person's few false commands move by up to four either way."""
    clean, scores = (
        pd.DataFrame(evaluate(*faults, subject=n) for n in range(1, 7)) for faults in ([], [fault])
    )
    assert scores["hit_rate"].mean() >= 0.8 * clean["hit_rate"].mean() > 0.4
    assert scores["false_commands"].mean() <= clean["false_commands"].mean() + 1


@pytest.mark.parametrize("old", [False, True])
def test_a_burst_gives_no_command_with_the_gate_open_and_decoding_resumes(old):
    decoder = swpc_core.load(OLD) if old else fitted()
    decoder = replace(decoder, rule=replace(decoder.rule, threshold=0, confidence=0))
    fired = times(decoder, faulty(BURST, seconds=45))
    assert 35 < fired[fired > 25.1][0] < 39


def test_blocked_trials_are_misses_and_blocked_rest_is_no_rest():
    clean, scores = evaluate(), evaluate(Fault(kind="missing", start_s=50))
    assert scores["n_trials"] == clean["n_trials"] == 24
    assert (clean["blocked"], scores["blocked"]) == pytest.approx((0, 0.5), abs=0.03)
    assert scores["hit_rate"] <= 0.5 and scores["triggered_acc"] <= 0.5
    assert scores["rest_minutes"] == pytest.approx(clean["rest_minutes"] / 2, rel=0.1)


def test_a_channel_that_is_not_read_may_be_anything_or_absent():
    decoder = fitted(5)
    unread = [name for name in CHANNELS if name not in decoder.channels_read]
    expected = swpc_core.decode(decoder, as_raw(runs()[3])).onset
    ruined = as_raw(faulty(Fault(kind="loose", channels=unread, noise_uv=1e6)))
    assert len(unread) >= 3 and len(expected)
    for raw in (ruined, ruined.copy().drop_channels(unread)):
        assert np.array_equal(swpc_core.decode(decoder, raw).onset, expected)


def test_an_excluded_or_absent_channel_is_rebuilt_whatever_it_holds(caplog):
    raw = as_raw(runs()[3])
    expected = swpc_core.decode(fitted(), raw, exclude="c3").onset
    assert len(expected) and "C3 is excluded at 0–" in caplog.text
    railed = as_raw(faulty(Fault(kind="railed", channels=["C3"], start_s=9)))
    assert np.array_equal(swpc_core.decode(fitted(), railed, exclude=["C3"]).onset, expected)
    assert np.array_equal(swpc_core.decode(fitted(), raw.drop_channels("C3")).onset, expected)
    assert "C3 is missing at 0–" in caplog.text
    with pytest.raises(SwpcError, match="missing channel C3, C4"):
        swpc_core.decode(fitted(), raw.drop_channels("C4"))
    assert len(swpc_core.decode(fitted(), raw, exclude=["C3", "C4"])) < 3 * len(expected)


@pytest.mark.parametrize(
    ("exclude", "fault", "message"),
    [
        ("C33", DEAD, "no channel 'C33'"),
        (CHANNELS[:3], DEAD, "F3, F4, C3 are excluded; too many channels are bad"),
        ((), Fault(kind="flat", channels=CHANNELS[:3]), "nothing to decode: .*C3 are flat"),
        ((), Fault(kind="missing"), "nothing to decode: .* are missing"),
    ],
)
def test_nothing_to_decode_is_an_error_that_names_the_cause(exclude, fault, message):
    for function in (swpc_core.decode, swpc_core.evaluate):
        with pytest.raises(SwpcError, match=message):
            function(fitted(), as_raw(faulty(fault, seconds=30)), exclude=exclude)


def test_a_stream_names_a_bad_channel_with_the_time(caplog):
    stream = fitted().stream(SFREQ, CHANNELS, "amp")
    stream.push(faulty(DEAD, seconds=30).signal)
    assert stream.channel_states == dict.fromkeys(CHANNELS, "good") | {"C3": "flat"}
    assert caplog.messages == ["amp, at 25 s: C3 is flat; rebuilt from the others"]


def test_an_old_decoder_rebuilds_only_a_channel_that_it_has_seen_working():
    decoder = swpc_core.load(OLD).with_threshold(0)
    assert (decoder.limits.loud, decoder.reference) == ((25, 40), None)
    assert (times(decoder, faulty(DEAD)) > 30).sum() > 5
    dead = faulty(Fault(kind="flat", channels=["C3"]), seconds=30)
    with pytest.raises(SwpcError, match="C3 is flat; this decoder file is too old"):
        decoder.commands(dead)
    renewed = decoder.with_reference([runs()[0]])
    assert renewed.limits == LIMITS and len(renewed.commands(dead)) > 5


def test_a_decoder_file_keeps_its_own_limits_and_reference(tmp_path):
    strict = replace(fitted(), limits=replace(LIMITS, settle_s=5))
    strict.save(tmp_path / "a.swpc")
    run = faulty(Fault(kind="missing", start_s=10, length_s=1), DEAD, seconds=45)
    gates = [
        d.trace(run).windows.outputs.gate for d in (swpc_core.load(tmp_path / "a.swpc"), strict)
    ]
    assert np.array_equal(*gates)
    assert (gates[0] < 0).sum() > 2 * (fitted().trace(run).windows.outputs.gate < 0).sum()
    replace(strict, limits=replace(LIMITS, block_s=0)).save(tmp_path / "a.swpc")
    with pytest.raises(SwpcError, match=r"damaged.*limits\.block_s"):
        swpc_core.load(tmp_path / "a.swpc")


def test_the_commands_name_and_leave_out_a_dead_channel(tmp_path, capsys, caplog, monkeypatch):
    monkeypatch.chdir(tmp_path)
    as_raw(faulty(Fault(kind="flat", channels=["Pz"]), BURST, run=0)).save("a_raw.fif")

    def run(line):
        assert not main(line.split())
        return "".join(capsys.readouterr()) + caplog.text

    assert "Pz  flat for most of the time" in run("inspect a_raw.fif")
    classes = "--classes left=left_hand,right=right_hand --imagery 0:4"
    said = run(f"fit a_raw.fif {classes} --method cec --out a.swpc")
    assert "leaving out Pz (flat)" in said and "Channels: F3, F4, C3, Cz, C4, P3, P4\n" in said
    assert swpc_core.load("a.swpc").cross_validation["blocked"] > 0.05
    as_raw(faulty(Fault(kind="flat", channels=["Pz"]), seconds=40)).save("b_raw.fif")
    for command in ("decode", "evaluate"):
        assert "F4 is excluded" in run(f"{command} a.swpc b_raw.fif --exclude Pz,F4")
        caplog.clear()
