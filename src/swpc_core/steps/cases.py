"""Apply decision rules to one subject's stored probabilities."""

import json
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from swpc_core.scoring.calibration import calibrate
from swpc_core.scoring.store import read_probabilities
from swpc_core.settings.loading import restore
from swpc_core.signals.labels import Labels
from swpc_core.signals.store import read_sets
from swpc_core.signals.windows import Timing
from swpc_core.steps.jobs import CasesJob
from swpc_core.steps.plan import Case
from swpc_core.swpc.rule import Outputs, Rule


class Cases:
    """One method on one test subject. It holds no test label."""

    def __init__(self, job: CasesJob) -> None:
        self._job = job
        self.folds, self.classes = read_sets(job.sets)
        self._inner = read_sets(job.inner_sets)[0] if job.inner_sets else []
        self._stored = {key: read_probabilities(path) for key, path in job.probabilities.items()}
        self._rules: dict[tuple[Any, ...], Rule] = {}

    @property
    def run_names(self) -> list[str]:
        return [name for fold in self.folds for _, name in fold.test]

    def timing(self, case: Case) -> Timing:
        stored = self._stored[case.gate.key]
        return Timing(self._job.sfreq, stored.window, stored.step)

    def runs(self, case: Case, seed: int) -> tuple[list[Outputs], list[Rule]]:
        """Each test run's probabilities and rule."""
        outputs, rules = [], []
        for number in range(len(self.folds)):
            gates, classes = (
                self._stored[s.key].of(number, seed) for s in (case.gate, case.classes)
            )
            outputs += [Outputs(g.gate, c.classes) for g, c in zip(gates, classes, strict=True)]
            rules += [self.rule(case, number, seed)] * len(gates)
        kind, value = case.threshold
        if kind == "quantile":
            value = _gate_quantile(outputs, value)
        if kind in ("fixed", "quantile"):
            rules = [replace(rule, threshold=value) for rule in rules]
        return outputs, rules

    def rule(self, case: Case, fold: int, seed: int) -> Rule:
        budgeted = case.threshold[0] == "budget"
        key = (case.gate, json.dumps(case.settings), budgeted, fold, seed)
        if key not in self._rules:
            outputs: list[Outputs] = []
            labels: list[Labels] = []
            for number, inner in enumerate(self._inner):
                if case.held and inner.outer == fold:
                    outputs += self._stored[case.held.key].of(number, seed)
                    labels += inner.held_labels
            given = (self._job.method.rule, restore(case.settings), self.timing(case))
            self._rules[key] = calibrate(*given, outputs, labels, budgeted=budgeted)
        return self._rules[key]


def _gate_quantile(outputs: Sequence[Outputs], share: float) -> float:
    return max(float(np.quantile(np.concatenate([run.gate for run in outputs]), share)), 0.0)
