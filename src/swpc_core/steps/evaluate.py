"""Decide and score: the one job that compares a decoder with the test labels."""

import logging
from collections.abc import Mapping
from typing import Any

from swpc_core.config.loading import restore
from swpc_core.data.cues import labelled_runs
from swpc_core.data.labels import Labels
from swpc_core.errors import SwpcError
from swpc_core.evaluation.scores import chance_levels, decode_runs, score
from swpc_core.evaluation.truth import lay_out
from swpc_core.steps.cases import Cases
from swpc_core.storage import read_json, write_csv

logger = logging.getLogger(__name__)

COLUMNS = ("dataset", "scenario", "subject", "method", "seed", "variant", "metric", "value")


def evaluate(values: dict[str, Any], inputs: Mapping[str, Any], output: str) -> None:
    cases = Cases(values, inputs)
    labels, rows = true_labels(values, inputs["cues"], cases), []
    for case in values["cases"]:
        scores: dict[str, float] = {}
        for seed in values["seeds"]:
            if cases.method.seeded or not scores:
                outputs, rules = cases.runs(case, seed)
                counts, grace_s = (
                    [len(o.gate) for o in outputs],
                    case["settings"]["scoring.grace_s"],
                )
                truth = lay_out(labels, counts, cases.timing(case), grace_s)
                decoded = decode_runs(outputs, rules, by_events=cases.method.rule == "cec")
                scores = score(decoded, truth)
                if values["chance_shifts"]:
                    scores |= chance_levels(decoded, truth, values["chance_shifts"])
            logger.info("Seed %d %s: ACC %.3f", seed, case["variant"], scores["acc"])
            where = (*values["unit"], values["method"], seed, case["variant"])
            rows += [(*where, metric, value) for metric, value in scores.items()]
    write_csv(output, COLUMNS, rows)


def true_labels(values: dict[str, Any], cues: str, cases: Cases) -> list[Labels]:
    runs = labelled_runs(read_json(cues), restore(values["settings"]).rest)
    by_name = {run.name: run.labels for run in runs}
    labels = [by_name[name] for name in cases.run_names]
    if not any(len(run.classes) for run in labels):
        dataset, _, subject = values["unit"]
        raise SwpcError(f"{dataset}, subject {subject}: the test runs hold no trial")
    return labels
