"""Today's readers on the files of each release's run, against what h5py and safetensors find."""

import hashlib
import json
from pathlib import Path

import h5py
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from safetensors import safe_open

from swpc_core.methods import METHODS
from swpc_core.scoring.scorer import MethodScorer
from swpc_core.scoring.store import read_probabilities
from swpc_core.settings.loading import load_settings
from swpc_core.signals.cues import labelled_runs
from swpc_core.signals.store import Signals, read_sets
from swpc_core.signals.windows import Timing, usable_windows
from swpc_core.storage import read_json
from swpc_core.training.model import rows_read
from swpc_core.training.store import read_fold, read_reference
from swpc_lab.quality.streams import monitored

FROZEN = Path(__file__).parent / "format1"
CHANNELS = ("F3", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4")
RUNS = {
    "demo": {"train1": 4, "train2": 4, "train3": 4, "test1": 4, "test2": 4},
    "lab": {"train": 14, "faulty": 6},
}
"""The runs of format 1 and of format 2, each with its number of trials."""
FOLDS = {"outer": 1, "inner": 2}
SCORED = [("outer", "swpc"), *((split, m) for split in FOLDS for m in ("cec", "swpc_plus"))]
MODELS = [
    *(("outer", f"{m}.{r}") for m in ("prescreener", "classifier") for r in ("supervised", "swpc")),
    *((split, f"joint.{recipe}") for split in FOLDS for recipe in ("cec", "swpc_plus")),
]


@pytest.fixture(scope="module", params=["format1", "format2"])
def work(request, unpacked):
    (dataset,) = unpacked(f"{request.param}/run").glob("results/work/*")
    return dataset


@pytest.fixture(scope="module")
def signals(work):
    return Signals({"1": str(work / "data/1/signals.h5")})


def arrays_in(path):
    with h5py.File(path) as file:
        names = []
        file.visit(names.append)
        return {name: file[name][()] for name in names if isinstance(file[name], h5py.Dataset)}


def assert_same(read, stored):
    assert stored
    assert read.keys() >= stored.keys()  # a reader may add defaults
    for name, array in stored.items():
        assert_array_equal(read[name], array, err_msg=name)


def test_no_stored_file_is_left_out(work):
    assert {p.relative_to(work).as_posix() for p in work.rglob("*") if p.is_file()} == {
        *(f"data/1/{name}" for name in ("signals.h5", "cues.json", "receipt.json")),
        *(f"within/1/{split}/sets.h5" for split in FOLDS),
        *(f"within/1/{split}/1.0s/{name}.safetensors" for split, name in MODELS),
        *(f"within/1/{split}/1.0s/{method}.h5" for split, method in SCORED),
        *(f"within/1/main/{method}.csv" for _, method in SCORED),
    }


def test_signals(work, signals):
    read = {}
    for number, name in enumerate(RUNS[work.name]):
        stream = signals.stream("1", name)
        assert (stream.name, stream.sfreq, stream.channels) == (name, 125, CHANNELS)
        read |= {f"{number}/{key}": getattr(stream, key) for key in ("signal", "usable", "faults")}
    assert_same(read, arrays_in(work / "data/1/signals.h5"))


@pytest.mark.parametrize("split", FOLDS)
def test_training_sets(work, split):
    path = work / f"within/1/{split}/sets.h5"
    folds, classes = read_sets(str(path))
    assert classes == ("left_hand", "right_hand")
    with h5py.File(path) as file:
        entries = json.loads(file.attrs["header"])["folds"]
    assert len(folds) == FOLDS[split]
    read = {}
    for number, (fold, entry) in enumerate(zip(folds, entries, strict=True)):
        assert (fold.name, fold.outer, fold.cross) == (entry["name"], 0, False)
        assert [list(run) for run in fold.train] == entry["train"]
        assert [list(run) for run in fold.test] == entry["test"]
        for part, runs in (("train", fold.train_labels), ("held", fold.held_labels)):
            for run, labels in enumerate(runs):
                read |= {f"{number}/{part}/{run}/{k}": v for k, v in vars(labels).items()}
    assert_same(read, arrays_in(path))


def test_the_cues_give_the_stored_labels(work):
    rest = load_settings({"rest": {"length_s": 3, "gap_s": 0.5}}).rest
    runs = labelled_runs(read_json(work / "data/1/cues.json"), rest)
    assert {run.name: len(run.labels.classes) for run in runs} == RUNS[work.name]
    assert [len(run.labels.shams) for run in runs] == {"demo": [0] * 5, "lab": [2, 2]}[work.name]
    train = [vars(run.labels) for run in runs if run.part == "train"]
    made = {f"0/train/{n}/{k}": v for n, labels in enumerate(train) for k, v in labels.items()}
    assert_same(made, arrays_in(work / "within/1/outer/sets.h5"))


def test_a_receipt():
    contents = {name: (FROZEN / name).read_bytes() for name in ("train.edf", "test.edf")}
    assert read_json(FROZEN / "receipt.json") == [
        {"file": name, "bytes": len(content), "sha256": hashlib.sha256(content).hexdigest()}
        for name, content in contents.items()
    ]


@pytest.mark.parametrize(("split", "name"), MODELS)
def test_models(work, split, name):
    path = work / f"within/1/{split}/1.0s/{name}.safetensors"
    with safe_open(path, "numpy") as file:
        infos = json.loads(file.metadata()["swpc"])["models"]
        stored = {key: file.get_tensor(key) for key in file.keys()}  # noqa: SIM118 (not a dict)
    read = {}
    for fold in range(FOLDS[split]):
        (model,), channels = read_fold(str(path), fold, [0])
        assert tuple(channels) == CHANNELS
        assert model.info.items() >= infos[f"{fold}/0"].items()
        read |= {f"{fold}/0:{key}": array for key, array in model.arrays.items()}
        if reference := read_reference(str(path), fold):
            read |= {f"{fold}/monitor:{key}": array for key, array in vars(reference).items()}
    assert_same(read, stored)


@pytest.mark.parametrize(("split", "method"), SCORED)
def test_probabilities(work, split, method):
    path = work / f"within/1/{split}/1.0s/{method}.h5"
    scored = read_probabilities(str(path))
    assert (scored.window, scored.step) == (125, 10)
    read = {
        f"{fold}/0/{run}/{key}": getattr(outputs, key)
        for fold in range(FOLDS[split])
        for run, outputs in enumerate(scored.of(fold, 0))
        for key in ("gate", "classes")
    }
    assert_same(read, arrays_in(path))


@pytest.mark.parametrize(("split", "method"), SCORED)
def test_the_stored_models_give_the_stored_probabilities(work, signals, split, method):
    folder, made = work / f"within/1/{split}", {}
    modules = ("prescreener", "classifier") if method == "swpc" else ("joint",)
    for number, fold in enumerate(read_sets(str(folder / "sets.h5"))[0]):
        paths = {module: folder / f"1.0s/{module}.{method}.safetensors" for module in modules}
        models = {module: read_fold(str(path), number, [0])[0][0] for module, path in paths.items()}
        reference = read_reference(str(paths[modules[0]]), number)
        for run, (subject, name) in enumerate(fold.test):
            stream = signals.stream(subject, name)
            stream = monitored(stream, reference, name, rows_read(models.values()))
            scorer = MethodScorer(METHODS[method].recipes, models, Timing(125, 125, 10))
            outputs = scorer(stream.signal, usable_windows(stream.usable, 125, 10))
            made |= {f"{number}/0/{run}/{k}": getattr(outputs, k) for k in ("gate", "classes")}
    stored = arrays_in(folder / f"1.0s/{method}.h5")
    assert made.keys() == stored.keys()
    for name, array in stored.items():
        assert_allclose(made[name], array, rtol=0, atol=1e-4, err_msg=name)
