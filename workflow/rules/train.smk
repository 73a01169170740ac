"""Train each module, then refine it. A job covers all folds and seeds of its test subject."""

import re


def models_that_refine(refines):
    names = {
        Trained(module, recipe).name
        for method in SCORED_METHODS.values()
        for module, recipe in method.recipes.items()
        if recipe.refines == refines
    }
    return rf"(?:{'|'.join(map(re.escape, sorted(names)))})(?:\.\w+)?"


def training_inputs(wildcards):
    trained, folder = Trained.named(wildcards.model), unit_folder(wildcards)
    inputs = {
        "sets": f"{folder}/{wildcards.split}/sets.h5",
        "signals": subject_files(wildcards, "signals.h5", fold_subjects(wildcards)),
    }
    if trained.recipe.refines:
        for role, parent in PLAN.parents(trained).items():
            inputs[role] = model_file(folder, wildcards.split, wildcards.window, parent)
    elif wildcards.scenario == "transfer":
        others = unit_folder(wildcards, "cross")
        inputs["start"] = model_file(others, OUTER, wildcards.window, trained)
    return inputs


def training_params(wildcards):
    transfer = wildcards.scenario == "transfer"
    return model_params(wildcards.model, wildcards.window, fold_subjects(wildcards), transfer)


@cache
def model_params(model, window, subjects, transfer):
    trained = Trained.named(model)
    recipe = trained.recipe
    return job_params(
        [recipe.code],
        "refine.py" if recipe.refines else "train.py",
        role=trained.module,
        recipe=recipe.code,
        seeds=PLAN.seeds(recipe),
        subjects=subjects,
        transfer=transfer and not recipe.refines,
        settings=PLAN.training_settings(trained, float(window)),
    )


rule train:
    input:
        unpack(training_inputs),
    output:
        model=f"results/work/{FOLDS}/{{model}}.safetensors",
        curves=f"results/curves/{FOLDS}/{{model}}.csv",
    log:
        f"results/logs/{FOLDS}/{{model}}.log",
    benchmark:
        f"results/benchmarks/{FOLDS}/{{model}}.tsv"
    wildcard_constraints:
        model=models_that_refine(False),
    conda:
        ENVIRONMENT
    threads: 1  # more would gain little on so small a network, and would change its rounding
    params:
        job=training_params,
    script:
        "../scripts/train.py"


rule refine:
    input:
        unpack(training_inputs),
    output:
        model=f"results/work/{FOLDS}/{{model}}.safetensors",
        curves=f"results/curves/{FOLDS}/{{model}}.csv",
    log:
        f"results/logs/{FOLDS}/{{model}}.log",
    benchmark:
        f"results/benchmarks/{FOLDS}/{{model}}.tsv"
    wildcard_constraints:
        model=models_that_refine(True),
    conda:
        ENVIRONMENT
    threads: 1
    params:
        job=training_params,
    script:
        "../scripts/refine.py"
