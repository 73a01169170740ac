"""Today's readers on the files of each release's run, against what h5py and safetensors find."""

import hashlib
import json
from functools import partial
from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from safetensors import safe_open

from swpc_core.methods import METHODS
from swpc_core.pipeline import Signals, default_monitor, score_fold
from swpc_core.settings.loading import load_settings
from swpc_core.signals.cues import labelled_runs
from swpc_core.signals.folds import Run
from swpc_core.signals.store import read_probabilities, read_sets, read_stream
from swpc_core.signals.windows import Timing
from swpc_core.storage import read_json
from swpc_core.training.store import read_fits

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
    read = partial(read_stream, {"1": str(work / "data/1/signals.h5")})
    return Signals(read, ("left_hand", "right_hand"), default_monitor())


def arrays_in(path):
    with h5py.File(path) as file:
        names = []
        file.visit(names.append)
        return {name: file[name][()] for name in names if isinstance(file[name], h5py.Dataset)}


def as_stored(fold, runs):
    """Both formats give a blocked window the gate -1."""
    arrays = {}
    for number, run in enumerate(runs):
        assert_array_equal(np.isnan(run.gate), ~run.usable)
        arrays[f"{fold}/0/{number}/gate"] = np.where(run.usable, run.gate, -1)
        arrays[f"{fold}/0/{number}/classes"] = run.classes
    return arrays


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
        stream = signals.read(Run("1", name, "any", None))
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
        assert (fold.name, fold.cross) == (entry["name"], False)
        assert fold.amplitude_uv == entry.get("amplitude_uv", 0)
        assert [[run.subject, run.name] for run in fold.train] == entry["train"]
        assert [[run.subject, run.name] for run in fold.test] == entry["test"]
        for part, runs in (("train", fold.train), ("held", fold.test)):
            for run, labels in enumerate(run.labels for run in runs):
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
    for fold, fit in enumerate(read_fits({"joint": str(path)}, [0])):
        (model,) = fit.models["joint"]
        assert fit.channels == CHANNELS
        assert model.info.items() >= infos[f"{fold}/0"].items()
        read |= {f"{fold}/0:{key}": array for key, array in model.arrays.items()}
        if reference := fit.reference:
            read |= {f"{fold}/monitor:{key}": array for key, array in reference.arrays.items()}
    assert_same(read, stored)


@pytest.mark.parametrize(("split", "method"), SCORED)
def test_probabilities(work, split, method):
    path = work / f"within/1/{split}/1.0s/{method}.h5"
    scored = read_probabilities(str(path))
    assert (scored.window, scored.step) == (125, 10)
    read = {}
    for fold in range(FOLDS[split]):
        read |= as_stored(fold, scored.folds[fold][0])
    assert_same(read, arrays_in(path))


@pytest.mark.parametrize(("split", "method"), SCORED)
def test_the_stored_models_give_the_stored_probabilities(work, signals, split, method):
    folder, made = work / f"within/1/{split}", {}
    modules = ("prescreener", "classifier") if method == "swpc" else ("joint",)
    paths = {module: str(folder / f"1.0s/{module}.{method}.safetensors") for module in modules}
    folds, recipes = read_sets(str(folder / "sets.h5"))[0], METHODS[method].recipes
    for number, (fold, fit) in enumerate(zip(folds, read_fits(paths, [0]), strict=True)):
        made |= as_stored(number, score_fold(recipes, signals, fold, fit, Timing(125, 125, 10))[0])
    stored = arrays_in(folder / f"1.0s/{method}.h5")
    assert made.keys() == stored.keys()
    for name, array in stored.items():
        assert_allclose(made[name], array, rtol=0, atol=1e-4, err_msg=name)
