"""Decide and score: the one job that compares a decoder with the test labels."""

import logging

from swpc_core.errors import SwpcError
from swpc_core.scoring.scores import judge
from swpc_core.settings.loading import restore
from swpc_core.signals.cues import labelled_runs
from swpc_core.signals.labels import Labels
from swpc_core.steps.cases import Cases
from swpc_core.steps.jobs import CasesJob, EvaluateJob
from swpc_core.storage import read_json, write_csv

logger = logging.getLogger(__name__)

COLUMNS = ("dataset", "scenario", "subject", "method", "seed", "variant", "metric", "value")


def evaluate(job: EvaluateJob, output: str) -> None:
    cases, method = Cases(job), job.method
    labels, rows = true_labels(job, cases), []
    for case in job.cases:
        scores: dict[str, float] = {}
        for seed in job.seeds:
            if method.seeded or not scores:
                truth = (labels, cases.timing(case), case.settings["scoring.grace_s"])
                outputs, rules = cases.runs(case, seed)
                named = () if case.variant else cases.classes
                scores = judge(method.rule, outputs, rules, *truth, job.chance_shifts, named)
            if scores["blocked"] == 1:
                who = f"{job.unit[0]}, subject {job.unit[2]}"
                raise SwpcError(f"{who}: nothing to score: its test runs are all artifacts or lost")
            logger.info("Seed %d %s: ACC %.3f", seed, case.variant, scores["acc"])
            where = (*job.unit, method.name, seed, case.variant)
            rows += [(*where, metric, value) for metric, value in scores.items()]
    write_csv(output, COLUMNS, rows)


def true_labels(job: CasesJob, cases: Cases) -> list[Labels]:
    runs = labelled_runs(read_json(job.cues), restore(job.settings).rest)
    by_name = {run.name: run.labels for run in runs}
    labels = [by_name[name] for name in cases.run_names]
    if not any(len(run.classes) for run in labels):
        dataset, _, subject = job.unit
        raise SwpcError(f"{dataset}, subject {subject}: the test runs hold no trial")
    return labels
