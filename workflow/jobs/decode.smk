"""The inputs and params of scoring, evaluation and export."""

from swpc_core.config.settings import EXPERIMENTS


def scored_of(wildcards):
    return Scored(wildcards.split, float(wildcards.window), *wildcards.scored.split("."))


def scored_subjects(wildcards):
    inner = wildcards.split == INNER
    return fold_subjects(wildcards) if inner else (unslug(wildcards.subject),)


def model_files(wildcards, scored):
    folder = unit_folder(wildcards)
    return [model_file(folder, scored.split, scored.window_s, m) for m in scored.models]


def score_inputs(wildcards):
    return {
        "sets": f"{unit_folder(wildcards)}/{wildcards.split}/sets.h5",
        "signals": subject_files(wildcards, "signals.h5", scored_subjects(wildcards)),
        "models": model_files(wildcards, scored_of(wildcards)),
    }


def score_params(wildcards):
    scored = scored_of(wildcards)
    return job_params(
        [trained.recipe.scorer for trained in scored.models],
        "score.py",
        method=scored.method,
        seeds=PLAN.seeds(SCORED_METHODS[scored.method]),
        subjects=scored_subjects(wildcards),
        window=round(scored.window_s * spec_of(wildcards).rate_hz),
        step=SETTINGS.step,
    )


@cache
def planned_cases(experiment, method):
    """The experiment's cases as JSON values, and the keys of the probabilities that they need."""
    cases = [
        {k: v.key if isinstance(v, Scored) else v for k, v in vars(case).items()}
        for case in PLAN.cases(experiment, method)
    ]
    keys = {case[role] for case in cases for role in ("gate", "classes", "held")}
    return cases, sorted(keys - {None})


def case_inputs(wildcards, experiment, method):
    folder, (cases, keys) = unit_folder(wildcards), planned_cases(experiment, method)
    inputs = {
        "sets": f"{folder}/{OUTER}/sets.h5",
        "probabilities": [f"{folder}/{key}.h5" for key in keys],
        "cues": f"results/work/{wildcards.dataset}/data/{wildcards.subject}/cues.json",
    }
    if any(case["held"] for case in cases):
        inputs["inner_sets"] = f"{folder}/{INNER}/sets.h5"
    return inputs


def case_values(wildcards, experiment, method):
    spec, (cases, keys) = spec_of(wildcards), planned_cases(experiment, method)
    return {
        "unit": (spec.name, wildcards.scenario, unslug(wildcards.subject)),
        "method": method,
        "cases": cases,
        "probabilities": keys,
        "seeds": SETTINGS.seeds,
        "sfreq": spec.rate_hz,
        "settings": select(SETTINGS, ["rest"]),
    }


def evaluate_params(wildcards):
    shifts = SETTINGS.scoring.chance_shifts if wildcards.experiment == MAIN else 0
    values = case_values(wildcards, wildcards.experiment, wildcards.method)
    return job_params([], "evaluate.py", chance_shifts=shifts, **values)


def timeline_method(wildcards):
    methods = [m for m in SETTINGS.methods if METHODS[m].runs_in(wildcards.scenario)]
    return "swpc" if "swpc" in methods else methods[-1]


def timeline_params(wildcards):
    values = case_values(wildcards, MAIN, timeline_method(wildcards))
    return job_params([], "timeline_data.py", simulated=spec_of(wildcards).simulated, **values)


def export_inputs(wildcards):
    scored = Scored(OUTER, SETTINGS.window_s, wildcards.method)
    return case_inputs(wildcards, MAIN, wildcards.method) | {
        "models": model_files(wildcards, scored),
        "signals": subject_files(wildcards, "signals.h5", fold_subjects(wildcards)),
    }


def export_params(wildcards):
    values = case_values(wildcards, MAIN, wildcards.method)
    values["settings"] = select(SETTINGS, ["filter", "rest"])
    values |= {"subjects": fold_subjects(wildcards), "mains_hz": spec_of(wildcards).mains_hz}
    return job_params([], "export.py", **values)


def evaluations(experiment):
    methods = experiment_methods(SETTINGS, experiment)
    if not methods:
        refuse(f"the target needs '{experiment}' in `experiments`, and one of its `methods`")
    return [
        f"results/work/{slug(dataset)}/{scenario}/{slug(subject)}/{experiment}/{method}.csv"
        for dataset, scenario, subject in PLAN.units()
        for method in methods
        if METHODS[method].runs_in(scenario)
    ]
