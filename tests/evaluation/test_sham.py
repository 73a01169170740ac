"""Sham cues, from markers in files, sample sheets and MOABB."""

import json

import numpy as np
import pytest
from bnci_files import write_subject
from lab_files import fitted, make_raw, save

import swpc_core
from swpc_core.datasets import catalog
from swpc_core.settings.settings import Settings
from swpc_lab.cli.main import main
from swpc_lab.datasets import moabb_any, own


def disguised(seed=1):
    """Two of its trials are marked as sham, though the imagery in them gives commands."""
    raw = make_raw(6, seed)
    names = np.array(raw.annotations.description, dtype=object)
    names[2:4] = "idle"
    raw.set_annotations(type(raw.annotations)(raw.annotations.onset, 0, list(names)))
    return raw


def test_sham_trials_are_rest_and_add_only_their_own_scores():
    plain, sham = (swpc_core.evaluate(fitted(), disguised(), sham=s) for s in ((), "idle"))
    assert (sham["sham_rate"], sham["n_shams"], sham["n_trials"]) == (1, 2, 4)
    assert {name: sham[name] for name in plain} == plain
    assert set(sham) - set(plain) == {"sham_rate", "chance_sham_rate", "n_shams"}


def test_the_decoder_remembers_its_sham_marker(tmp_path, capsys):
    path, out = str(save(disguised(), tmp_path / "run_raw.fif")), str(tmp_path / "my.swpc")
    (tmp_path / "quick.yaml").write_text("calibration: {folds: 2}")
    markers = ["--classes", "left=769,right=770", "--imagery", "0:4", "--sham", "idle"]
    main(["fit", path, *markers, "--out", out, "--config", str(tmp_path / "quick.yaml")])
    assert "Sham trials with a command" in capsys.readouterr().out
    path = str(save(disguised(seed=2), tmp_path / "later_raw.fif"))
    main(["evaluate", out, path, "--json"])
    assert json.loads(capsys.readouterr().out)["n_shams"] == 2
    assert "n_shams" not in swpc_core.evaluate(swpc_core.load(out), path, ignore="idle")


def test_a_sham_marker_cannot_also_cue_a_class():
    with pytest.raises(swpc_core.SwpcError, match="'769' is given twice"):
        swpc_core.evaluate(fitted(), disguised(), sham=769)


def test_a_run_of_shams_is_accepted_unless_its_other_markers_have_no_meaning():
    raw = make_raw(2, seed=2)
    raw.annotations.rename({"769": "idle", "770": "Right hand"})
    with pytest.raises(swpc_core.SwpcError, match="none of the markers"):
        swpc_core.evaluate(fitted(), [disguised(), raw], sham="idle")
    raw.annotations.rename({"Right hand": "idle"})
    assert swpc_core.evaluate(fitted(), [disguised(), raw], sham="idle")["n_shams"] == 4


def declare(**keys):
    return catalog.describe("mine", Settings(custom_datasets={"mine": keys}))


def test_a_sample_sheet_takes_sham_markers(tmp_path):
    save(disguised(), tmp_path / "run_raw.fif")
    (tmp_path / "sheet.csv").write_text("subject,file\np1,run_raw.fif\n")
    paradigm = {"classes": {"l": 769, "r": 770}, "imagery_s": [0, 4], "sham": "idle"}
    (run,) = own.load(declare(sheet=str(tmp_path / "sheet.csv"), **paradigm), "p1")
    assert [cue.sham for cue in run.cues] == [False, False, True, True, False, False]


def test_a_moabb_event_can_be_the_sham(tmp_path, monkeypatch):
    monkeypatch.setenv("MNE_DATA", str(tmp_path))
    assert declare(moabb="AlexMI", sham=["rest"]).classes == ("right_hand", "feet")
    with pytest.raises(swpc_core.SwpcError, match="sham: unknown event 'Rest'"):
        declare(moabb="AlexMI", sham=["Rest"])
    write_subject(tmp_path, "MI2", 1)
    spec = declare(moabb="BNCI2014_001", sham=["tongue"])
    cues = [cue for run in moabb_any.load(spec, "1") for cue in run.cues]
    assert {(cue.label, cue.sham) for cue in cues} == {
        *((name, False) for name in ("left_hand", "right_hand", "feet")),
        (None, True),
    }
