import pytest
from confounded import CLASSES, IMAGERY, recording
from lab_files import QUICK, save

import swpc_core
from swpc_lab.cli.main import main
from swpc_lab.cli.printing import run_controls
from swpc_lab.controls.checks import beats_chance
from swpc_lab.controls.refit import run_control

MOTOR = ("FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4")


def evidence(raw, **options):
    found = []
    swpc_core.fit(raw, CLASSES, IMAGERY, settings=QUICK, report=found.append, **options)
    return found[0]


def kinds(found):
    return {name: run_control(name, found).finding.kind for name in ("far", "muscle")}


def test_imagery_is_not_flagged():
    assert kinds(evidence(recording("imagery"))) == {"far": "apart", "muscle": "apart"}


def test_a_decoder_that_sees_only_the_cue_is_flagged_by_channels_that_it_does_not_read():
    found = evidence(recording("cue"), channels=MOTOR)
    assert beats_chance(found.scores, "triggered_acc", 2)
    assert kinds(found) == {"far": "close", "muscle": "apart"}


def test_a_decoder_at_chance_is_neither_flagged_nor_cleared():
    assert kinds(evidence(recording("none"))) == {"far": "unclear", "muscle": "unclear"}


@pytest.mark.parametrize(("effect", "warned"), [("muscle", True), ("imagery", False)])
def test_fit_warns_of_a_decoder_that_sees_only_muscle(tmp_path, capsys, effect, warned):
    path = save(recording(effect, 20), tmp_path / "day.edf")
    options = ["--classes", "left=L,right=R", "--imagery", "0:3", "--out", str(tmp_path / "a.swpc")]
    assert main(["fit", str(path), *options]) == 0
    out, err = capsys.readouterr()
    assert "with the threshold set on the same trials" in out
    assert ("jaw, face or neck muscles" in err) == warned


def test_a_recording_that_allows_no_control_says_why(caplog):
    raw = recording("imagery", 10).pick(MOTOR).filter(None, 26, verbose="error")
    far, muscle = run_controls(evidence(raw), ["far", "muscle"])
    assert "the muscle control was not run" in caplog.text
    assert far.finding is None and "needs 2 channels" in far.about
    assert muscle.finding is None and "was filtered" in muscle.about
