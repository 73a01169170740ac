"""Fetch one subject's files, filter their runs, and build D and D̄ for every fold."""

from importlib import import_module
from typing import Any

from swpc_core.datasets.spec import DatasetSpec
from swpc_core.errors import SwpcError, log
from swpc_core.settings.loading import restore
from swpc_core.settings.settings import Download
from swpc_core.signals.cues import describe_cues, labelled_runs
from swpc_core.signals.fingerprint import fingerprints, refuse_repeats
from swpc_core.signals.folds import make_folds, require_classes, session_folds
from swpc_core.signals.store import write_sets, write_signals
from swpc_core.storage import read_json, write_json


def download(dataset: DatasetSpec, receipt: str, fetching: Download) -> None:
    if "download" in dataset.options:
        dataset.options["download"] = fetching.model_dump()
    files = import_module(dataset.source).fetch(dataset, dataset.subjects[0])
    for file in files:
        log.info("%(file)s: %(bytes)d bytes, SHA-256 %(sha256)s", file)
    write_json(receipt, files)


def filter_subject(
    dataset: DatasetSpec, receipt: str, settings: dict[str, Any], signals: str, cues: str
) -> None:
    from swpc_core.signals.prepare import filter_runs, halve  # only this job needs SciPy

    source, subject = import_module(dataset.source), dataset.subjects[0]
    known = read_json(receipt)
    if changed := [file for file in source.fetch(dataset, subject) if file not in known]:
        raise SwpcError(
            f"{changed[0]['file']}: it has changed since it was verified. Restore it, or run "
            "`snakemake download --forceall` to verify it again"
        )
    runs = source.load(dataset, subject)
    cued = [run for run in runs if not run.rest]
    if len(cued) == 1 and cued[0].part == "any":
        runs = [*halve(cued[0]), *(run for run in runs if run.rest)]
    band = restore(settings).filter
    streams = filter_runs(runs, subject, band, dataset.rate_hz, dataset.mains_hz)
    for run in runs:
        trials = sum(bool(cue.label) for cue in run.cues)
        log.info("Run %s: %d trials, %g Hz to %g Hz", run.name, trials, run.sfreq, dataset.rate_hz)
    prints = fingerprints(runs)
    refuse_repeats(prints, (f"subject {subject}, run {run.name}" for run in runs))
    write_signals(signals, streams, settings)
    described = describe_cues(runs, streams, dataset.classes, dataset.max_rest_s)
    for run, fingerprint in zip(described["runs"], prints, strict=True):
        run["fingerprint"] = fingerprint
    write_json(cues, described)


def compare_subjects(cues: list[str], checked: str) -> None:
    """Refuse a dataset in which two subjects share any signal."""
    runs = [(each["subject"], run) for each in map(read_json, cues) for run in each["runs"]]
    runs = [pair for pair in runs if "fingerprint" in pair[1]]  # formats 1 and 2 have none
    names = [f"subject {subject}, run {run['name']}" for subject, run in runs]
    if runs:
        refuse_repeats([run["fingerprint"] for _, run in runs], names)
    write_json(checked, names)


def build_sets(
    cues: list[str], unit: tuple[str, str, str], settings: dict[str, Any], sets: str
) -> None:
    """`unit` is the dataset, the scenario and the test subject."""
    dataset, scenario, subject = unit
    described, chosen = [read_json(path) for path in cues], restore(settings)
    runs = [run for each in described for run in labelled_runs(each, chosen.rest)]
    name, classes = f"{dataset}, {scenario}, subject {subject}", described[0]["classes"]
    if scenario == "sessions":
        folds = session_folds(name, runs, chosen.training_sessions)
    else:
        folds = make_folds(name, subject, runs, cross=scenario == "cross")
    for fold in folds:
        require_classes(fold, classes)
        trials = sum(len(run.labels.classes) for run in fold.train)
        log.info("%s: %d training trials from %d runs", fold.name, trials, len(fold.train))
    write_sets(sets, folds, classes, settings)
