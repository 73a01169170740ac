"""The inputs and params of training and refinement."""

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
