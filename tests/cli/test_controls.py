import logging
from functools import cache

import mne
import pytest
from confounded import CLASSES, IMAGERY, recording
from lab_files import QUICK, fitted, make_raw, save

import swpc_core
from swpc_lab.cli.main import main
from swpc_lab.cli.printing import run_controls
from swpc_lab.controls.checks import beats_chance
from swpc_lab.controls.refit import run_control

MOTOR = ("FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4")
SEEN = "the decoder was fitted on this recording"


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


@cache
def at_250_hz():
    raw = recording("imagery", 14).resample(250, verbose="error")
    return raw, evidence(raw.copy().crop(0, 60)).decoder


COPIES = {
    "saved as EDF": lambda raw, folder: save(raw.crop(0, 60, False), folder / "new.edf"),
    "cut between our samples": lambda raw, _: raw.crop(10.004, 50),
    "part of a longer one": lambda raw, _: raw,
    "resampled": lambda raw, _: raw.resample(512, verbose="error"),
    "rescaled": lambda raw, _: raw.apply_function(lambda x: 2 * x + 1e-3),
    "reordered": lambda raw, _: raw.reorder_channels(raw.ch_names[::-1]).rename_channels(str.lower),
}


@pytest.mark.parametrize("copy", COPIES)
def test_evaluate_knows_a_copy_of_a_training_recording(tmp_path, caplog, copy):
    raw, decoder = at_250_hz()
    decoder.save(tmp_path / "my.swpc")
    swpc_core.evaluate(swpc_core.load(tmp_path / "my.swpc"), COPIES[copy](raw.copy(), tmp_path))
    assert SEEN in caplog.text


def test_evaluate_is_silent_on_new_signal_though_its_rhythm_and_markers_are_the_same(caplog):
    raw, decoder = at_250_hz()
    caplog.set_level(logging.WARNING)
    swpc_core.evaluate(decoder, raw.copy().crop(60))
    swpc_core.evaluate(fitted(), make_raw(16, seed=1))
    assert SEEN not in caplog.text
    swpc_core.evaluate(fitted(), mne.concatenate_raws([make_raw(2, seed=1), make_raw(16)]))
    assert SEEN in caplog.text


def test_an_adapted_decoder_knows_both_its_old_and_its_new_recordings(caplog):
    today = make_raw(8, seed=5)
    decoder = swpc_core.adapt(fitted(), today)
    swpc_core.evaluate(decoder, [make_raw(16), make_raw(4, seed=6), today])
    warned = [message.split(":")[0] for message in caplog.messages if SEEN in message]
    assert warned == ["recording 1", "recording 3"]
