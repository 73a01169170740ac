"""`swpc score`. The recording has 8 trials of 4 s, from 5 s on and 8 s apart, left first."""

import json
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest
from lab_files import CLASSES, fitted, make_raw, save
from own_methods import day, write

import swpc_core
from swpc_lab.cli.main import main

SCORE = "score commands.tsv day.edf --classes left=769,right=770 --imagery 0:4"
BY_HAND = [
    (0.7, "left"),  # false
    (6.0, "left"),  # a hit after 1 s
    (7.0, "right"),  # a repeat
    (17.4, "right"),  # a hit after 4.4 s, within the grace
    (22.0, "right"),  # wrong
    (27.0, "left"),  # false
    (27.0, "right"),  # false too, at the same instant
]


def score(commands, raw=None):
    return swpc_core.score(commands, raw or day(1), CLASSES, (0, 4))


def test_scores_by_hand():
    found = score(BY_HAND[::-1])
    rest_minutes = (69 - 0.5 - 8 * 4.5) / 60  # rest begins a grace time after anything else
    expected = {"hit_rate": 2 / 8, "wrong_rate": 1 / 8, "net_hit_rate": 1 / 8, "repeats": 1 / 8}
    expected |= {"false_commands": 3, "false_per_min": 3 / rest_minutes, "precision": 2 / 7}
    expected |= {"delay_s": 2.7, "n_trials": 8, "confusion[left,right]": 1}
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=2e-3)
    assert found["chance_hit_rate"] < found["hit_rate"]
    assert not {"acc", "gate_auc", "chance_acc", "chance_triggered_acc"} & set(found)
    assert score(pd.DataFrame(BY_HAND, columns=["onset", "trial_type"])) == found


def test_a_decoders_own_commands_score_as_in_evaluate(capsys, tmp_path):
    save(day(1), tmp_path / "day.edf")
    fitted().save("my.swpc")
    assert main(["decode", "my.swpc", "day.edf", "--out", "commands.tsv"]) == 0
    capsys.readouterr()
    assert main([*SCORE.split(), "--json"]) == 0
    found, expected = json.loads(capsys.readouterr().out), swpc_core.evaluate(fitted(), "day.edf")
    assert found["hit_rate"] > 0.5
    assert set(found) - set(expected) == {"verdict", "verdict_text"}
    for name in ("hit_rate", "wrong_rate", "repeats", "false_commands", "delay_s", "precision"):
        assert found[name] == pytest.approx(expected[name])


def test_annotations_of_a_cropped_recording_keep_their_place():
    raw = make_raw(8, seed=1).set_meas_date(datetime(2020, 1, 1, tzinfo=UTC)).crop(10)
    found = score(swpc_core.decode(fitted(), raw), raw)
    assert found["delay_s"] == pytest.approx(swpc_core.evaluate(fitted(), raw)["delay_s"])


@pytest.mark.parametrize("value", [np.nan, 0])
def test_time_without_a_signal_is_not_rest(value):
    raw = day(1).copy()
    raw[:, 128 : 4 * 128] = value
    assert 60 * score([], raw)["rest_minutes"] == pytest.approx(
        69 - 8 * 4.5 - 3 - 2 * 0.5, abs=0.05
    )


@pytest.mark.parametrize(
    ("table", "status", "phrase"),
    [
        ("onset\ttrial_type\n", 0, "Hit rate"),
        ("time_ms;label\n6000;769\n", 0, "12.5%"),
        ("onset,label\n6,Left\n", 1, "line 2: 'Left' is not a class; did you mean 'left'?"),
        ("onset,label\n6,left\n7,\n", 1, "line 3: '' is not a class"),
        ("onset,label\n6,left\n7000,left\n", 1, "line 3: the time 7000 is not within"),
        ("onset,label\n,left\n", 1, "line 2: the time nan"),
    ],
)
def test_no_row_is_dropped(table, status, phrase, capsys, tmp_path):
    save(day(1), tmp_path / "day.edf")
    write("commands.tsv", table)
    assert main(SCORE.split()) == status
    assert phrase in "".join(capsys.readouterr())
