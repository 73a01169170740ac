import hashlib
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from lab_files import CHANNELS, make_raw, save
from mne_bids import BIDSPath, write_raw_bids

from swpc_core.datasets.spec import DatasetSpec
from swpc_core.errors import SwpcError
from swpc_core.pipeline import Signals, training_set
from swpc_core.settings.datasets import CustomDataset
from swpc_core.settings.settings import Filter, Rest
from swpc_core.signals.cues import describe_cues, labelled_runs
from swpc_core.signals.folds import Fold
from swpc_core.signals.prepare import filter_runs
from swpc_core.signals.store import read_stream, write_signals
from swpc_lab.datasets import own

PARADIGM = {"classes": {"right": 770, "left": [769]}, "imagery_s": [0, 4]}


def describe(**keys):
    spec = own.describe("lab", CustomDataset(**{**PARADIGM, **keys}))
    return DatasetSpec.model_validate_json(spec.model_dump_json())


@pytest.fixture
def sheet(tmp_path):
    for folder in ("a", "b"):
        (tmp_path / folder).mkdir()
    save(make_raw(), tmp_path / "a" / "run.vhdr")
    save(make_raw(), tmp_path / "b" / "run.edf")
    (tmp_path / "b" / "run_events.csv").write_text("onset,marker\n2,770\n")
    path = tmp_path / "sheet.csv"
    path.write_text("subject,file,part\np1,a/run.vhdr,train\np1,b/run.edf,test\n")
    return path


@pytest.fixture(scope="module")
def bids(tmp_path_factory):
    root = tmp_path_factory.mktemp("bids")
    for session, task in (("1", "mi"), ("2", "mi"), ("2", "other")):
        path = BIDSPath("01", session, task, root=root, datatype="eeg")
        write_raw_bids(
            make_raw(),
            path,
            event_id={"769": 1, "770": 2},
            format="BrainVision",
            allow_preload=True,
            verbose="error",
        )
    return str(root)


def test_a_sheet_gives_labelled_runs(sheet):
    spec = describe(sheet=str(sheet), exclude=["pz"])
    assert (spec.subjects, spec.classes, spec.trial_s) == (("p1",), ("right", "left"), 4)
    train, test = own.load(spec.only("p1"), "p1")
    assert (train.name, train.part, test.name, test.part) == ("1_run", "train", "2_run", "test")
    assert train.channels == CHANNELS[:3]
    assert [cue.label for cue in train.cues] == ["left", "right"] * 2
    assert [(cue.onset_s, cue.label) for cue in test.cues] == [(2, "right")]


def test_the_receipt_covers_every_file_that_is_read(sheet):
    receipt = own.fetch(describe(sheet=str(sheet)), "p1")
    names = [Path(entry["file"]).name for entry in receipt]
    assert names == ["run.vhdr", "run.eeg", "run.vmrk", "run.edf", "run_events.csv"]
    table = Path(receipt[-1]["file"]).read_bytes()
    assert receipt[-1]["sha256"] == hashlib.sha256(table).hexdigest()
    assert receipt[-1]["bytes"] == len(table)


