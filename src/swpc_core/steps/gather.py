"""Join the subjects' results into tidy tables."""

import csv
from collections.abc import Sequence
from typing import Any

from swpc_core.settings.loading import restore
from swpc_core.signals.cues import labelled_runs
from swpc_core.steps.jobs import ExperimentJob, ScoresJob, SummaryJob
from swpc_core.storage import library_versions, read_json, write_csv, write_json

DATASET_COLUMNS = (
    "dataset", "subject", "simulated", "channels", "rate_hz", "classes", "class_names", "runs",
    "train_trials", "test_trials", "flagged_trials", "dropped_trials", "unusable_s", "split",
)  # fmt: skip


def _gather(parts: Sequence[str], output: str, *, variants: bool) -> None:
    rows: list[dict[str, str]] = []
    for part in parts:
        with open(part, newline="", encoding="utf-8") as file:
            rows += csv.DictReader(file)
    columns = [name for name in rows[0] if variants or name != "variant"]
    write_csv(output, columns, ([row[name] for name in columns] for row in rows))


def gather_experiment(job: ExperimentJob, output: str) -> None:
    _gather(job.parts, output, variants=True)


def gather_scores(job: ScoresJob, scores: str, provenance: str) -> None:
    _gather(job.parts, scores, variants=False)
    inputs: dict[str, dict[str, Any]] = {}
    for (dataset, subject), receipt in zip(job.subjects, job.receipts, strict=True):
        inputs.setdefault(dataset, {})[subject] = read_json(receipt)
    recorded = {"settings": job.settings, "datasets": job.datasets}
    write_json(provenance, {**recorded, "versions": library_versions(), "inputs": inputs})


def summarise(job: SummaryJob, output: str) -> None:
    """Count each subject's channels and trials from its data."""
    rest, rows = restore(job.settings).rest, []
    for (dataset, subject), path in zip(job.subjects, job.cues, strict=True):
        described = read_json(path)
        runs = labelled_runs(described, rest)
        trials = [cue for run in described["runs"] for cue in run["cues"] if cue["label"]]
        unusable = sum(b - a for run in described["runs"] for a, b in run["unusable"])
        rows.append(
            (
                *(dataset, subject, dataset in job.simulated),
                *(len(described["channels"]), described["sfreq"], len(described["classes"])),
                *(" | ".join(described["classes"]), len(runs)),
                sum(len(run.labels.classes) for run in runs if run.part != "test"),
                sum(len(run.labels.classes) for run in runs if run.part != "train"),
                sum(cue["flagged"] for cue in trials),
                len(trials) - sum(len(run.labels.classes) for run in runs),
                round(unusable / described["sfreq"], 2),
                "rotating" if any(run.part == "any" for run in runs) else "fixed",
            )
        )
    write_csv(output, DATASET_COLUMNS, rows)
