"""MI1–MI4 through MOABB's real loader, on files in BNCI's format with a planted rhythm."""

import hashlib
import os
import subprocess
import sys
from functools import cache

import numpy as np
import pytest
from bnci_files import NOISE_UV, RHYTHM_UV, file_path, rhythm_hz, write_subject
from file_server import serving

from swpc_core.datasets import bnci
from swpc_core.datasets.catalog import describe
from swpc_core.errors import SwpcError
from swpc_core.settings.settings import Settings
from swpc_core.signals.labels import make_labels, true_spans
from swpc_core.steps.data import filter_subject
from swpc_core.storage import write_json

DATASETS = ("MI1", "MI2", "MI3", "MI4")


def spec_of(name, **download):
    return describe(name, Settings(download=download))


def labels_of(name, recording):
    spec, usable = spec_of(name), np.ones(recording.signal.shape[1], dtype=bool)
    rest = {"rest_s": 3, "gap_s": 0.5, "max_rest_s": spec.max_rest_s}
    return make_labels(recording.cues, spec.classes, usable, recording.sfreq, **rest)


def rms(signal):
    return np.sqrt(np.mean(signal**2, axis=-1))


@pytest.fixture(scope="module")
def runs_of(tmp_path_factory):
    """Each run of a dataset as it was planted, as it loads, and with its labels."""

    @cache
    def runs_of(name):
        root = tmp_path_factory.mktemp(name)
        planted = write_subject(root, name, 2)
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("MNE_DATA", str(root))
            recordings = bnci.load(spec_of(name).only("2"), "2")
        for path in root.rglob("*.mat"):
            path.unlink()
        return [(p, r, labels_of(name, r)) for p, r in zip(planted, recordings, strict=True)]

    return runs_of


