"""Everything that a subject's timeline shows."""

from collections.abc import Mapping
from typing import Any

from swpc_core.decoding.rule import decide
from swpc_core.steps.cases import Cases
from swpc_core.steps.evaluate import true_labels
from swpc_core.storage import write_json


def write_timeline(values: dict[str, Any], inputs: Mapping[str, Any], output: str) -> None:
    cases, case = Cases(values, inputs), values["cases"][0]
    timing, labels = cases.timing(case), true_labels(values, inputs["cues"], cases)
    runs = []
    for name, truth, outputs, rule in zip(
        cases.run_names, labels, *cases.runs(case, values["seeds"][0]), strict=True
    ):
        decisions, times = decide(outputs, rule), timing.ends(len(outputs.gate)) / timing.sfreq
        periods = zip((truth.periods / timing.sfreq).tolist(), truth.classes.tolist(), strict=True)
        runs.append(
            {
                "name": name,
                "times": times.tolist(),
                "gate": outputs.gate.astype(float).clip(0).round(4).tolist(),
                "probabilities": decisions.probabilities.round(4).tolist(),
                "threshold": rule.threshold,
                "commands": [(times[i], int(decisions.predictions[i])) for i in decisions.commands],
                "periods": [(*span, number) for span, number in periods],
                "rest": (truth.rest / timing.sfreq).tolist(),
            }
        )
    unit = dict(zip(("dataset", "scenario", "subject"), values["unit"], strict=True))
    about = {"method": values["method"], "simulated": values["simulated"]}
    write_json(output, {**unit, **about, "class_names": cases.classes, "runs": runs})
