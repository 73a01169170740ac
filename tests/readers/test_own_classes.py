"""One marker may mean another class in each file."""

import mne
import pytest
from lab_files import QUICK, make_raw, save

import swpc_core
from swpc_core.errors import SwpcError
from swpc_core.settings.datasets import CustomDataset
from swpc_lab.datasets import own
from swpc_lab.readers.content import ReadOptions
from swpc_lab.readers.files import from_raw
from swpc_lab.readers.trials import Paradigm, check_markers

USUAL, SWAPPED = {"left": "769", "right": "770"}, {"left": "770", "right": "769"}


def swapped(trials, seed):
    raw = make_raw(trials, seed)
    raw.annotations.rename({"769": "a", "770": "b"}).rename({"a": "770", "b": "769"})
    return raw


def test_the_api_takes_a_recording_with_its_own_classes():
    recordings = [make_raw(8), (swapped(8, 1), SWAPPED)]
    decoder = swpc_core.fit(recordings, USUAL, (0, 4), settings=QUICK)
    assert decoder.cross_validation["triggered_acc"] == 1
    later = swapped(4, 2)
    assert swpc_core.evaluate(decoder, (later, SWAPPED))["triggered_acc"] == 1
    assert swpc_core.evaluate(decoder, later, USUAL)["triggered_acc"] == 0
    with pytest.raises(SwpcError, match="classes: give at least one"):
        swpc_core.evaluate(decoder, later)


def describe(folder, rows, **keys):
    for name in "abc":
        save(make_raw(2), folder / f"{name}.edf")
    (folder / "sheet.csv").write_text(f"subject,file,classes\n{rows}")
    declared = CustomDataset(sheet=str(folder / "sheet.csv"), imagery_s=(0, 4), **keys)
    return own.describe("lab", declared)


@pytest.mark.parametrize(
    "cell", ['"hands=769,feet=770"', "hands=769 feet=770", "hands=769; feet=770"]
)
def test_a_sheet_gives_a_file_its_own_classes(tmp_path, cell):
    spec = describe(tmp_path, f"p1,a.edf,\np1,b.edf,{cell}\n", classes=USUAL)
    assert spec.classes == ("left", "right", "hands", "feet")
    assert [cue.label for run in own.load(spec, "p1") for cue in run.cues] == list(spec.classes)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("p1,a.edf,left\n", "line 2: 'left' is not NAME=MARKER"),
        ("p1,a.edf,left=769\np1,b.edf,\n", "classes: give at least one"),
        ("p1,a.edf,left=769\np2,b.edf,lfet=769\n", "subject p1 lists class 'lfet'"),
    ],
)
def test_faulty_classes_in_a_sheet_are_refused(tmp_path, rows, message):
    with pytest.raises(SwpcError, match=message):
        describe(tmp_path, rows)


def test_only_cues_that_fall_into_rest_get_a_note(caplog):
    raw = make_raw(9)
    onsets = raw.annotations.onset
    raw.set_annotations(mne.Annotations(onsets, 0, ["769", "770", "771"] * 3))
    for name, shift_s in (("768", -2), ("beep", 0), ("T0", 4)):
        raw.annotations.append(onsets + shift_s, 0, name)
    content, classes = from_raw(raw, ReadOptions(), "run"), {"left": ["769"], "right": ["770"]}
    check_markers([content], Paradigm(classes, (0, 4), ignore=["771"]))
    assert not caplog.text
    check_markers([content], Paradigm(classes, (0, 4)))
    assert "run: what follows '771' (3×) counts as rest" in caplog.text
