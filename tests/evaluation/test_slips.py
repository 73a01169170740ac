"""Ordinary slips in a recording or a call leave the scores right."""

from dataclasses import replace

import mne
import numpy as np
import pytest
from lab_files import CLASSES, QUICK, fitted, make_raw, make_rest, restless

import swpc_core
from swpc_core.signals.channels import around_motor_cortex


def marked(raw, *spans):
    return raw.set_annotations(raw.annotations + mne.Annotations(*zip(*spans, strict=True)))


def test_trials_under_a_bad_span_are_neither_trained_on_nor_scored(caplog):
    raw = make_raw(24, seed=1)
    spoilt = np.flatnonzero(np.arange(24) % 4 < 2)
    names = raw.annotations.description
    names[spoilt] = np.where(names[spoilt] == "769", "770", "769")
    marked(raw, *((onset + 1, 3, "BAD_hand") for onset in raw.annotations.onset[spoilt]))
    scores = swpc_core.fit(raw, CLASSES, (0, 4), settings=QUICK).cross_validation
    assert (scores["n_trials"], scores["triggered_acc"]) == (12, 1)
    assert "leaving out 12 trials that lie mostly in BAD spans" in caplog.text
    all_bad = marked(make_raw(2, seed=2), (0, 21, "BAD"))
    assert swpc_core.evaluate(fitted(), [raw, all_bad])["n_trials"] == 12


def test_a_long_break_is_not_rest(caplog):
    parts = make_raw(4, seed=1), make_rest(90), make_raw(4, seed=2)
    raw = mne.concatenate_raws(list(parts), verbose="error")
    raw.set_annotations(raw.annotations[np.isin(raw.annotations.description, ["769", "770"])])
    raw.annotations.duration[3] = 100  # as a label that is held until the next
    marked(raw, (80, 1, "BAD_blink"))
    for scores in (
        swpc_core.fit(raw, CLASSES, (0, 4), settings=QUICK).cross_validation,
        swpc_core.evaluate(fitted(), raw),
        swpc_core.score([(70, "left")], raw, CLASSES, (0, 4)),
    ):
        assert scores["n_trials"] == 8 and 0.4 < scores["rest_minutes"] < 0.6
    assert scores["false_commands"] == 0 and "a break, and isn't scored (33–128 s)" in caplog.text
    assert swpc_core.score([(70, "left")], raw, CLASSES, (0, 4), max_rest_s=120)["false_commands"]
    vouched = marked(raw, (37, 90, "baseline"))
    assert swpc_core.score([(70, "left")], vouched, CLASSES, (0, 4))["false_commands"]


def test_the_share_of_ignored_trials_that_draw_a_command():
    raw = marked(make_raw(8, seed=1), (0, 2, "pause"))
    commands = [(6, "go"), (7, "go"), (14, "go"), (25.4, "go"), (42, "go")]
    scores = swpc_core.score(commands, raw, {"go": 770}, (0, 4), ignore=[769, "pause"])
    assert (scores["ignored_rate"], scores["n_ignored"], scores["false_commands"]) == (2 / 4, 4, 1)
    assert swpc_core.evaluate(restless(), raw, {"right": 770}, ignore=769)["ignored_rate"] == 1


def test_hum_at_either_mains_frequency_is_notched_unless_one_is_given():
    raw = make_raw(2, seed=1)

    def gate(hum_hz, mains_hz):
        stream = replace(fitted(), mains_hz=mains_hz).stream()
        stream.push(raw.get_data() * 1e6 + 2000 * np.sin(2 * np.pi * hum_hz * raw.times))
        return stream.latest.outputs.gate

    assert fitted().mains_hz is None
    assert gate(60, None) == pytest.approx(gate(60, 60), abs=0.05)
    assert gate(50, None) == pytest.approx(gate(50, 50), abs=0.05)
    assert gate(50, None) != pytest.approx(gate(50, 60), abs=0.05)


def test_a_budget_that_is_only_in_the_settings_leaves_a_method_its_own_rule():
    given = make_raw(6), CLASSES, (0, 4)
    how = {"method": "song2022", "settings": QUICK | {"false_per_min": 3}}
    assert swpc_core.fit(*given, **how).cross_validation["threshold"] == 0.5
    assert swpc_core.fit(*given, **how, false_per_min=3).cross_validation["threshold"] != 0.5


def test_motor_electrodes_are_kept_among_names_that_say_nothing():
    names = [*(f"E{number}" for number in range(200)), "Fp1", "C3", "CP4", "C4"]
    assert {names[row] for row in around_motor_cortex(names, 8)} >= {"C3", "CP4", "C4"}


def test_where_names_say_nothing_the_training_data_choose_the_channels():
    raw = make_raw(12)
    signal = np.random.default_rng(1).normal(0, 1e-5, (30, raw.n_times))
    signal[[11, 23]] = raw.get_data(["C3", "C4"])
    info = mne.create_info([f"E{number}" for number in range(30)], 128, "eeg")
    unnamed = mne.io.RawArray(signal, info, verbose="error").set_annotations(raw.annotations)
    decoder = swpc_core.fit(
        unnamed, CLASSES, (0, 4), settings=QUICK | {"swpc_plus": {"channels": 4}}
    )
    assert {"E11", "E23"} <= set(decoder.channels_read)