def test_planning_from_a_sheet_loads_no_heavy_library(sheet):
    code = (
        "import sys; from swpc_lab.datasets.own import *;"
        f"lab = CustomDataset(sheet={str(sheet)!r}, rate_hz=128, **{PARADIGM});"
        "fetch(describe('x', lab), 'p1');"
        "print({'mne', 'torch', 'moabb', 'pandas', 'scipy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_faulty_declarations_name_the_dataset(sheet):
    with pytest.raises(SwpcError, match=r"custom_datasets.lab: imagery_s"):
        describe(sheet=str(sheet), imagery_s=None)
    sheet.write_text("subject,file,part\np1,a/run.vhdr,train\n")
    with pytest.raises(SwpcError, match=r"subject p1 .* needs both train and test"):
        describe(sheet=str(sheet))


def test_bids_runs_are_chosen_by_task_and_split_by_session(bids):
    spec = describe(bids=bids, tasks=["mi"], test_sessions=[2], classes={"l": "769", "r": 2})
    runs = own.load(spec, "01")
    assert [(run.part, run.session) for run in runs] == [("train", "1"), ("test", "2")]
    assert [(cue.onset_s, cue.label) for cue in runs[0].cues[:2]] == [(5, "l"), (13, "r")]
    endings = {name.rpartition("_")[2] for name in own.input_files(spec, "01")}
    assert endings == {"eeg.vhdr", "eeg.eeg", "eeg.vmrk", "events.tsv", "channels.tsv"}


def test_bids_runs_take_turns_by_default_and_unknown_names_are_refused(bids, tmp_path):
    assert [run.part for run in describe(bids=bids).files["01"]] == ["any"] * 3
    with pytest.raises(SwpcError, match="no task 'othr'; did you mean 'other'"):
        describe(bids=bids, tasks=["othr"])
    with pytest.raises(SwpcError, match="no EEG recordings"):
        describe(bids=str(tmp_path))


@pytest.mark.parametrize(
    ("listed", "ordered"),
    [
        ("day10 day2 day10", [1, 0, 2]),
        ("2024-11-02 2024-03-30 2023-12-31", [2, 1, 0]),
        ("post pre mid", [1, 2, 0]),
        ("Monday Friday monday", [0, 2, 1]),
        ("30.3.2024 2.11.2024 1.1.2025", [0, 1, 2]),
    ],
)
def test_a_sheets_runs_come_in_the_order_of_their_sessions(tmp_path, listed, ordered):
    rows = "subject,file,session\n"
    for number, session in enumerate(listed.split()):
        (tmp_path / f"{number}.edf").touch()
        rows += f"p,{number}.edf,{session}\n"
    (tmp_path / "sheet.csv").write_text(rows)
    runs = describe(sheet=str(tmp_path / "sheet.csv"), rate_hz=128).files["p"]
    assert [int(Path(run.path).stem) for run in runs] == ordered


@pytest.mark.parametrize(("eeg", "other"), [("n/a", "EOG"), ("MISC", "EOG"), ("EEG\t", "MISC")])
def test_bids_with_untyped_channels_and_stray_tabs_is_read_and_a_faulty_file_is_named(
    tmp_path, eeg, other
):
    folder = tmp_path / "sub-01" / "eeg"
    folder.mkdir(parents=True)
    save(make_raw(), folder / "sub-01_task-mi_eeg.edf")
    (tmp_path / "participants.tsv").write_text("not\tas\nit\tshould\tbe\n")
    channels, events = (folder / f"sub-01_task-mi_{kind}.tsv" for kind in ("channels", "events"))
    rows = "".join(f"{name}\t{eeg}\n" for name in CHANNELS[:3])
    channels.write_text(f"name\ttype\n{rows}Pz\t{other}\n")
    events.write_text("onset\tduration\ttrial_type\n2\t4\t769\t\n9\t0\tboundary\n12\t4\t770\t\t\n")
    spec = describe(bids=str(tmp_path))
    (run,) = own.load(spec, "01")
    assert (run.channels, [cue.onset_s for cue in run.cues]) == (CHANNELS[:3], [2, 12])
    assert np.isnan(run.signal[0]).sum() == 2
    for table, text in ((events, "onset\ttrial_type\nsoon\t769\n"), (channels, "name\nO1\n")):
        table.write_text(text)
        with pytest.raises(SwpcError, match=f"^{table}"):
            own.load(spec, "01")


def test_training_leaves_out_channels_that_its_subjects_marked_as_bad(tmp_path):
    rows = "subject,file\n"
    for number, bad in enumerate([["Cz"], ["Cz", "Pz"], []]):
        raw = make_raw(seed=number)
        raw.info["bads"] = bad
        rows += f"p{number},{save(raw, tmp_path / f'{number}_raw.fif').name}\n"
    (tmp_path / "sheet.csv").write_text(rows)

    def trained_on(*subjects, **keys):
        spec, paths, runs = describe(sheet=str(tmp_path / "sheet.csv"), **keys), {}, []
        for subject in subjects:
            loaded, paths[subject] = own.load(spec, subject), str(tmp_path / f"{subject}.h5")
            streams = filter_runs(loaded, subject, Filter(), 128, 50)
            write_signals(paths[subject], streams, {})
            runs += labelled_runs(describe_cues(loaded, streams, spec.classes, None), Rest())
        signals = Signals(partial(read_stream, paths), spec.classes)
        return training_set(signals, Fold("fold", tuple(runs), (), False))[0].channels

    assert trained_on("p1") == ("C3", "C4")
    assert trained_on("p0", "p1", "p2") == ("C3", "C4", "Pz")
    assert trained_on("p1", channels=CHANNELS) == CHANNELS
