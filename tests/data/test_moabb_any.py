import hashlib
import os

import numpy as np
import pytest
from bnci_files import file_path, write_subject
from file_server import serving
from scipy.io import loadmat, savemat

from swpc_core.datasets import physionet
from swpc_core.datasets.catalog import describe
from swpc_core.datasets.spec import DatasetSpec
from swpc_core.errors import SwpcError
from swpc_core.settings.settings import Settings
from swpc_core.signals.labels import make_labels
from swpc_lab.datasets import moabb_any
from swpc_lab.datasets.moabb_any import class_names


@pytest.fixture(autouse=True)
def root(tmp_path, monkeypatch):
    monkeypatch.setenv("MNE_DATA", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture(autouse=True)
def upstream(monkeypatch):
    """Stands in for BNCI's host, which no test here should ask for anything."""
    with serving() as upstream:
        monkeypatch.setattr("moabb.datasets.bnci.base.BNCI_URL", f"{upstream.url}/~bci/database/")
        yield
    assert upstream.requested == []


@pytest.fixture
def server():
    with serving() as server:
        yield server


def declare(download=None, **declared):
    spec = describe("mine", Settings(custom_datasets={"mine": declared}, download=download))
    return DatasetSpec.model_validate_json(spec.model_dump_json())


def test_the_names_found_without_importing_are_moabbs():
    from moabb import datasets

    classes = {name for name, value in vars(datasets).items() if isinstance(value, type)}
    tables = (moabb_any.EXECUTED, moabb_any.ARGUMENTS, moabb_any.CUE_S, moabb_any.LONGEST_S)
    assert moabb_any.EPOCHED.union(*tables) < set(class_names()) <= classes
    assert {"BNCI2015_001", "Lee2019_MI", "Zhou2016"} < set(class_names())


def test_a_class_name_is_enough():
    spec = describe("Lee2019_MI", Settings())
    assert (spec.classes, len(spec.subjects)) == (("left_hand", "right_hand"), 54)
    assert (spec.trial_s, spec.rate_hz, spec.mains_hz, spec.max_rest_s) == (4, 125, 60, 10)


def test_rest_is_not_a_class():
    assert describe("AlexMI", Settings()).classes == ("right_hand", "feet")


def test_declared_values_win():
    spec = declare(moabb="Lee2019_MI", imagery_s=[1, 4], rate_hz=100, mains_hz=50, max_rest_s=None)
    assert (spec.trial_s, spec.rate_hz, spec.mains_hz, spec.max_rest_s) == (3, 100, 50, None)


@pytest.mark.parametrize(
    ("declared", "cause"),
    [
        ({"moabb": "Zhou2061"}, "did you mean 'Zhou2016'"),
        ({"moabb": "Cho2017"}, "cut-out trials"),
        ({"moabb": "Schirrmeister2017"}, "executed or attempted movement, not imagery"),
        ({"moabb": "BNCI2014_009"}, "paradigm is p300, not imagery"),
        ({"moabb": "Zhou2016", "imagery_s": [4, 1]}, "imagery_s must end after"),
        ({"moabb": "Zhou2016", "classes": {"a": "feet", "b": "left"}}, "unknown event 'left'"),
        ({"moabb": "Zhou2016", "classes": {"a": "feet", "b": ["feet"]}}, "listed twice"),
    ],
)
def test_what_cannot_work_is_refused_with_the_cause(declared, cause):
    with pytest.raises(SwpcError, match=f"dataset mine: .*{cause}"):
        declare(**declared)


def test_classes_can_be_merged_or_left_out_and_the_imagery_moved(root):
    planted = write_subject(root, "MI2", 1)
    classes = {"hand": ["left_hand", "right_hand"], "foot": "feet"}
    runs = moabb_any.load(declare(moabb="BNCI2014_001", classes=classes, imagery_s=[2.5, 6]), "1")
    assert [run.part for run in runs] == [run.part for run in planted]
    for run, truth in zip(runs, planted, strict=True):
        names = [["hand", "hand", "foot", None][number] for number in truth.classes]
        assert [(cue.label, cue.duration_s) for cue in run.cues] == [(n, 3.5) for n in names]
        np.testing.assert_allclose([cue.onset_s for cue in run.cues], truth.cues / 250 + 0.5)
        assert {cue.lead_s for cue in run.cues} == {0.5}


def test_runs_take_turns_where_moabb_names_no_split():
    spec = describe("FakeDataset", Settings())
    assert spec.simulated
    runs = moabb_any.load(spec, "1")
    assert [run.name for run in runs] == ["0-0", "0-1", "1-0", "1-1"]
    assert {run.part for run in runs} == {"any"}
    assert runs[0].channels == ("C3", "Cz", "C4") and 15 < runs[0].signal.std() < 25


def test_moabbs_downloads_follow_our_settings(root, tmp_path, server):
    write_subject(tmp_path, "MI4", 1)
    for side in "ET":
        content = file_path(tmp_path, "MI4", 1, side).read_bytes()
        server.files[f"/~bci/database/004-2014/B01{side}.mat"] = content
    spec = declare({"mirror": server.url}, moabb="BNCI2014_004")
    server.faults = [403]
    with pytest.raises(SwpcError, match=f"Forbidden.*save it as {root}"):
        moabb_any.fetch(spec, "1")
    receipt = moabb_any.fetch(spec, "1")
    assert {entry["file"]: entry["sha256"] for entry in receipt} == {
        path[-8:]: hashlib.sha256(content).hexdigest() for path, content in server.files.items()
    }
    assert len(moabb_any.load(spec, "1")) == 5


def test_loading_never_downloads(root):
    write_subject(root, "MI4", 1)
    file_path(root, "MI4", 1, "E").unlink()
    with pytest.raises(SwpcError, match=r"B01E\.mat: the file is missing"):
        moabb_any.load(declare(moabb="BNCI2014_004"), "1")


def test_trials_joined_by_zeros_are_refused(root):
    write_subject(root, "MI4", 1)
    path = file_path(root, "MI4", 1, "E")
    runs = loadmat(path, simplify_cells=True)["data"]
    for start in runs[0]["trial"]:
        runs[0]["X"][start - 50 : start] = 0
    savemat(path, {"data": np.array([runs], dtype=object)})
    with pytest.raises(SwpcError, match="run 3test-0: its trials are joined by zeros"):
        moabb_any.load(declare(moabb="BNCI2014_004"), "1")


@pytest.mark.skipif("SWPC_TEST_DATA" not in os.environ, reason="SWPC_TEST_DATA is not set")
def test_real_physionet_runs_through_moabb_match_the_files(monkeypatch, server):
    monkeypatch.setenv("MNE_DATA", os.environ["SWPC_TEST_DATA"])
    settings = Settings(download={"mirror": server.url})
    spec = describe("PhysionetMI", settings)
    assert len(moabb_any.fetch(spec, "15")) == 6 and server.requested == []
    runs = moabb_any.load(spec, "15")
    assert {cue.label for cue in runs[1].cues} == {"hands", "feet"}
    direct = physionet.load(describe("physionet", settings), "15")
    for run, truth in zip(runs[::2], direct, strict=True):
        trials = [cue for cue in truth.cues if cue.label]
        np.testing.assert_allclose(run.signal, truth.signal)
        assert [cue.label for cue in run.cues] == [cue.label for cue in trials]
        spans = [[(cue.onset_s, cue.duration_s) for cue in cues] for cues in (run.cues, trials)]
        np.testing.assert_allclose(*spans, atol=0.01)


def test_only_the_imagined_session_of_ofner2017_is_read():
    dataset = moabb_any._open("Ofner2017", "key")
    assert (dataset.imagined, dataset.executed) == (True, False)


def rest_of(run, spec):
    usable, rest = np.ones(run.signal.shape[1], bool), {"rest_s": 3, "gap_s": 0, "max_rest_s": None}
    return make_labels(run.cues, spec.classes, usable, run.sfreq, **rest).rest


def test_a_narrower_imagery_interval_turns_none_of_the_task_into_rest(root):
    write_subject(root, "MI4", 1)
    for name, narrower in (("BNCI2014_004", [3.5, 6]), ("FakeDataset", [0.5, 1.5])):
        specs = [declare(moabb=name), declare(moabb=name, imagery_s=narrower)]
        whole, narrow = (moabb_any.load(spec, "1")[0] for spec in specs)
        assert narrow.cues[0].onset_s == pytest.approx(whole.cues[0].onset_s + 0.5)
        assert rest_of(narrow, specs[1]).tolist() == rest_of(whole, specs[0]).tolist() != []


def test_bnci2015_004_has_its_true_tasks_and_their_times(root):
    starts, folder = 256 * (2 + 14 * np.arange(5)), root / "MNE-bnci-data/~bci/database/004-2015"
    signal = np.random.default_rng(0).normal(size=(256 * 72, 30))
    run = {"X": signal, "trial": starts + 1, "y": np.arange(1, 6), "fs": 256}
    run["classes"] = np.array(["word_ass", "subtraction", "navigation", "hand", "feet"], object)
    folder.mkdir(parents=True)
    savemat(folder / "A.mat", {"data": np.array([[run, run]], dtype=object)})
    spec = describe("BNCI2015_004", Settings())
    first, second = moabb_any.load(spec, "1")
    assert [cue.label for cue in first.cues][3:] == ["right_hand", "feet"]
    assert rest_of(first, spec)[1:-1].tolist() == (starts[:-1, None] + [2560, 17 * 256]).tolist()
    assert (first.session, second.session) == ("0", "1")
