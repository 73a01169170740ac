"""The `controls` experiment in a real run, and where it isn't possible."""

import mne
import numpy as np
from lab_files import IMAGERY_S, make_raw
from workflow_runs import Project

from swpc_core.tables.scores import read_scores

CONFIG = {
    "datasets": ["lab"],
    "custom_datasets": {
        "lab": {"sheet": "sheet.csv", "classes": {"l": 769, "r": 770}, "imagery_s": [0, 4]}
    },
    "scenarios": ["within"],
    "methods": ["song2022"],
    "experiments": ["controls"],
    "calibration": {"folds": 2},
    "scoring": {"chance_shifts": 2},
}
TIDY = "results/experiments/controls.csv"


def lab(folder):
    """Only C3 and C4 tell the class. Each cue weakens the rhythm at O1 and O2, and adds EMG."""
    project = Project(folder, CONFIG)
    for seed, part in enumerate(("train", "test")):
        raw = make_raw(20, seed).rename_channels({"Cz": "O1", "Pz": "O2"})
        since = raw.times[:, None] - raw.annotations.onset
        cued = ((since >= 0) & (since < IMAGERY_S)).any(axis=1)
        noise = np.random.default_rng(seed).normal(0, 20e-6, (4, raw.n_times))
        raw[[1, 3]] = raw.get_data([1, 3]) * np.where(cued, 0.3, 1)
        raw[:] = raw.get_data() + cued * mne.filter.filter_data(noise, 128, 42, 56, verbose="error")
        raw.save(folder / f"{part}_raw.fif", verbose="error")
    rows = "subject,file,part\n1,train_raw.fif,train\n1,test_raw.fif,test\n"
    (folder / "sheet.csv").write_text(rows)
    return project


def test_each_control_sees_only_its_own_part_of_the_signal(tmp_path):
    project = lab(tmp_path)
    project.run(TIDY, "--cores", "1").ok()
    scores = read_scores(tmp_path / TIDY)
    for method, control in (("song2022", "far"), ("swpc_plus", "muscle")):
        result = scores.loc["lab", "within", method, control]
        assert result["triggered_acc"]["1"] <= 0.75 and result["gate_auc"]["1"] > 0.9


def test_a_low_rate_is_known_to_rule_out_the_muscle_control(tmp_path):
    planned = lab(tmp_path).plan(TIDY, custom_datasets={"lab": {"rate_hz": 80}})
    assert "work/lab/within.controls/swpc_plus.muscle.csv" in planned
    assert "work/lab/data/1/muscle.h5" not in planned
