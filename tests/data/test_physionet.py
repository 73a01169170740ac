import os

import numpy as np
import pytest
from edfio import Edf, EdfAnnotation, EdfSignal
from file_server import serving

from swpc_core.datasets import physionet
from swpc_core.datasets.catalog import describe
from swpc_core.errors import SwpcError
from swpc_core.settings.settings import Settings
from swpc_core.signals.labels import make_labels

SPEC = describe("physionet", Settings())
MARKS = [(0, 1.375, "T0"), (1.375, 5.125, "T2"), (6.5, 1.375, "T0"), (7.875, 5.125, "T1")]
"""The timing of a subject at 128 Hz."""


@pytest.fixture
def root(tmp_path, monkeypatch):
    monkeypatch.setenv("MNE_DATA", str(tmp_path))
    return tmp_path


@pytest.fixture
def real_data(monkeypatch):
    if "SWPC_TEST_DATA" not in os.environ:
        pytest.skip("SWPC_TEST_DATA names no folder of real EEG")
    monkeypatch.setenv("MNE_DATA", os.environ["SWPC_TEST_DATA"])


def write_subject(subject, marks=MARKS):
    """14 s at 128 Hz, at 50 µV during imagery and 0 otherwise."""
    signal = np.zeros(14 * 128)
    signal[176:832] = signal[1008:1664] = 50
    scale = {"physical_range": (-8092, 8092), "digital_range": (-8092, 8092)}
    signals = [
        EdfSignal(signal, 128, label=label, physical_dimension="uV", **scale)
        for label in ("Fc5.", "C3..", "Cz..")
    ]
    files = physionet.subject_files(subject)
    files[0].path.parent.mkdir(parents=True)
    for file in files:
        Edf(signals, annotations=[EdfAnnotation(*mark) for mark in marks]).write(file.path)
    return [file.path for file in files]


def labels_of(run):
    usable = np.ones(run.signal.shape[1], dtype=bool)
    rest = {"rest_s": 3, "gap_s": 0.5, "max_rest_s": SPEC.max_rest_s}
    return make_labels(run.cues, SPEC.classes, usable, run.sfreq, **rest)


@pytest.mark.parametrize("subject", ["88", "92", "100"])
def test_subjects_at_128_hz_keep_their_rate_and_their_longer_trials(root, subject):
    write_subject(subject)
    runs = physionet.load(SPEC.only(subject), subject)
    assert [(run.name, run.part, run.sfreq) for run in runs] == [
        (name, "any", 128) for name in ("R04", "R08", "R12")
    ]
    assert runs[0].channels == ("FC5", "C3", "Cz")
    labels = labels_of(runs[0])
    assert labels.periods.tolist() == [[176, 832], [1008, 1664]]
    assert [SPEC.classes[number] for number in labels.classes] == ["right_hand", "left_hand"]
    assert labels.rest.tolist() == [[0, 176], [832, 1008]]  # not the padding at the end
    np.testing.assert_allclose(runs[0].signal[:, 175:177], [[0, 50]] * 3)


def test_only_the_runs_used_are_fetched(root):
    paths = [f"/files/eegmmidb/1.0.0/S109/S109R{run}.edf" for run in ("04", "08", "12")]
    with serving() as server:
        server.files = dict.fromkeys(paths, b"EDF")
        spec = describe("physionet", Settings(download={"mirror": server.url, "verify": False}))
        receipt = physionet.fetch(spec, "109")
    assert server.requested == paths
    assert [entry["file"] for entry in receipt] == ["S109R04.edf", "S109R08.edf", "S109R12.edf"]
    assert sorted(map(str, root.rglob("*.edf"))) == [f"{root}/MNE-eegbci-data{p}" for p in paths]


def test_every_subject_has_checksums():
    files = [file for subject in SPEC.subjects for file in physionet.subject_files(subject)]
    assert len({file.sha256 for file in files}) == 327


def test_a_file_that_is_not_the_published_one_is_refused(root):
    write_subject("1")
    with pytest.raises(SwpcError, match=r"S001R04\.edf: damaged, or not the published file"):
        physionet.fetch(SPEC, "1")


def test_loading_names_a_missing_file(root):
    write_subject("1")[2].unlink()
    with pytest.raises(SwpcError, match=r"S001R12\.edf: the file is missing"):
        physionet.load(SPEC, "1")


def test_loading_names_a_damaged_file(root):
    write_subject("1")[1].write_text("<html>Not found</html>")
    with pytest.raises(SwpcError, match=r"S001R08\.edf: cannot read it as EDF"):
        physionet.load(SPEC, "1")


def test_loading_names_a_run_without_trials(root):
    write_subject("1", marks=[(0, 14, "T0")])
    with pytest.raises(SwpcError, match=r"S001R04\.edf: it holds no imagery markers"):
        physionet.load(SPEC, "1")


def test_real_recordings(real_data):
    runs = physionet.load(SPEC, "1")
    assert [entry["bytes"] for entry in physionet.fetch(SPEC, "1")] == [2_596_896] * 3
    for run in runs:
        labels = labels_of(run)
        assert run.signal.shape == (64, 20_000) and 10 < run.signal.std() < 200
        assert {"C3", "Cz", "C4", "FCz"} <= set(run.channels)
        assert np.diff(labels.periods).ravel().tolist() == [656] * 15  # 4.1 s
        assert labels.rest[0].tolist() == [0, 672] and len(labels.rest) == 15
        assert sorted(np.bincount(labels.classes)) == [7, 8]
