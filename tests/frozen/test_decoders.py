"""Stored decoders, recordings and logs give their commands, with probabilities within 1e-4."""

import csv
import json
from pathlib import Path

import mne
import numpy as np
import pytest

import swpc_core
from swpc_lab.cli.main import main

HERE = Path(__file__).parent
TEST, FAULTY = HERE / "format1/test.edf", HERE / "format2/faulty.edf"
OWN = HERE / "format2/own/methods.yaml"
DECODERS = sorted(HERE.glob("format*/decoders/*.swpc"))
SESSIONS = json.loads((HERE / "format2/sessions.json").read_text())
MARKERS = {"classes": {"left_hand": 769, "right_hand": 770}, "imagery": (0, 4)}


def each(paths):
    return pytest.mark.parametrize("path", paths, ids=lambda p: f"{p.parts[-3]}-{p.stem}")


def load(path):
    return swpc_core.load(path, OWN), json.loads(path.with_suffix(".json").read_text())


def assert_commands(found, stored, tolerance=1e-4):
    """`found` has rows of time, label and probability."""
    assert [row[1] for row in found] == [command["label"] for command in stored]
    assert [row[0] for row in found] == pytest.approx([c["time_s"] for c in stored], abs=1e-6)
    assert [row[2] for row in found] == pytest.approx(
        [command["probability"] for command in stored], abs=tolerance
    )


def decoded(decoder, recording):
    notes = swpc_core.decode(decoder, recording)
    return [(n["onset"], n["description"], n["extras"]["probability"]) for n in notes]


def assert_printed(text, stored):
    rows = csv.DictReader(text.splitlines(), delimiter="\t")
    found = [(float(row["onset"]), row["trial_type"], float(row["probability"])) for row in rows]
    assert_commands(found, stored, tolerance=6e-4)  # printed to three decimals


@each(DECODERS)
def test_it_opens_whole_and_gives_its_commands(path, tmp_path):
    decoder, stored = load(path)
    assert (decoder.method, decoder.sfreq) == (stored["method"], stored["sfreq"])
    assert list(decoder.classes) == stored["classes"]
    assert list(decoder.channels) == stored["channels"]
    assert decoder.cross_validation == pytest.approx(stored["cross_validation"], nan_ok=True)
    assert_commands(decoded(decoder, TEST), stored["commands"])

    decoder.save(tmp_path / "again.swpc")
    raw = mne.io.read_raw(TEST, verbose="error")
    stream = swpc_core.load(tmp_path / "again.swpc", OWN).stream(250, raw.ch_names[::-1])
    microvolts = raw.get_data(units={"eeg": "uV"})[::-1]
    chunks = [microvolts[:, start : start + 999] for start in range(0, raw.n_times, 999)]
    commands = [command for chunk in chunks for command in stream.push(chunk)]
    assert_commands([(c.time_s, c.label, c.probability) for c in commands], stored["commands"])


@each([path for path in DECODERS if "format1" not in path.parts])
def test_it_gives_its_windows_and_commands_under_faults(path):
    decoder, stored = load(path)
    raw = mne.io.read_raw(FAULTY, verbose="error")
    stream = decoder.stream(250, raw.ch_names)
    commands = stream.push(raw.get_data(units={"eeg": "uV"}))
    found = [(c.time_s, c.label, c.probability) for c in commands]
    assert_commands(found, stored["commands_under_faults"])
    outputs, windows = stream.latest.outputs, np.load(path.parents[1] / "windows.npz")[path.stem]
    np.testing.assert_allclose(np.column_stack([outputs.gate, outputs.classes]), windows, atol=1e-4)


@each([path for path in DECODERS if path.stem in ("swpc", "workflow")])
def test_the_command_line_gives_its_commands_and_evaluate_its_scores(path, capsys):
    decoder, stored = load(path)
    assert main(["decode", str(path), str(TEST)]) == 0
    assert_printed(capsys.readouterr().out, stored["commands"])
    scores = swpc_core.evaluate(decoder, TEST, **(MARKERS if path.stem == "workflow" else {}))
    found = {metric: scores[metric] for metric in stored["scores"]}
    assert found == pytest.approx(stored["scores"], abs=1e-4, nan_ok=True)


@pytest.fixture(scope="module")
def sessions(unpacked):
    return unpacked("format2/sessions")


def test_a_recorded_folder_gives_its_commands_and_its_trials(sessions):
    folder, stored = sessions / "recorded", SESSIONS["recorded"]
    (path,) = folder.glob("derivatives/swpc/*.swpc")
    decoder, runs = swpc_core.load(path), sorted(folder.rglob("*.vhdr"))
    assert [run.name for run in runs] == list(stored["commands"])
    for run in runs:
        assert_commands(decoded(decoder, run), stored["commands"][run.name])
    again = swpc_core.fit(folder, method="song2022", settings={"calibration": {"folds": 2}})
    assert (again.classes, again.mains_hz) == (("left", "right"), 60)
    for count in ("n_trials", "n_shams"):
        assert again.cross_validation[count] == stored["scores"][count]


@pytest.mark.parametrize("session", SESSIONS["log"])
def test_a_log_gives_the_commands_that_were_sent(sessions, session, capsys):
    (path,) = sessions.glob(f"log/derivatives/swpc/*{session}*.swpc")
    assert main(["decode", str(path), str(sessions / "log/sub-01" / session)]) == 0
    out, err = capsys.readouterr()
    assert_printed(out, SESSIONS["log"][session])
    assert f"are the {len(SESSIONS['log'][session])} commands that were sent" in err
