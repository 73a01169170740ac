"""The names, flags, keys and targets that the docs promise. Edit it when the docs change."""

import csv
import json
import logging
import shlex
import shutil
import struct
from pathlib import Path

import mne
import numpy as np
import pytest
import yaml
from workflow_runs import Project

import swpc_core
from swpc_core import Command, Decoder, DecoderStream, SwpcError, decode, evaluate, fit, load
from swpc_core.settings.loading import load_settings
from swpc_lab.cli.main import main

HERE = Path(__file__).parent
FILES = HERE.parent / "frozen/format1"
TRAIN, TEST = FILES / "train.edf", FILES / "test.edf"
OLD = HERE.parent / "frozen/format2/decoders/swpc_plus.swpc"
FROZEN = json.loads(OLD.with_suffix(".json").read_text())
OLD_TIMES = [command["time_s"] for command in FROZEN["commands"]]
SETTINGS = yaml.safe_load((HERE / "settings.yaml").read_text())
CLASSES = {"left_hand": 769, "right_hand": 770}
MARKERS = "--classes left_hand=769,right_hand=770 --imagery 0:4"
COMMANDS = (
    *("try", "record", "inspect", "fit", "adapt", "decode", "evaluate"),
    *("live", "simulate", "score", "check-method", "run"),
)
CORE_METRICS = {"acc", "hit_rate", "false_per_min", "gate_auc", "chance_hit_rate", "n_trials"}


def read(path):
    return mne.io.read_raw(path, preload=True, verbose="error")


@pytest.fixture(scope="module")
def xdf(tmp_path_factory):
    """The test recording as the stream `amp`, a fiftieth too small, beside a second EEG stream."""

    def counted(content):
        return struct.pack("<BI", 4, len(content)) + content

    def chunks(number, name, kind, rate, form, channels, times, samples):
        described = "".join(
            f"<channel><label>{label}</label><unit>microvolts</unit></channel>"
            for label in channels
        )
        header = (
            f"<info><name>{name}</name><type>{kind}</type><nominal_srate>{rate}</nominal_srate>"
            f"<channel_count>{len(channels)}</channel_count><channel_format>{form}</channel_format>"
            f"<desc><channels>{described}</channels></desc></info>"
        )
        rows = [struct.pack("<Bd", 8, 1000 + t) + s for t, s in zip(times, samples, strict=True)]
        return (
            counted(struct.pack("<HI", 2, number) + header.encode())
            + counted(struct.pack("<HIBI", 3, number, 4, len(rows)) + b"".join(rows))
            + counted(struct.pack("<HIdd", 4, number, 1000, 0))
        )

    raw, path = read(TEST), tmp_path_factory.mktemp("xdf") / "two.xdf"
    eeg = [sample.astype("<f4").tobytes() for sample in raw.get_data().T * 1e6 / 50]
    cues = [counted(name.encode()) for name in raw.annotations.description]
    path.write_bytes(
        b"XDF:"
        + counted(struct.pack("<H", 1) + b"<info><version>1.0</version></info>")
        + chunks(1, "other", "EEG", 250, "float32", raw.ch_names, raw.times[:500], eeg[:500])
        + chunks(2, "amp", "EEG", 250, "float32", raw.ch_names, raw.times, eeg)
        + chunks(3, "cues", "Markers", 0, "string", ["cue"], raw.annotations.onset, cues)
    )
    return path


# Python


def test_the_public_names():
    names = {"Command", "Decoder", "DecoderStream", "SwpcError"}
    assert set(swpc_core.__all__) >= names | {"adapt", "decode", "evaluate", "fit", "load", "score"}


def test_the_manual_s_example(tmp_path):
    day1, day2 = read(TRAIN), read(TEST)
    before = day1.get_data()
    decoder = fit(day1, classes={"left": 769, "right": 770}, imagery=(0, 4))
    assert np.array_equal(day1.get_data(), before)
    assert isinstance(decoder, Decoder)
    assert (decoder.method, tuple(decoder.classes)) == ("swpc_plus", ("left", "right"))
    assert list(decoder.channels) == day1.ch_names
    assert 60 < decoder.sfreq <= 250
    assert decoder.cross_validation["hit_rate"] > 0.5
    (tmp_path / "my.swpc").write_text("replaced")
    decoder.save(path=tmp_path / "my.swpc")

    decoder = load(path=str(tmp_path / "my.swpc"))
    scores = evaluate(decoder, day2)
    assert scores.keys() >= {metric for metric in FROZEN["scores"] if "[" not in metric}
    assert scores["hit_rate"] > 0.5
    commands = decode(decoder, day2)
    assert isinstance(commands, mne.Annotations)
    assert set(day2.set_annotations(commands).annotations.description) == {"left", "right"}
    assert all(0 <= extra["probability"] <= 1 for extra in commands.extras)

    stream = decoder.stream(sfreq=day2.info["sfreq"], channels=day2.ch_names)
    assert isinstance(stream, DecoderStream)
    microvolts, pushed = day2.get_data(units={"eeg": "uV"}), []
    for start in range(0, day2.n_times, 32):
        pushed += stream.push(microvolts[:, start : start + 32])
    assert all(isinstance(command, Command) for command in pushed)
    assert [command.label for command in pushed] == list(commands.description)
    assert [command.time_s for command in pushed] == pytest.approx(commands.onset)
    assert [command.probability for command in pushed] == pytest.approx(
        [extra["probability"] for extra in commands.extras], abs=1e-4
    )


