"""Recordings of pure rest, balanced calibration folds, and a switch of one class."""

import json
from collections import Counter
from itertools import permutations

import numpy as np
import pytest
from lab_files import CLASSES, QUICK, fitted, make_raw, make_rest, save

import swpc_core
from swpc_core import SwpcError
from swpc_core.settings.datasets import CustomDataset
from swpc_core.settings.settings import Filter, Rest
from swpc_core.signals.cues import describe_cues, labelled_runs
from swpc_core.signals.folds import Fold, Run, inner_folds
from swpc_core.signals.labels import make_labels
from swpc_core.signals.prepare import filter_recording
from swpc_core.signals.recording import Cue
from swpc_lab.cli.main import main
from swpc_lab.datasets import own


def test_rest_adds_its_minutes_to_calibration_and_to_the_scores():
    decoder = swpc_core.fit(make_raw(16), CLASSES, (0, 4), rest=[make_rest()], settings=QUICK)
    gained = decoder.cross_validation["rest_minutes"] - fitted().cross_validation["rest_minutes"]
    assert gained == pytest.approx(1, abs=0.05)
    eager, quiet = decoder.with_threshold(0), make_rest(seed=6)
    alone = swpc_core.evaluate(eager, rest=quiet)
    both, cued = (swpc_core.evaluate(eager, make_raw(), rest=rest) for rest in ([quiet], []))
    assert alone["false_commands"] == len(swpc_core.decode(eager, quiet)) > 0
    assert both["false_commands"] == cued["false_commands"] + alone["false_commands"]
    assert (alone["n_trials"], "hit_rate" in alone, both["hit_rate"]) == (
        0,
        False,
        cued["hit_rate"],
    )


def test_only_what_is_declared_as_rest_passes_for_it():
    with pytest.raises(SwpcError, match="recording 2: none of the markers"):
        swpc_core.fit([make_raw(), make_rest(10)], CLASSES, (0, 4), rest=make_rest(10))
    with pytest.raises(SwpcError, match="recording 1: none of the markers"):
        swpc_core.evaluate(fitted(), [make_rest(10), make_raw()], rest=make_rest(10))
    with pytest.raises(SwpcError, match="given as rest, but it holds 4 cues of imagery"):
        swpc_core.evaluate(fitted(), rest=make_raw())
    with pytest.raises(SwpcError, match="at least one with trials"):
        swpc_core.fit([], CLASSES, (0, 4), rest=make_rest(10))


def test_the_command_line_scores_rest_alone(tmp_path, capsys):
    fitted().save(decoder := str(tmp_path / "my.swpc"))
    rest, cued = (
        str(save(r, tmp_path / f"{n}.edf")) for n, r in enumerate([make_rest(), make_raw()])
    )
    assert main(["evaluate", decoder, "--rest", rest]) == 0
    assert "0 trials, 1.0 min of rest" in capsys.readouterr().out
    assert main(["evaluate", decoder, "--json", "--rest", rest, cued]) == 0
    assert json.loads(capsys.readouterr().out)["n_trials"] == 4


def test_a_sheet_declares_rest_which_no_limit_on_pauses_shortens(tmp_path):
    save(make_raw(), tmp_path / "cued.edf")
    save(make_rest(20), tmp_path / "quiet.edf")

    def load(cell):
        sheet = tmp_path / "sheet.csv"
        sheet.write_text(f"subject,file,rest\np1,cued.edf,\np1,quiet.edf,{cell}\n")
        declared = CustomDataset(sheet=str(sheet), classes={"go": "770"}, imagery_s=(0, 4))
        return own.load(own.describe("lab", declared), "p1")

    recordings = load("Yes")
    streams = [filter_recording(run, "p1", Filter(), 128, 50) for run in recordings]
    _, quiet = labelled_runs(describe_cues(recordings, streams, ["go"], max_rest_s=6), Rest())
    assert np.diff(quiet.labels.rest).sum() / 128 == pytest.approx(20, abs=1)
    with pytest.raises(SwpcError, match=r"quiet\.edf: none of the markers"):
        load("no")
    with pytest.raises(SwpcError, match="'rest' must be yes, no or empty"):
        load("perhaps")


def test_each_calibration_fold_gets_its_share_of_every_class_and_of_rest_in_any_order():
    def run(name, classes):
        cues = [Cue(5 + 10 * k, 4, label) for k, label in enumerate(classes)]
        lengths = {"rest_s": 3, "gap_s": 1, "max_rest_s": None}
        return Run("1", name, "train", make_labels(cues, "abcd", np.ones(90, bool), 1, **lengths))

    runs = [run("1", "abbaab"), run("2", "aaabbb"), run("3", "cdcdcd"), run("4", "ddcdcc")]
    for order in permutations(runs):
        for fold in inner_folds(Fold("f", (*order, run("rest", "")), ()), 3):
            held = Counter(int(number) for each in fold.test for number in each.labels.classes)
            assert held == dict.fromkeys(range(4), 2)
            assert np.diff(fold.test[-1].labels.rest).sum() == 30
            assert np.diff(fold.train[-1].labels.rest).sum() == 60


@pytest.mark.parametrize("method", ["swpc_plus", "cec", "song2022", "swpc"])
def test_a_switch_fires_in_its_one_class(method, tmp_path):
    options = {"method": method, "ignore": 769, "false_per_min": 4, "settings": QUICK}
    swpc_core.fit(make_raw(16), {"go": 770}, (0, 4), **options).save(tmp_path / "go.swpc")
    switch, raw = swpc_core.load(tmp_path / "go.swpc"), make_raw(8, seed=1)
    scores = swpc_core.evaluate(switch, raw)
    assert scores["hit_rate"] >= 0.75
    assert scores["wrong_rate"] == 0
    assert "triggered_acc" not in scores
    sureness = {extra["probability"] for extra in swpc_core.decode(switch, raw).extras}
    assert switch.rule.threshold <= min(sureness)
    assert min(sureness) < 1 or method != "swpc_plus"  # the others' gates saturate
