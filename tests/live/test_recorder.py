"""The recorder on a scripted clock, and what the rest of swpc makes of its folder."""

import json
import re
import shutil
import subprocess
import sys
from collections import Counter
from dataclasses import replace

import mne_bids
import numpy as np
import pytest

import swpc_core
from swpc_core.errors import SwpcError
from swpc_core.settings.datasets import CustomDataset
from swpc_core.storage import write_text
from swpc_lab.cli.live import protocol_of, record
from swpc_lab.cli.main import main
from swpc_lab.datasets import own
from swpc_lab.live.bids import SessionFolder
from swpc_lab.live.receiver import Amplifier, Connection
from swpc_lab.live.recorder import Protocol, directions
from swpc_lab.readers.recorded import own_runs

AMPLIFIER = Amplifier(250.0, ("C3", "C4, left", "Counter"), (0, 1), simulated=False)
FRAME_S, SENDER_AHEAD_S = 0.023, 5000.0


def protocol(**changes):
    times = {"imagery_s": 3.0, "pause_s": (3.0, 4.0), "rest_s": 30.0, "artifact_s": 2.0}
    counts = {"classes": ("left", "right"), "trials": 8, "shams": 4, "runs": 2}
    return Protocol(**(times | counts | changes))


class Sitting:
    """A simulated person, and a page that shows each step one frame after it is asked for."""

    def __init__(self, root, subject="01", **changes):
        from swpc_lab.live import receiver, recorder, simulator

        self.channels, self.now, self.samples = simulator.CHANNELS, 0.0, 0
        self.person, self.asked, self.cues, self.losing = simulator.Person(0), ("", ""), [], False
        amplifier = Amplifier(250.0, self.channels, range(16), simulated=True)
        self.connection = receiver.Connection(amplifier, "amp")
        self.folder, rng = SessionFolder(root, subject, 60.0), np.random.default_rng(0)
        self.recorder = recorder.Recorder(protocol(**changes), self.folder, self.cue, rng)
        self.until(lambda: self.now > 2)

    def cue(self, name, side="", at=0.0):
        self.asked = name, side
        self.cues.append((name, at))

    def until(self, done):
        while not done():
            times = (self.samples + np.arange(50)) / 250
            self.samples, self.now = self.samples + 50, times[-1]
            chunk = np.hstack([self.person(*self.asked) for _ in range(5)])
            if not self.losing:
                self.recorder.append(self.connection.feed(chunk, SENDER_AHEAD_S + times, self.now))
            self.recorder.tick(self.now)
            self.recorder.shown(self.recorder.number, self.now + FRAME_S)

    def wait(self, seconds):
        end = self.now + seconds
        self.until(lambda: self.now >= end)

    def start(self):
        self.recorder.start(self.connection, self.now)

    def finish(self):
        while not self.recorder.finished:
            self.recorder.running or self.start()
            self.until(lambda: not self.recorder.running)
        return self.folder.root

    def until_cue(self):
        self.until(lambda: not self.asked[1])
        self.until(lambda: self.asked[1])


def events(root, *tasks):
    return [event for run in own_runs(root, *tasks) for event in run.events()]


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    return Sitting(tmp_path_factory.mktemp("record") / "day").finish()


@pytest.mark.parametrize("classes", ["go", "left,right", "left,right,feet,tongue"])
def test_the_default_calibration_takes_at_most_15_minutes(classes):
    words = ["--stream", "a", "--classes", classes, "--out", "b"]
    chosen = protocol_of(**record.make_context("record", words).params)
    for seed in range(50):
        parts = chosen.parts(np.random.default_rng(seed))
        assert sum(step.seconds for part in parts for step in part.steps) < 14.5 * 60
    assert [part.task for part in parts] == ["imagery", "rest", "imagery", "imagery", "artifacts"]
    assert parts[1].steps[0].seconds == 120
    counts = Counter(step.name for step in parts[0].steps if step.is_trial)
    assert counts.pop("sham") == 4 and len(set(counts.values())) == 1


@pytest.mark.parametrize("name", ["sham", "Rest", "badminton", "=1+1", "a\tb", "LEFT"])
def test_a_class_that_would_be_misread_is_refused(name):
    with pytest.raises(SwpcError, match="--classes"):
        protocol(classes=("left", name))


def test_a_class_gets_the_side_in_its_name():
    assert directions(["right_hand", "tongue", "left hand", "feet"]) == [
        "right",
        "up",
        "left",
        "down",
    ]