def test_every_argument_of_fit(xdf):
    calls = []
    decoder = fit(
        recordings=[xdf],
        classes={"left": ["769", "L"], "right": 770},
        imagery=(0.5, 4),
        method="cec",
        false_per_min=3,
        mains_hz=60,
        seed=1,
        settings={"window_s": 1.5, "calibration": {"folds": 2}},
        ignore=["pause"],
        channels=["C3", "Cz", "C4", "Pz"],
        exclude=["Pz"],
        scale=50,
        stream="amp",
        progress=lambda done, total: calls.append((done, total)),
    )
    assert (decoder.method, tuple(decoder.channels)) == ("cec", ("C3", "Cz", "C4"))
    assert decoder.cross_validation.keys() >= CORE_METRICS
    assert decoder.cross_validation["n_trials"] == 8
    assert calls[-1][0] == calls[-1][1] > 0


def test_every_argument_of_decode_and_evaluate(xdf):
    decoder = load(OLD)
    commands = decode(decoder=decoder, recording=xdf, scale=50, stream="amp")
    assert commands.onset == pytest.approx(OLD_TIMES)
    scores = evaluate(
        decoder=decoder,
        recordings=xdf,
        classes=CLASSES,
        imagery=(0, 4),
        ignore="pause",
        scale=50,
        stream="amp",
    )
    assert scores["hit_rate"] == FROZEN["scores"]["hit_rate"]
    assert evaluate(decoder, [read(TEST)], CLASSES, (0, 4))["n_trials"] == 8


def test_another_threshold_makes_a_copy():
    decoder = load(OLD)
    assert len(decode(decoder.with_threshold(1), TEST)) == 0
    assert decode(decoder, TEST).onset == pytest.approx(OLD_TIMES)


def test_lost_samples_give_no_command_and_a_note(caplog):
    raw, decoder = read(TEST), load(OLD)
    signal = raw.get_data()
    signal[:, round(OLD_TIMES[1] * 250) - 100 :] = np.nan
    commands = decoder.stream(250, raw.ch_names).push(signal * 1e6)
    assert [command.time_s for command in commands] == pytest.approx(OLD_TIMES[:1])
    with caplog.at_level(logging.INFO, "swpc_core"):
        decode(decoder, mne.io.RawArray(signal, raw.info, verbose="error"))
    assert any(record.name.split(".")[0] == "swpc_core" for record in caplog.records)


def test_bad_input_raises_swpc_error():
    raw = read(TEST)
    with pytest.raises(SwpcError):
        load(TEST)
    with pytest.raises(SwpcError):
        fit(raw, {"left": 1, "right": 2}, (0, 4))
    with pytest.raises(SwpcError):
        load(OLD).stream(250, raw.ch_names).push(raw.get_data())  # in volts


# The command line


@pytest.fixture
def swpc(tmp_path, monkeypatch, capfd, xdf):
    """Runs a command line in a folder with recordings and a decoder, and gives its output."""
    for path in (TRAIN, TEST, xdf):
        shutil.copy(path, tmp_path)
    shutil.copy(OLD, tmp_path / "old.swpc")
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        capfd.readouterr()
        try:
            found = main(shlex.split(line))
        except SystemExit as stopped:
            found = stopped.code
        out, err = capfd.readouterr()
        assert found == status, out + err
        return err if status else out

    return run


def events(text):
    return list(csv.DictReader(text.splitlines(), delimiter="\t"))


def test_help_version_and_exit_status(swpc):
    assert swpc("--version").startswith("swpc ")
    for command in COMMANDS:
        assert command in swpc("--help")
        assert f"swpc {command}" in swpc(f"{command} --help")
    assert "missing.edf" in swpc("inspect missing.edf", status=1)
    assert "--classes" in swpc("fit train.edf --out my.swpc", status=2)


def test_inspect(swpc):
    for line in ("inspect test.edf", "inspect two.xdf --stream amp --scale 50"):
        printed = swpc(line)
        assert all(word in printed for word in ("250", "C3", "769", "770"))
    printed = swpc("inspect old.swpc")
    assert all(word in printed for word in ("swpc_plus", "left_hand", "C3"))


def test_fit(swpc):
    shutil.copy(OLD, "my.swpc")
    Path("settings.yaml").write_text("window_s: 1.5\ncalibration: {folds: 2}\n")
    line = (
        "fit two.xdf --classes left=769,left=L,right=770 --imagery=-0.25:4 --out my.swpc "
        "--ignore pause --ignore break --method song2022 --false-per-min 3 --mains 60 --seed 1 "
        "--config settings.yaml --channels C3,Cz,C4,P3,Pz --exclude Pz --stream amp --scale 50"
    )
    assert "--force" in swpc(line, status=1)
    assert load("my.swpc").method == "swpc_plus"
    swpc(f"{line} --force")
    decoder = load("my.swpc")
    assert (decoder.method, tuple(decoder.channels)) == ("song2022", ("C3", "Cz", "C4", "P3"))


