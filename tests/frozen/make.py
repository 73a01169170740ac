"""How commit 191bcbb made the data in `format1/`. It is kept for the record: see README.md."""

import json
import shutil
import subprocess
import sys
import tarfile
import tempfile
from importlib import import_module
from pathlib import Path

FOLDER = Path(__file__).parent / "format1"
ROOT = Path(__file__).parents[2]
CLASSES, IMAGERY = {"left_hand": 769, "right_hand": 770}, (0, 4)
QUICK = {
    "training": {"learning_rate": 0.01, "min_steps": 0, "min_epochs": 60, "max_epochs": 60},
    "prescreener_ssl": {"epochs": 2},
    "classifier_ssl": {"epochs": 2},
    "calibration": {"folds": 2},
    "scoring": {"chance_shifts": 5},
}
RUN = {
    "datasets": ["demo"],
    "subjects": {"demo": [1]},
    "scenarios": ["within"],
    "methods": ["cec", "swpc", "swpc_plus"],
    "seeds": [0],
    "experiments": [],
    "simulation": {"trials_per_run": 4},
    **QUICK,
}
LAB = {"sheet": "sheet.csv", "classes": CLASSES, "imagery_s": list(IMAGERY)}
EXPORTED = "results/decoders/demo/within/1/swpc_plus.swpc"


def main():
    if FOLDER.exists():
        sys.exit(f"{FOLDER} exists, and is never made again")
    (FOLDER / "decoders").mkdir(parents=True)
    make_recordings()
    for make in (make_run, make_receipt):
        with tempfile.TemporaryDirectory() as folder:
            make(Path(folder))
    make_decoders()
    make_settings()


def make_recordings():
    """Two sessions of the demo's first subject, with a stronger response."""
    import mne

    spec = import_module("swpc_core.data.catalog").BUILT_IN["demo"]
    simulation = import_module("swpc_core.data.sources.simulation")
    simulation.WEAKENING = (0.7, 0.8)
    for name, trials, number in (("train", 16, 0), ("test", 8, -1)):
        options = {"options": {"trials_per_run": trials}}
        run = simulation.load(spec.model_copy(update=options), "1")[number]
        info = mne.create_info(list(run.channels), run.sfreq, "eeg")
        raw = mne.io.RawArray(run.signal * 1e-6, info, verbose="error")
        cues = [(cue.onset_s, 0, str(CLASSES[cue.label])) for cue in run.cues]
        raw.set_annotations(mne.Annotations(*zip((0, 2, "pause"), *cues, strict=True)))
        mne.export.export_raw(FOLDER / f"{name}.edf", raw, verbose="error")


def snakemake(folder, config, *targets):
    import yaml

    (folder / "config.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
    options = ["--snakefile", ROOT / "Snakefile", "--configfile", "config.yaml", "--cores", "1"]
    subprocess.run([sys.executable, "-m", "snakemake", *targets, *options], cwd=folder, check=True)


def make_run(folder):
    def ownerless(member):
        member.uid, member.gid, member.uname, member.gname = 0, 0, "", ""
        return None if member.name in ("results/logs", "results/benchmarks") else member

    snakemake(folder, RUN, "results/scores.csv", EXPORTED)
    shutil.copy(folder / EXPORTED, FOLDER / "decoders/workflow.swpc")
    with tarfile.open(FOLDER / "run.tar.xz", "w:xz", format=tarfile.PAX_FORMAT) as archive:
        for name in ("config.yaml", "results", ".snakemake/metadata"):
            archive.add(folder / name, name, filter=ownerless)


def make_receipt(folder):
    """The demo has no files, so its receipt is empty. This one lists the two recordings."""
    for name in ("train.edf", "test.edf"):
        shutil.copy(FOLDER / name, folder)
    (folder / "sheet.csv").write_text("subject,file,part\np1,train.edf,train\np1,test.edf,test\n")
    config = {"datasets": ["lab"], "scenarios": ["within"], "custom_datasets": {"lab": LAB}}
    snakemake(folder, config, "download")
    text = (folder / "results/work/lab/data/p1/receipt.json").read_text()
    (FOLDER / "receipt.json").write_text(text.replace(f"{folder}/", ""))


def make_decoders():
    import swpc_core

    settings = QUICK | {"eoa": {"members": 2, "start_step": 30}}
    for method in ("swpc_plus", "swpc", "eoa", "cec", "song2022"):
        decoder = swpc_core.fit(
            FOLDER / "train.edf", CLASSES, IMAGERY, method=method, settings=settings, ignore="pause"
        )
        decoder.save(FOLDER / f"decoders/{method}.swpc")
    for path in sorted(FOLDER.glob("decoders/*.swpc")):
        decoder, test = swpc_core.load(path), FOLDER / "test.edf"
        markers = () if decoder.paradigm else (CLASSES, IMAGERY)
        members = ("method", "classes", "channels", "sfreq", "cross_validation")
        expected = {name: getattr(decoder, name) for name in members}
        expected["commands"] = [
            {
                "time_s": c["onset"],
                "label": c["description"],
                "probability": c["extras"]["probability"],
            }
            for c in swpc_core.decode(decoder, test)
        ]
        expected["scores"] = swpc_core.evaluate(decoder, test, *markers)
        assert len(expected["commands"]) >= 4, path
        path.with_suffix(".json").write_text(json.dumps(expected, indent=1) + "\n")


def make_settings():
    """Every key at its default, and a custom dataset of each kind with every key."""
    import yaml

    from swpc_core.config.loading import load_settings

    markers = {"classes": {"left": "769", "right": ["770", "R"]}, "imagery_s": [0, 4]}
    custom = {
        "my lab": {"sheet": "sheet.csv", **markers, "ignore": ["pause"], "exclude": ["Pz"]},
        "study": {"bids": "study", **markers, "tasks": ["imagery"], "test_sessions": ["02"]},
        "public": {"moabb": "BNCI2014_004"},
    }
    values = load_settings({"custom_datasets": custom}).model_dump(mode="json")
    text = yaml.safe_dump(values, sort_keys=False, default_flow_style=None)
    (FOLDER / "settings.yaml").write_text(text)


if __name__ == "__main__":
    main()
