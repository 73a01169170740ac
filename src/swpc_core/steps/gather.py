"""Join the subjects' results into tidy tables."""

import csv
from pathlib import Path
from typing import Any

from swpc_core.settings.loading import restore
from swpc_core.signals.cues import labelled_runs
from swpc_core.storage import atomic_path, library_versions, read_json, write_csv, write_json

DATASET_COLUMNS = (
    "dataset", "subject", "simulated", "channels", "rate_hz", "classes", "class_names", "runs",
    "train_trials", "test_trials", "flagged_trials", "dropped_trials", "unusable_s", "split",
)  # fmt: skip


def gather(parts: list[str], scores: str, variants: bool = True) -> None:
    """Each part holds one method. A subject's rows are brought together."""
    by_subject: dict[tuple[str, ...], list[dict[str, str]]] = {}
    for part in parts:
        with open(part, newline="", encoding="utf-8") as file:
            for row in csv.DictReader(file):
                unit = (row["dataset"], row["scenario"], row["subject"])
                by_subject.setdefault(unit, []).append(row)
    rows = [row for each in by_subject.values() for row in each]
    columns = [name for name in rows[0] if variants or name != "variant"]
    write_csv(scores, columns, ([row[name] for name in columns] for row in rows))


def gather_outcomes(parts: list[str], name: str, table: str) -> None:
    """Join the methods' `trials` or `commands`, which can have millions of rows."""
    with atomic_path(table) as temporary, temporary.open("wb") as joined:
        for place, folder in enumerate(parts):
            header, rows = Path(folder, f"{name}.csv").read_bytes().split(b"\n", 1)
            joined.write(rows if place else header + b"\n" + rows)


def gather_scores(
    parts: list[str],
    receipts: list[str],
    subjects: list[tuple[str, str]],
    datasets: list[dict[str, Any]],
    settings: dict[str, Any],
    scores: str,
    provenance: str,
) -> None:
    gather(parts, scores, variants=False)
    inputs: dict[str, dict[str, Any]] = {}
    for (dataset, subject), receipt in zip(subjects, receipts, strict=True):
        inputs.setdefault(dataset, {})[subject] = read_json(receipt)
    recorded = {"settings": settings, "datasets": datasets}
    write_json(provenance, {**recorded, "versions": library_versions(), "inputs": inputs})


def summarise(
    cues: list[str],
    subjects: list[tuple[str, str]],
    simulated: list[str],
    settings: dict[str, Any],
    summary: str,
) -> None:
    """Count each subject's channels and trials from its data."""
    rest, rows = restore(settings).rest, []
    for (dataset, subject), path in zip(subjects, cues, strict=True):
        described = read_json(path)
        runs = labelled_runs(described, rest)
        trials = [
            cue
            for run in described["runs"]
            for cue in run["cues"]
            if cue["label"] or cue["flagged"]
        ]
        unusable = sum(b - a for run in described["runs"] for a, b in run["unusable"])
        rows.append(
            (
                *(dataset, subject, dataset in simulated),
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
    write_csv(summary, DATASET_COLUMNS, rows)
