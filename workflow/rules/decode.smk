"""Score every window once; then decide and evaluate, which runs no network."""

from swpc_core.settings.settings import EXPERIMENTS
from swpc_lab.custom.registry import describe_custom
from swpc_core.steps.plan import Scored, experiment_methods


def model_files(wildcards, scored):
    folder = unit_folder(wildcards)
    models = PLAN.models(scored)
    return {m.module: model_file(folder, scored.split, scored.window_s, m) for m in models}


def score_job(wildcards):
    scored = Scored(wildcards.split, float(wildcards.window), *wildcards.scored.split("."))
    method, rate = PLAN.methods[scored.method], spec_of(wildcards).rate_hz
    return jobs.ScoreJob(
        sets=f"{unit_folder(wildcards)}/{scored.split}/sets.h5",
        signals=subject_files(wildcards, "signals.h5", training=scored.split == INNER),
        models=model_files(wildcards, scored),
        recipes=method.recipes,
        seeds=PLAN.seeds(method),
        sfreq=rate,
        window=round(scored.window_s * rate),
        step_samples=SETTINGS.step,
    )


rule score:
    input:
        inputs_of(score_job),
    output:
        f"results/work/{FOLDS}/{{scored}}.h5",
    log:
        f"results/logs/{FOLDS}/score.{{scored}}.log",
    benchmark:
        f"results/benchmarks/{FOLDS}/score.{{scored}}.tsv"
    wildcard_constraints:
        scored=r"[\w.-]+",
    conda:
        ENVIRONMENT
    threads: 1
    params:
        job=params_of(score_job),
    script:
        "../scripts/job.py"


@cache
def planned_cases(experiment, method):
    """The experiment's cases, and the keys of the probabilities that they need."""
    cases = PLAN.cases(experiment, method)
    return cases, sorted({s.key for c in cases for s in (c.gate, c.classes, c.held) if s})


def cases_job(kind, wildcards, experiment, method, settings=("rest",), **more):
    spec, subject, folder = spec_of(wildcards), unslug(wildcards.subject), unit_folder(wildcards)
    cases, keys = planned_cases(experiment, method)
    return kind(
        sets=f"{folder}/{OUTER}/sets.h5",
        inner_sets=f"{folder}/{INNER}/sets.h5" if any(case.held for case in cases) else None,
        probabilities={key: f"{folder}/{key}.h5" for key in keys},
        cues=data_file(spec.name, subject, "cues.json"),
        unit=(spec.name, wildcards.scenario, subject),
        method=PLAN.methods[method],
        cases=cases,
        seeds=SETTINGS.seeds,
        sfreq=spec.rate_hz,
        settings=select(SETTINGS, settings),
        **more,
    )


CURVE_SHIFTS = 5
"""A chance curve is a mean over subjects and methods too, so a few shifts are enough."""


def evaluate_job(wildcards):
    experiment, method = wildcards.experiment, wildcards.method
    most = SETTINGS.scoring.chance_shifts
    shifts = {MAIN: most, "threshold": min(most, CURVE_SHIFTS)}.get(experiment, 0)
    return cases_job(jobs.EvaluateJob, wildcards, experiment, method, chance_shifts=shifts)


rule evaluate:
    input:
        inputs_of(evaluate_job),
    output:
        f"results/work/{UNIT}/{{experiment}}/{{method}}.csv",
    log:
        f"results/logs/{UNIT}/{{experiment}}/{{method}}.log",
    wildcard_constraints:
        experiment="|".join((MAIN, *EXPERIMENTS)),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        job=params_of(evaluate_job),
    script:
        "../scripts/job.py"


def timeline_job(wildcards):
    methods = [m for m in SETTINGS.methods if PLAN.methods[m].runs_in(wildcards.scenario)]
    method, simulated = "swpc" if "swpc" in methods else methods[-1], spec_of(wildcards).simulated
    return cases_job(jobs.TimelineJob, wildcards, MAIN, method, simulated=simulated)


rule timeline_data:
    input:
        inputs_of(timeline_job),
    output:
        f"results/work/{UNIT}/timeline.json",
    log:
        f"results/logs/{UNIT}/timeline.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        job=params_of(timeline_job),
    script:
        "../scripts/job.py"


def export_job(wildcards):
    return cases_job(
        *(jobs.ExportJob, wildcards, MAIN, wildcards.method, ("filter", "rest")),
        models=model_files(wildcards, Scored(OUTER, SETTINGS.window_s, wildcards.method)),
        signals=subject_files(wildcards, "signals.h5"),
        mains_hz=spec_of(wildcards).mains_hz,
    )


rule export_decoder:
    input:
        inputs_of(export_job),
    output:
        f"results/decoders/{UNIT}/{{method}}.swpc",
    log:
        f"results/logs/{UNIT}/export.{{method}}.log",
    wildcard_constraints:
        method="|".join(name for name in PLAN.methods if name != "supervised"),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        job=params_of(export_job),
    script:
        "../scripts/job.py"


def evaluations(experiment):
    methods = experiment_methods(SETTINGS, experiment)
    if not methods:
        refuse(f"the target needs '{experiment}' in `experiments`, and one of its `methods`")
    return [
        f"results/work/{slug(dataset)}/{scenario}/{slug(subject)}/{experiment}/{method}.csv"
        for dataset, scenario, subject in PLAN.units()
        for method in methods
        if PLAN.methods[method].runs_in(scenario)
    ]


def scores_job(wildcards):
    return jobs.ScoresJob(
        parts=evaluations(MAIN),
        receipts=[data_file(*subject, "receipt.json") for subject in ALL_SUBJECTS],
        subjects=ALL_SUBJECTS,
        datasets=[s.model_dump(mode="json", exclude=HOW_TO_FETCH) for s in PLAN.specs.values()],
        settings=PLAN.settings_in_use() | describe_custom(PLAN.methods),
    )


rule scores:
    input:
        inputs_of(scores_job),
    output:
        scores="results/scores.csv",
        provenance="results/provenance.json",
    log:
        "results/logs/scores.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        job=params_of(scores_job),
    script:
        "../scripts/job.py"


def experiment_job(wildcards):
    return jobs.ExperimentJob(evaluations(wildcards.experiment))


rule experiment:
    input:
        inputs_of(experiment_job),
    output:
        "results/experiments/{experiment}.csv",
    log:
        "results/logs/experiments/{experiment}.log",
    wildcard_constraints:
        experiment="|".join(name for name in EXPERIMENTS if name not in ("timeline", "controls")),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        job=params_of(experiment_job),
    script:
        "../scripts/job.py"
