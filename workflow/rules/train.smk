"""Train each module, then refine it. A job covers all folds and seeds of its test subject."""

import re


def rule_of(recipe):
    """Only the first two read `device`, so only they ask a cluster for a GPU."""
    return "refine" if recipe.refines else "train" if "device" in recipe.settings else "fit"


def models_of(name_of_rule):
    names = [name for name, model in PLAN.trained.items() if rule_of(model.recipe) == name_of_rule]
    return rf"(?:{'|'.join(map(re.escape, sorted(names)))})(?:\.\w+)?"


@cache
def planned_model(name, window):
    trained = PLAN.model_named(name)
    return trained, PLAN.parents(trained), PLAN.training_settings(trained, float(window))


def training_job(wildcards):
    split, window, folder = wildcards.split, wildcards.window, unit_folder(wildcards)
    trained, parents, settings = planned_model(wildcards.model, window)
    starts = {role: model_file(folder, split, window, parent) for role, parent in parents.items()}
    if not parents and wildcards.scenario == "transfer":
        starts["start"] = model_file(unit_folder(wildcards, "cross"), OUTER, window, trained)
    return (jobs.RefineJob if parents else jobs.TrainJob)(
        sets=f"{folder}/{split}/sets.h5",
        signals=subject_files(wildcards, "signals.h5"),
        role=trained.module,
        recipe=trained.recipe,
        seeds=PLAN.seeds(trained.recipe),
        settings=settings,
        monitored=trained.recipe.monitored or SETTINGS.monitor_all,
        **starts,
    )


def own_code_first(wildcards):
    """A mistake in the user's code shows before hours are spent on other methods."""
    return int(PLAN.model_named(wildcards.model).recipe.source is not None)


rule train:
    input:
        inputs_of(training_job),
    output:
        model=f"results/work/{FOLDS}/{{model}}.safetensors",
        curves=f"results/curves/{FOLDS}/{{model}}.csv",
    log:
        f"results/logs/{FOLDS}/{{model}}.log",
    benchmark:
        f"results/benchmarks/{FOLDS}/{{model}}.tsv"
    wildcard_constraints:
        model=models_of("train"),
    conda:
        ENVIRONMENT
    priority: own_code_first
    threads: 1  # more would gain little on so small a network, and would change its rounding
    params:
        job=params_of(training_job),
    script:
        "../scripts/job.py"


use rule train as refine with:
    wildcard_constraints:
        model=models_of("refine"),


use rule train as fit with:
    wildcard_constraints:
        model=models_of("fit"),
