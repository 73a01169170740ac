"""Everything that a subject's timeline shows."""

from swpc_core.steps.cases import Cases
from swpc_core.steps.evaluate import true_labels
from swpc_core.steps.jobs import TimelineJob
from swpc_core.storage import write_json
from swpc_core.swpc.rule import decide


def write_timeline(job: TimelineJob, output: str) -> None:
    cases, case = Cases(job), job.cases[0]
    timing, labels = cases.timing(case), true_labels(job, cases)
    runs = []
    for name, truth, outputs, rule in zip(
        cases.run_names, labels, *cases.runs(case, job.seeds[0]), strict=True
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
    unit = dict(zip(("dataset", "scenario", "subject"), job.unit, strict=True))
    about = {"method": job.method.name, "simulated": job.simulated}
    write_json(output, {**unit, **about, "class_names": cases.classes, "runs": runs})