def test_fit_knows_every_method(swpc):
    for method in (*SETTINGS["methods"], "swpc_plus"):
        line = f"fit missing.edf {MARKERS} --out my.swpc --method {method}"
        assert "missing.edf" in swpc(line, status=1)


def test_decode(swpc):
    swpc("decode old.swpc two.xdf --stream amp --scale 50 --out commands.tsv --plot")
    rows = events(Path("commands.tsv").read_text())
    assert list(rows[0])[:4] == ["onset", "duration", "trial_type", "probability"]
    assert [float(row["onset"]) for row in rows] == pytest.approx(OLD_TIMES)
    assert {float(row["duration"]) for row in rows} == {0}
    assert Path("commands.png").read_bytes().startswith(b"\x89PNG")
    line = "decode old.swpc test.edf --threshold 1 --out commands.tsv --plot timeline.pdf"
    assert "--force" in swpc(line, status=1)
    swpc(f"{line} --force")
    assert events(Path("commands.tsv").read_text()) == []
    assert Path("timeline.pdf").read_bytes().startswith(b"%PDF")
    assert len(events(swpc("decode old.swpc test.edf --plot timeline.svg"))) == len(OLD_TIMES)
    assert b"<svg" in Path("timeline.svg").read_bytes()


def test_evaluate(swpc):
    assert "ACC" in swpc("evaluate old.swpc test.edf")
    line = f"evaluate old.swpc two.xdf --json {MARKERS} --ignore pause --stream amp --scale 50"
    scores = json.loads(swpc(line))
    assert scores.keys() >= FROZEN["scores"].keys()
    assert scores["hit_rate"] == FROZEN["scores"]["hit_rate"]
    assert json.loads(swpc("evaluate old.swpc test.edf --json --threshold 1"))["hit_rate"] == 0


def test_live_takes_its_flags(swpc):
    """It stops at the missing decoder."""
    line = (
        "live missing.swpc --stream amp --publish commands --channel-names C3,Cz,C4 --exclude Cz "
        "--max-lag 1 --duration 0.1 --scale 50 --threshold 0.5 --udp 127.0.0.1:9 --log my-log "
        "--ui --no-browser"
    )
    assert "missing.swpc" in swpc(line, status=1)


def test_run(swpc):
    line = "run results/datasets.csv --configfile config/physionet.yaml --cores 1 -n"
    assert "physionet" in swpc(f"{line} --profile profiles/default")


# The workflow


def assert_holds(found, given, key="config"):
    if isinstance(given, dict):
        for name, value in given.items():
            assert_holds(found[name], value, f"{key}.{name}")
    else:
        assert found in (given, [given]), key  # one marker becomes a list of one


def test_every_config_key_loads():
    assert_holds(load_settings(SETTINGS).model_dump(mode="json"), SETTINGS)


def test_every_config_key_plans(tmp_path):
    subjects = {name: [1, 2] for name in SETTINGS["datasets"]}
    tables = [f"tables/acc_{name}_within" for name in SETTINGS["datasets"]]
    targets = [f"results/{table}.csv" for table in tables]
    planned = Project(tmp_path, SETTINGS).run(*targets, "-n", subjects=subjects).ok()
    assert {file for files in planned.outputs for file in files} >= set(targets)


def test_custom_datasets_plan(tmp_path):
    (tmp_path / "sheet.csv").write_text(
        "subject,file,part,events\np1,train.edf,train,\np1,test.edf,test,\n"
    )
    for session, path in (("01", TRAIN), ("02", TEST)):
        shutil.copy(path, tmp_path)
        folder = tmp_path / f"study/sub-01/ses-{session}/eeg"
        folder.mkdir(parents=True)
        shutil.copy(path, folder / f"sub-01_ses-{session}_task-imagery_eeg.edf")
    targets = [
        "results/tables/acc_my+20lab_within.csv",
        "results/decoders/study/within/01/cec.swpc",
    ]
    chosen = {"datasets": ["my lab", "study"], "scenarios": ["within"], "methods": ["cec"]}
    planned = Project(tmp_path, SETTINGS).run(*targets, "-n", **chosen).ok()
    assert {file for files in planned.outputs for file in files} >= set(targets)


def test_every_target_plans(tmp_path):
    targets = (HERE / "targets.txt").read_text().split()
    config = {
        "datasets": ["MI1"],
        "scenarios": ["within", "cross", "transfer"],
        "methods": ["jts", "swpc", "swpc_plus"],
        "seeds": [0],
        "experiments": [*SETTINGS["experiments"], "budget", "plus_ablation"],
        "sweep": {"window_s": [1.0], "plus_ablation": ["no_smoothing"]},
    }
    planned = Project(tmp_path, config).run(*targets, "--dry-run").ok()
    assert {file for files in planned.outputs for file in files} >= {
        target for target in targets if target.startswith("results/")
    }
