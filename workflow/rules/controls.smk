"""The controls: each method on channels far from motor cortex, and a decoder on muscle activity."""

import re
from dataclasses import replace

from swpc_core.settings.controls import CONTROLS, MOST_MUSCLE_CHANNELS, MUSCLE_METHOD
from swpc_core.settings.controls import NotAllowed, muscle_settings
from swpc_core.signals.windows import Timing

CONTROL = "{dataset}/{scenario}/{subject}/controls/{method}.{control}"


wildcard_constraints:
    control="|".join(CONTROLS),


def for_muscle(values, wildcards):
    changed = muscle_settings(spec_of(wildcards).rate_hz)
    return {key: changed.get(key, value) for key, value in values.items()}


def muscle_filter_job(wildcards):
    job = filter_job(wildcards)
    return replace(job, settings=for_muscle(job.settings, wildcards))


use rule filter as filter_muscle with:
    input:
        inputs_of(muscle_filter_job),
    output:
        signals=f"results/work/{DATA}/muscle.h5",
        cues=f"results/work/{DATA}/muscle.json",
    log:
        f"results/logs/{DATA}/filter_muscle.log",
    benchmark:
        f"results/benchmarks/{DATA}/filter_muscle.tsv"
    params:
        job=params_of(muscle_filter_job),


def control_job(wildcards):
    method, folder = PLAN.methods[wildcards.method], unit_folder(wildcards)
    rate, seed, settings = spec_of(wildcards).rate_hz, PLAN.seeds(method)[0], {}
    for trained in PLAN.models(Scored(OUTER, SETTINGS.window_s, method.name)):
        for model in (trained, *PLAN.parents(trained).values()):
            settings |= PLAN.training_settings(model, SETTINGS.window_s)
    signals, refused = subject_files(wildcards, "signals.h5"), ""
    if wildcards.control == "muscle":
        try:
            settings = for_muscle(settings, wildcards)
            signals = subject_files(wildcards, "muscle.h5")
            if SETTINGS.methods != (MUSCLE_METHOD,):  # the others read more channels than it does
                settings["swpc_plus.channels"] = MOST_MUSCLE_CHANNELS
        except NotAllowed as error:
            refused = str(error)
    return jobs.ControlJob(
        sets=f"{folder}/{OUTER}/sets.h5",
        inner_sets=f"{folder}/{INNER}/sets.h5" if method.calibrated else None,
        signals=signals,
        control=wildcards.control,
        refused=refused,
        method=method,
        seed=seed,
        timing=Timing(rate, round(SETTINGS.window_s * rate), SETTINGS.step),
        monitored=SETTINGS.monitor_all or any(r.monitored for r in method.recipes.values()),
        settings=settings | {"seeds": [seed]},
    )


def methods_on_a_device(wanted):
    """The two kinds get rules of their own, so that only networks ask a cluster for a GPU."""
    on_device = {
        name: any("device" in recipe.settings for recipe in method.recipes.values())
        for name, method in PLAN.methods.items()
    }
    return "|".join(re.escape(name) for name in on_device if on_device[name] == wanted)


rule refit_control:
    input:
        inputs_of(control_job),
    output:
        note=f"results/work/{CONTROL}.json",
        outer=f"results/work/{CONTROL}.{OUTER}.h5",
        inner=f"results/work/{CONTROL}.{INNER}.h5",
    log:
        f"results/logs/{CONTROL}.refit.log",
    benchmark:
        f"results/benchmarks/{CONTROL}.tsv"
    wildcard_constraints:
        method=methods_on_a_device(False),
    conda:
        ENVIRONMENT
    threads: 1
    params:
        job=params_of(control_job),
    script:
        "../scripts/job.py"


use rule refit_control as retrain_control with:
    wildcard_constraints:
        method=methods_on_a_device(True),


def control_scores_job(wildcards):
    stem = f"{unit_folder(wildcards)}/controls/{wildcards.method}.{wildcards.control}"
    given = {"chance_shifts": 0, "note": f"{stem}.json"}
    job = cases_job(jobs.ControlScoresJob, wildcards, MAIN, wildcards.method, **given)
    return replace(
        job,
        cases=[replace(case, variant=wildcards.control) for case in job.cases],
        probabilities={key: f"{stem}.{key.split('/')[0]}.h5" for key in job.probabilities},
        seeds=PLAN.seeds(job.method)[:1],
    )


use rule evaluate as evaluate_control with:
    input:
        inputs_of(control_scores_job),
    output:
        f"results/work/{CONTROL}.csv",
    log:
        f"results/logs/{CONTROL}.log",
    params:
        job=params_of(control_scores_job),


def controls_job(wildcards):
    methods = experiment_methods(SETTINGS, "controls")
    if not methods:
        refuse("the target needs 'controls' in `experiments`, and the scenario within or cross")
    return jobs.ExperimentJob(
        [
            f"results/work/{slug(dataset)}/{scenario}/{slug(subject)}/controls/{name}.csv"
            for dataset, scenario, subject in PLAN.units()
            for name in (*(f"{method}.far" for method in methods), f"{MUSCLE_METHOD}.muscle")
            if scenario != "transfer"
        ]
    )


use rule experiment as controls with:
    input:
        inputs_of(controls_job),
    output:
        "results/experiments/controls.csv",
    log:
        "results/logs/experiments/controls.log",
    params:
        job=params_of(controls_job),