@pytest.fixture
def root(tmp_path, monkeypatch):
    monkeypatch.setenv("MNE_DATA", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.mark.parametrize(
    ("name", "train", "test", "channels", "sfreq"),
    [("MI1", 6, 6, 22, 250), ("MI2", 6, 6, 22, 250), ("MI3", 5, 3, 15, 512), ("MI4", 3, 2, 3, 250)],
)
def test_the_t_file_trains_and_the_e_file_tests(runs_of, name, train, test, channels, sfreq):
    recordings = [recording for _, recording, _ in runs_of(name)]
    assert [run.part for run in recordings] == ["train"] * train + ["test"] * test
    assert len({run.name for run in recordings}) == train + test
    assert len({run.session for run in recordings}) == {"MI3": 1, "MI4": 5}.get(name, 2)
    for planted, run, _ in runs_of(name):
        assert run.signal.shape == (channels, planted.n_samples) and run.sfreq == sfreq
        assert len(run.channels) == channels
        assert {"train": "02T.mat", "test": "02E.mat"}[run.part] in run.origin


@pytest.mark.parametrize("name", DATASETS)
def test_trials_hold_exactly_the_rhythm_of_their_class(runs_of, name):
    for planted, run, labels in runs_of(name):
        wanted = planted.classes < (4 if name == "MI2" else 2)
        length = round(planted.imagery_s * run.sfreq)
        assert labels.periods.tolist() == [[cue, cue + length] for cue in planted.cues[wanted]]
        assert labels.classes.tolist() == planted.classes[wanted].tolist()
        for (start, stop), number in zip(labels.periods, labels.classes, strict=True):
            trial = run.signal[:, start:stop].copy()
            phase = 2 * np.pi * rhythm_hz(number) * np.arange(length) / run.sfreq
            trial[number] -= RHYTHM_UV * np.cos(phase)  # a shift by one sample would leave 4 µV
            np.testing.assert_allclose(rms(trial), NOISE_UV, rtol=0.15)


@pytest.mark.parametrize("name", DATASETS)
def test_rest_holds_no_rhythm_and_each_rest_trial_ends_at_its_cue(runs_of, name):
    for _, run, labels in runs_of(name):
        for start, stop in labels.rest:
            assert np.abs(run.signal[:, start:stop]).max() < 7 * NOISE_UV
        cues = labels.periods[:, 0]
        assert labels.rest_trials[:, 1].tolist() == cues.tolist()
        lengths_s = (cues - labels.rest_trials[:, 0]) / run.sfreq
        assert np.all((lengths_s >= 2.5) & (lengths_s <= 3))


@pytest.mark.parametrize("name", DATASETS)
def test_pauses_are_rest_but_lead_ins_and_long_gaps_are_not(runs_of, name):
    for planted, run, labels in runs_of(name):
        rest = np.ones(planted.n_samples, dtype=bool)
        ends = planted.cues + round(planted.imagery_s * run.sfreq)
        for cue, end in zip(planted.cues, ends, strict=True):
            rest[cue:end] = False
        rest[: planted.cues[0] - round(3 * run.sfreq)] = False
        if name == "MI4":
            rest[ends[1] : planted.cues[2] - 3 * 250] = False
        assert labels.rest.tolist() == true_spans(rest).tolist()


def test_feet_and_tongue_are_neither_rest_nor_target_in_mi1(runs_of):
    names = ["left_hand", "right_hand", None, None]
    for planted, run, _ in runs_of("MI1"):
        assert [cue.label for cue in run.cues] == [names[number] for number in planted.classes]


@pytest.mark.parametrize("name", DATASETS)
def test_artifact_flags_stay_with_their_trials(runs_of, name):
    planted = [bool(flag) for run, _, _ in runs_of(name) for flag in run.flagged]
    assert [cue.flagged for _, run, _ in runs_of(name) for cue in run.cues] == planted
    assert any(planted) == (name != "MI3")


def test_flagged_trials_are_counted_in_the_log(root, caplog):
    flagged = sum(run.flagged.sum() for run in write_subject(root, "MI4", 1))
    with caplog.at_level("INFO", "swpc_core"):
        bnci.load(spec_of("MI4"), "1")
    assert f"5 runs with 20 trials; {flagged} are flagged" in caplog.text


def test_every_file_has_a_checksum_of_its_own():
    files = {
        file
        for spec in map(spec_of, DATASETS)
        for subject in spec.subjects
        for file in bnci.subject_files(spec.options["code"], subject)
    }
    assert len({file.sha256 for file in files if len(file.sha256) == 64}) == len(files) == 64


def test_urls_are_the_ones_that_moabb_uses(root):
    from moabb.datasets.bnci.base import BNCI_URL

    assert bnci.subject_files("002-2014", "14")[1].url == f"{BNCI_URL}002-2014/S14E.mat"


def test_fetched_files_land_where_moabb_reads_them(root, tmp_path):
    write_subject(tmp_path, "MI4", 3)
    contents = [file_path(tmp_path, "MI4", 3, side).read_bytes() for side in "TE"]
    with serving() as server:
        for side, content in zip("TE", contents, strict=True):
            server.files[f"/~bci/database/004-2014/B03{side}.mat"] = content
        with pytest.raises(SwpcError, match=r"B03T\.mat.*wrong bytes.*download\.verify"):
            bnci.fetch(spec_of("MI4", mirror=server.url, attempts=1), "3")
        receipt = bnci.fetch(spec_of("MI4", mirror=server.url, verify=False), "3")
    assert receipt == [
        {"file": name, "bytes": len(content), "sha256": hashlib.sha256(content).hexdigest()}
        for name, content in zip(["B03T.mat", "B03E.mat"], contents, strict=True)
    ]
    assert len(bnci.load(spec_of("MI4"), "3")) == 5


def test_loading_names_a_missing_file_and_creates_nothing(root):
    with pytest.raises(SwpcError, match=r"A01T\.mat: the file is missing.*snakemake download"):
        bnci.load(spec_of("MI1"), "1")
    assert not root.exists()


@pytest.mark.parametrize("keep", [0, 100, 500_000])
def test_loading_names_a_damaged_file_and_keeps_it(root, keep):
    write_subject(root, "MI4", 1)
    path = file_path(root, "MI4", 1, "E")
    os.truncate(path, keep)
    with pytest.raises(SwpcError, match=r"B01E\.mat: damaged"):
        bnci.load(spec_of("MI4"), "1")
    assert path.stat().st_size == keep


def test_a_file_of_another_dataset_is_refused(root):
    write_subject(root, "MI4", 1)
    file_path(root, "MI4", 1, "T").parent.rename(file_path(root, "MI3", 1, "T").parent)
    for side in "TE":
        path = file_path(root, "MI3", 1, side)
        path.with_name(f"B01{side}.mat").rename(path)
    with pytest.raises(SwpcError, match=r"S01T\.mat.*MOABB failed"):
        bnci.load(spec_of("MI3"), "1")


def test_a_job_ignores_stored_mne_settings_and_writes_to_neither_them_nor_the_cache(tmp_path):
    write_subject(tmp_path / "mne_data", "MI4", 1)
    (tmp_path / ".mne").mkdir()
    (tmp_path / ".mne" / "mne-python.json").write_text('{"MNE_DATASETS_BNCI_PATH": "absent"}')

    def state():
        paths = [path for top in tmp_path.glob("*mne*") for path in (top, *top.rglob("*"))]
        return {path: path.stat().st_mtime_ns for path in paths}

    script = """
from swpc_core.settings.settings import Settings
from swpc_core.datasets.catalog import describe
from swpc_core.datasets import bnci
spec = describe("MI4", Settings(download={"verify": False}))
print(len(bnci.fetch(spec, "1")), len(bnci.load(spec, "1")))
"""
    env = {key: value for key, value in os.environ.items() if "MNE" not in key}
    before = state()
    output = subprocess.check_output([sys.executable, "-c", script], env=env | {"HOME": tmp_path})
    assert output.split() == [b"2", b"5"]
    assert state() == before


def test_mi4s_screening_trials_last_four_seconds(runs_of):
    lengths = [{cue.duration_s for cue in run.cues} for _, run, _ in runs_of("MI4")]
    assert lengths == [{4}, {4}, {4.5}, {4.5}, {4.5}]


def test_what_an_older_moabb_or_its_nemar_route_fetched_is_verified_and_used(root):
    write_subject(root, "MI4", 1)
    places = ("MNE-bnci-data/database/data-sets/004-2014", "NEMAR/nm000135/sourcedata")
    for side, place in zip("TE", places, strict=True):
        (root / place).mkdir(parents=True)
        file_path(root, "MI4", 1, side).rename(root / place / f"B01{side}.mat")
    with serving() as server:
        with pytest.raises(SwpcError, match=r"data-sets/004-2014/B01T\.mat: damaged"):
            bnci.fetch(spec_of("MI4", mirror=server.url), "1")
        assert len(bnci.fetch(spec_of("MI4", mirror=server.url, verify=False), "1")) == 2
    assert len(bnci.load(spec_of("MI4"), "1")) == 5
    assert not server.requested and len(list(root.rglob("*.mat"))) == 2


def test_a_file_that_is_replaced_after_its_download_is_noticed(root, tmp_path):
    for subject in (1, 2):
        write_subject(root, "MI4", subject)
    receipt, spec = tmp_path / "receipt.json", spec_of("MI4", verify=False).only("1")
    write_json(receipt, bnci.fetch(spec, "1"))
    file_path(root, "MI4", 2, "E").replace(file_path(root, "MI4", 1, "E"))
    del spec.options["download"]
    with pytest.raises(SwpcError, match=r"B01E\.mat: it has changed since it was verified"):
        filter_subject(spec, receipt, {}, tmp_path / "signals.h5", tmp_path / "cues.json")
