"""The release's decoder files give its commands and scores. Metrics may be added."""

import csv
import json
from pathlib import Path

import mne
import pytest

import swpc_core
from swpc_lab.cli.main import main

HERE = Path(__file__).parent
TEST = HERE / "test.edf"
MARKERS = {"classes": {"left_hand": 769, "right_hand": 770}, "imagery": (0, 4)}


@pytest.fixture(params=["swpc_plus", "swpc", "eoa", "cec", "song2022", "workflow"])
def path(request):
    return HERE / f"decoders/{request.param}.swpc"


@pytest.fixture
def frozen(path):
    return json.loads(path.with_suffix(".json").read_text())


def assert_commands(found, frozen, tolerance=1e-4):
    """`found` has rows of time, label and probability."""
    old = frozen["commands"]
    assert [row[1] for row in found] == [command["label"] for command in old]
    assert [row[0] for row in found] == pytest.approx([c["time_s"] for c in old], abs=1e-6)
    assert [row[2] for row in found] == pytest.approx(
        [command["probability"] for command in old], abs=tolerance
    )


def decoded(decoder):
    notes = swpc_core.decode(decoder, TEST)
    return [(n["onset"], n["description"], n["extras"]["probability"]) for n in notes]


def test_it_is_what_it_was_fitted_as(path, frozen):
    decoder = swpc_core.load(path)
    assert (decoder.method, decoder.sfreq) == (frozen["method"], frozen["sfreq"])
    assert list(decoder.classes) == frozen["classes"]
    assert list(decoder.channels) == frozen["channels"]
    assert decoder.cross_validation.items() >= frozen["cross_validation"].items()


def test_decode_gives_the_old_commands(path, frozen):
    assert_commands(decoded(swpc_core.load(path)), frozen)


def test_a_stream_gives_the_old_commands(path, frozen):
    raw = mne.io.read_raw(TEST, verbose="error")
    stream = swpc_core.load(path).stream(raw.info["sfreq"], raw.ch_names[::-1])
    microvolts = raw.get_data(units={"eeg": "uV"})[::-1]
    chunks = [microvolts[:, start : start + 333] for start in range(0, raw.n_times, 333)]
    commands = [command for chunk in chunks for command in stream.push(chunk)]
    assert_commands([(c.time_s, c.label, c.probability) for c in commands], frozen)


def test_the_command_line_gives_the_old_commands(path, frozen, capsys):
    assert main(["decode", str(path), str(TEST)]) == 0
    rows = csv.DictReader(capsys.readouterr().out.splitlines(), delimiter="\t")
    found = [(float(row["onset"]), row["trial_type"], float(row["probability"])) for row in rows]
    assert_commands(found, frozen, tolerance=6e-4)  # printed to three decimals


def test_it_gives_the_old_commands_after_saving_it_again(path, frozen, tmp_path):
    swpc_core.load(path).save(tmp_path / "again.swpc")
    assert_commands(decoded(swpc_core.load(tmp_path / "again.swpc")), frozen)


def test_evaluate_gives_the_old_scores(path, frozen):
    markers = MARKERS if path.stem == "workflow" else {}
    scores = swpc_core.evaluate(swpc_core.load(path), TEST, **markers)
    old = frozen["scores"]
    assert {metric: scores[metric] for metric in old} == pytest.approx(old, abs=1e-4)
