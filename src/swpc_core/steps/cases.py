"""Apply decision rules to one subject's stored probabilities."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from swpc_core.config.loading import restore
from swpc_core.data.store import read_sets
from swpc_core.decoding.outputs import Outputs
from swpc_core.decoding.rule import Rule
from swpc_core.decoding.store import read_probabilities
from swpc_core.evaluation.calibration import OutOfFold, fixed_rule, make_rule, within_budget
from swpc_core.evaluation.truth import Timing, lay_out
from swpc_core.methods import METHODS

Case = Mapping[str, Any]
"""A `plan.Case` as JSON, with keys in place of its probabilities."""


class Cases:
    """One method on one test subject. It holds no test label."""

    def __init__(self, values: dict[str, Any], inputs: Mapping[str, Any]) -> None:
        self.method, self._sfreq = METHODS[values["method"]], values["sfreq"]
        self.folds, self.classes = read_sets(inputs["sets"])
        self._inner = read_sets(inputs["inner_sets"])[0] if inputs.get("inner_sets") else []
        stored = map(read_probabilities, inputs["probabilities"])
        self._stored = dict(zip(values["probabilities"], stored, strict=True))
        self._rules: dict[tuple[Any, ...], Rule] = {}

    @property
    def run_names(self) -> list[str]:
        return [name for fold in self.folds for _, name in fold.test]

    def timing(self, case: Case) -> Timing:
        stored = self._stored[case["gate"]]
        return Timing(self._sfreq, stored.window, stored.step)

    def runs(self, case: Case, seed: int) -> tuple[list[Outputs], list[Rule]]:
        """Each test run's probabilities and rule."""
        outputs, rules = [], []
        for number in range(len(self.folds)):
            gates, classes = (self._stored[case[k]].of(number, seed) for k in ("gate", "classes"))
            outputs += [Outputs(g.gate, c.classes) for g, c in zip(gates, classes, strict=True)]
            rules += [self.rule(case, number, seed)] * len(gates)
        kind, value = case["threshold"]
        if kind == "quantile":
            value = _gate_quantile(outputs, value)
        if kind in ("fixed", "quantile"):
            rules = [replace(rule, threshold=value) for rule in rules]
        return outputs, rules

    def rule(self, case: Case, fold: int, seed: int) -> Rule:
        budget = case["threshold"][0] == "budget"
        key = (case["gate"], json.dumps(case["settings"]), budget, fold, seed)
        if key not in self._rules:
            settings, hop_s = restore(case["settings"]), self.timing(case).hop_s
            held = self._held(case, fold, seed) if case["held"] else None
            if held and budget and self.method.rule != "budget":
                rule = fixed_rule(self.method, settings, hop_s)
                self._rules[key] = within_budget(rule, held, settings.false_per_min)
            else:
                self._rules[key] = make_rule(self.method, settings, hop_s, held)
        return self._rules[key]

    def _held(self, case: Case, outer: int, seed: int) -> OutOfFold:
        numbers = [number for number, fold in enumerate(self._inner) if fold.outer == outer]
        outputs = [run for number in numbers for run in self._stored[case["held"]].of(number, seed)]
        labels = [run for number in numbers for run in self._inner[number].held_labels]
        counts, grace_s = [len(run.gate) for run in outputs], case["settings"]["scoring.grace_s"]
        return OutOfFold(outputs, lay_out(labels, counts, self.timing(case), grace_s))


def _gate_quantile(outputs: Sequence[Outputs], share: float) -> float:
    return max(float(np.quantile(np.concatenate([run.gate for run in outputs]), share)), 0.0)