def test_fit_needs_only_the_folder(recorded, tmp_path, capsys):
    assert main(["fit", str(recorded), "--out", str(tmp_path / "my.swpc")]) == 0
    decoder = swpc_core.load(tmp_path / "my.swpc")
    scores = decoder.cross_validation
    assert (decoder.classes, decoder.mains_hz) == (("left", "right"), 60)
    assert (scores["n_trials"], scores["n_shams"]) == (16, 4)
    assert scores["hit_rate"] > 0.8
    found = []
    decoder = replace(decoder, fingerprints=())  # or it would refuse its own recording
    without_rest = swpc_core.evaluate(decoder, list(own_runs(recorded, "imagery")))
    with_rest = swpc_core.evaluate(decoder, recorded, report=found.append)
    assert len(found[0].every_channel()) == 3
    assert with_rest["rest_minutes"] - without_rest["rest_minutes"] == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize(("task", "fault"), [("imagery_run-02", 0), ("rest_run-01", 1e4)])
def test_fit_leaves_out_a_spoilt_run_with_a_note(recorded, tmp_path, caplog, task, fault):
    folder, found = shutil.copytree(recorded, tmp_path / "day"), []
    (path,) = folder.rglob(f"*{task}_eeg.eeg")
    values = np.fromfile(path, "<f4")
    values[len(values) // 64 * 16 * (task != "rest_run-01") :] *= fault
    values.tofile(path)
    decoder = swpc_core.fit(folder, settings={"calibration": {"folds": 2}}, report=found.append)
    assert re.search(f"{task}_eeg.vhdr: .*; the run is left out", caplog.text)
    assert decoder.cross_validation["n_trials"] == (16 if "rest" in task else 8)
    assert len(decoder.channels) == 16 and len(found[0].every_channel()) == 2


def test_inspect_lists_the_folder(recorded, capsys):
    assert main(["inspect", str(recorded)]) == 0
    listed = capsys.readouterr().out
    assert str(recorded / "sub-01/ses-01") in listed and listed.count("run-0") == 4
    assert re.search(r"imagery_run-02 +\d\d s  4 left, 4 right, 2 sham", listed)


def test_the_workflow_needs_only_the_folder(recorded):
    spec = own.describe("mine", CustomDataset(bids=str(recorded)))
    assert (spec.classes, spec.trial_s, spec.mains_hz) == (("left", "right"), 3, 60)
    runs = own.load(spec, "01")
    assert spec.simulated and [run.rest for run in runs] == [False, False, True]
    assert sum(cue.sham for run in runs for cue in run.cues) == 4
    assert own.describe("mine", CustomDataset(bids=str(recorded), mains_hz=50)).mains_hz == 50


def test_markers_lie_on_the_frame_s_sample_even_after_a_dropout(tmp_path):
    sitting = Sitting(tmp_path, trials=2, shams=0, runs=1, rest_s=0, artifact_s=0)
    sitting.start()
    sitting.until(lambda: sitting.recorder.number == 2)
    first_s = sitting.now + 1 / 250
    sitting.wait(0.4)
    sitting.losing = True
    sitting.wait(0.6)
    sitting.losing = False
    sitting.finish()
    shown = [at - first_s for name, at in sitting.cues if name in ("left", "right")]
    onsets = [float(event["onset"]) for event in events(tmp_path, "imagery")]
    np.testing.assert_allclose(onsets, shown, atol=0.002)
    (path,) = mne_bids.find_matching_paths(tmp_path, extensions=".vhdr")
    raw = mne_bids.read_raw_bids(path, verbose="error")
    assert np.isnan(raw.get_data("C3")).sum() in (150, 200)
    assert raw.n_times == round((sitting.now - first_s) * 250) + 1


def test_bad_and_interrupted_trials_are_left_out_and_asked_again(tmp_path):
    sitting = Sitting(tmp_path, trials=2, shams=0, runs=1, artifact_s=0)
    sitting.start()
    sitting.until_cue()
    sitting.wait(4)
    sitting.recorder.mark_bad()
    sitting.until_cue()
    sitting.recorder.pause(sitting.now)
    sitting.start()
    sitting.until(lambda: not sitting.recorder.running)
    sitting.start()
    sitting.wait(11.5)
    sitting.recorder.pause(sitting.now)
    sitting.finish()
    kinds = Counter(event["trial_type"] for event in events(tmp_path, "imagery"))
    assert kinds == {"left": 2, "right": 2, "BAD_trial": 2}
    lengths = [float(event["duration"]) for event in events(tmp_path, "rest")]
    assert len(lengths) == 2 and sum(lengths) == pytest.approx(30, abs=0.01)
    # The first run has no good trial, and must not pass for rest.
    runs = own.load(own.describe("mine", CustomDataset(bids=str(tmp_path))), "01")
    assert [run.rest for run in runs] == [False, True, True]


def test_a_bad_trial_is_no_cue_in_a_file_without_another_of_its_class(tmp_path):
    sitting = Sitting(tmp_path, trials=1, shams=0, runs=1, rest_s=0, artifact_s=0)
    sitting.start()
    sitting.until_cue()
    sitting.until_cue()
    sitting.wait(4)
    sitting.recorder.mark_bad()
    sitting.recorder.pause(sitting.now)
    runs = own.load(own.describe("mine", CustomDataset(bids=str(sitting.finish()))), "01")
    assert sorted(cue.label for run in runs for cue in run.cues if cue.label) == ["left", "right"]


def test_a_trial_whose_end_was_lost_is_asked_again(tmp_path):
    sitting = Sitting(tmp_path, trials=1, shams=0, runs=1, rest_s=0, artifact_s=0)
    sitting.start()
    sitting.until_cue()
    sitting.wait(1.8)
    sitting.losing = True
    sitting.wait(1.7)  # the cross is back before the silence is noticed
    sitting.recorder.pause(sitting.now)
    sitting.losing = False
    sitting.finish()
    kinds = Counter(event["trial_type"] for event in events(tmp_path, "imagery"))
    assert kinds == {"left": 1, "right": 1, "BAD_trial": 1}


def test_a_stream_at_twice_its_declared_rate_is_noticed():
    for rate, wrong in ((250, None), (500, pytest.approx(500, rel=0.01))):
        connection, rng = Connection(AMPLIFIER, "amp"), np.random.default_rng(0)
        for stamps in np.arange(2000).reshape(-1, 20) / rate:
            connection.feed(rng.normal(0, 10, (3, 20)), stamps, stamps[-1])
        assert connection.timeline.wrong_rate_hz == wrong


def test_a_kill_leaves_a_readable_recording(tmp_path):
    code = f"""if True:
        import numpy, os, pathlib, time
        from swpc_lab.live.receiver import Amplifier
        from swpc_lab.live.bids import SessionFolder
        folder = SessionFolder(pathlib.Path({str(tmp_path)!r}), "01", 50)
        run = folder.start_run("imagery", {AMPLIFIER!r}, {{}})
        run.append(numpy.arange(3000.0).reshape(3, -1))
        run.mark(1.5, 2, "left")
        while not list(folder.path.glob("eeg/*.vhdr")):
            time.sleep(0.05)
        os._exit(9)
    """
    assert subprocess.run([sys.executable, "-c", code], timeout=120).returncode == 9
    (path,) = mne_bids.find_matching_paths(tmp_path, extensions=".vhdr")
    raw = mne_bids.read_raw_bids(path, verbose="error")
    np.testing.assert_allclose(raw.get_data()[:2] * 1e6, np.arange(2000.0).reshape(2, -1))
    assert raw.ch_names == list(AMPLIFIER.channels)
    assert raw.get_channel_types() == ["eeg", "eeg", "misc"]
    assert [(a["onset"], a["description"]) for a in raw.annotations] == [(1.5, "left")]
    assert json.loads((tmp_path / "dataset_description.json").read_text())["BIDSVersion"]


def test_nothing_is_overwritten(tmp_path):
    first, second = (SessionFolder(tmp_path / "new", "01", 50) for _ in range(2))
    assert not (tmp_path / "new").exists()
    assert (first.path.name, second.path.name) == ("ses-01", "ses-02")
    write_text(second.derivative(".swpc"), "a decoder that outlives its recording")
    second.path.rmdir()
    assert SessionFolder(tmp_path / "new", "01", 50).path.name == "ses-03"
    with pytest.raises(SwpcError, match="didn't record"):
        SessionFolder(tmp_path, "01", 50)
    with pytest.raises(SwpcError, match="letters and digits"):
        SessionFolder(tmp_path / "new", "../x", 50)


def test_a_disk_that_fails_stops_the_recording(tmp_path):
    folder = SessionFolder(tmp_path, "01", 50)
    (folder.path / "eeg").write_text("in the way")
    run = folder.start_run("rest", AMPLIFIER, {})
    run.append(np.zeros((3, 10)))
    with pytest.raises(SwpcError, match="the recording stops here"):
        run.close()


def test_people_and_paradigms_are_not_mixed(tmp_path):
    short = {"trials": 1, "shams": 0, "runs": 1, "rest_s": 0, "artifact_s": 0}
    Sitting(tmp_path, **short).finish()
    Sitting(tmp_path, classes=("feet",), **short).finish()
    with pytest.raises(SwpcError, match="differ in 'classes'"):
        swpc_core.fit(tmp_path)
    Sitting(tmp_path, "02", **short).finish()
    with pytest.raises(SwpcError, match="2 people"):
        swpc_core.fit(tmp_path)
    with pytest.raises(SwpcError, match="not one of swpc record"):
        swpc_core.fit(tmp_path.parent)
