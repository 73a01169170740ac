import json
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from lab_files import WRITABLE, fitted, make_raw, save

from swpc_lab.cli.main import main
from swpc_lab.cli.main import swpc as group
from swpc_lab.cli.options import class_markers

FIT = "fit day.edf --classes left=769,right=770 --imagery 0:4"


@pytest.fixture
def swpc(tmp_path, monkeypatch, capsys):
    """Runs a command line in a folder with a recording and a decoder."""
    monkeypatch.chdir(tmp_path)
    save(make_raw(8, seed=1), tmp_path / "day.edf")
    fitted().save("my.swpc")

    def run(line, status=0):
        capsys.readouterr()
        found = main(shlex.split(line))
        out, err = capsys.readouterr()
        assert found == status, err
        return err if status else out

    return run


def test_help_loads_no_heavy_library():
    code = (
        "import sys; from swpc_lab.cli.main import main; main(['fit', '--help']);"
        "print({'numpy', 'mne', 'torch', 'pydantic', 'snakemake'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).endswith("\nset()\n")


def test_a_recording_of_one_class_can_be_evaluated(swpc, tmp_path):
    save(make_raw(1), tmp_path / "left.fif")
    assert json.loads(swpc("evaluate my.swpc left.fif --json"))["n_trials"] == 1


def test_decoding_needs_no_torch(swpc):
    fitted("swpc").save("net.swpc")
    code = (
        "import sys; from swpc_lab.cli.main import main;"
        "sys.exit(main(['decode', 'net.swpc', 'day.edf']) or 'torch' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code]).startswith(b"onset\t")


def test_every_command_has_help_with_an_example(swpc):
    for command in group.commands:
        assert f"Example:\n  swpc {command}" in swpc(f"{command} --help")
    assert "not a medical device" in swpc("")


def test_inspect_describes_recordings_and_decoders(swpc):
    listing = swpc("inspect day.edf")
    assert all(text in listing for text in ("128 Hz", "4: C3, Cz, C4, Pz", " 4  769"))
    assert "2: left, right" in swpc("inspect my.swpc")


def test_fit_writes_a_decoder_that_evaluate_scores_without_being_told_the_markers(swpc):
    Path("settings.yaml").write_text("window_s: 1.5\ncalibration: {folds: 2}\n")
    printed = swpc(f"{FIT} --out new/my.swpc --method cec --exclude pz --config settings.yaml")
    assert "cec on 3 channels" in printed and "8 trials" in printed
    assert "1.5 s" in swpc("inspect new/my.swpc")
    save(make_raw(4, seed=2), Path("later.fif"))
    scores = json.loads(swpc("evaluate new/my.swpc later.fif --json"))
    assert scores["triggered_acc"] == 1
    assert {"acc", "hit_rate", "false_per_min", "chance_hit_rate"} <= set(scores)
    assert "Hit rate" in swpc("evaluate new/my.swpc later.fif")


def test_the_threshold_can_be_changed_after_fitting(swpc):
    assert json.loads(swpc("evaluate my.swpc day.edf --json --threshold 0"))["rest_open"] == 1


def test_decode_needs_no_markers_and_writes_events_and_a_figure(swpc):
    save(make_raw(8, seed=1).set_annotations(None), Path("bare.fif"))
    swpc("decode my.swpc bare.fif --out commands.tsv --plot")
    header, *rows = (line.split("\t") for line in Path("commands.tsv").read_text().splitlines())
    assert header == ["onset", "duration", "trial_type", "probability"]
    assert {row[2] for row in rows if 13.5 < float(row[0]) < 17} == {"right"}
    assert Path("commands.png").read_bytes().startswith(b"\x89PNG")


def test_every_format_gives_the_same_commands(swpc):
    found = []
    for suffix in WRITABLE:
        save(make_raw(8, seed=1), Path(f"run.{suffix}"))
        lines = swpc(f"decode my.swpc run.{suffix}").splitlines()
        found.append([line.split("\t")[:3] for line in lines])
    assert len(found[0]) > 8
    assert all(commands == found[0] for commands in found)


def test_an_amplitude_a_thousandfold_off_is_named_and_can_be_scaled(swpc):
    save(make_raw(8, seed=1).apply_function(lambda x: x * 1000), Path("mv.fif"))
    assert "times the training data's" in swpc("decode my.swpc mv.fif", 1)
    assert "right" in swpc("decode my.swpc mv.fif --scale 0.001")


def test_nothing_is_overwritten_by_accident(swpc):
    Path("old.tsv").write_text("precious")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert "--force" in swpc("decode my.swpc day.edf --out old.tsv", 1)
    assert "--force" in swpc(f"{FIT} --out my.swpc", 1)
    assert "uses that file" in swpc(f"{FIT} --out day.edf --force", 1)
    assert "uses that file" in swpc("decode my.swpc day.edf --out ./my.swpc --force", 1)
    assert "uses that file" in swpc("decode my.swpc day.edf --out a.png --plot", 1)
    assert "markers of day.edf" in swpc("decode my.swpc day.edf --out day_events.tsv", 1)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
    swpc("decode my.swpc day.edf --out old.tsv --force")
    assert Path("old.tsv").read_text().startswith("onset")


def test_mistakes_give_a_message_that_names_the_cause(swpc):
    save(make_raw().drop_channels(["C4"]), Path("fewer.fif"))
    Path("cut.swpc").write_bytes(Path("my.swpc").read_bytes()[:-20])
    Path("bad.yaml").write_text("treshold: 1")
    fit = "fit day.edf --out x.swpc --classes left=769,right"
    for line, message in {
        "inspect gone.edf": "gone.edf: no such file",
        "decode day.edf my.swpc": "day.edf: not a swpc decoder file",
        "decode cut.swpc day.edf": "cut.swpc: not a swpc decoder file, or a damaged one",
        "decode my.swpc fewer.fif": "fewer.fif: missing channel C4",
        "decode my.swpc day.edf --plot": "name the figure's file",
        "decode my.swpc day.edf --plot a.doc": "must end in .png",
        "decode my.swpc day.edf --threshold 2": "between 0 and 1",
        "decode my.swpc day.edf --out day.edf/x.tsv": "cannot write into",
        "evaluate my.swpc day.edf ./day.edf": "given twice",
        "evaluate my.swpc day.edf --classes up=769,right=770": "no class 'up'",
        f"{fit}=771 --imagery 0:4": "the markers found are '769' (4×), '770' (4×)",
        f"{fit}=770 --imagery 0:0.5": "longer than the recording's trials",
        f"{fit}=770 --imagery 0:4 --config bad.yaml": "bad.yaml: config: unknown key 'treshold'",
    }.items():
        assert message in swpc(line, 1)
    assert "not START:END" in swpc(f"{fit}=770 --imagery 4", 2)
    assert "not NAME=MARKER" in swpc(f"{fit}= --imagery 0:4", 2)


def test_markers_may_hold_commas_and_a_class_may_have_several():
    parsed = class_markers("left=switch,3,1, right=770,left=L")
    assert parsed == {"left": ["switch,3,1", "L"], "right": ["770"]}
