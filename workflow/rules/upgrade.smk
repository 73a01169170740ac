"""After an upgrade of swpc, keep the networks that an earlier release trained."""

from swpc_core.datasets.catalog import BUILT_IN


def trained_networks(wildcards):
    """Those of the test folds of built-in datasets. A release may correct how a lab's own files
    are read and how calibration folds are cut, and the other methods take seconds to fit."""
    scored = {
        each
        for experiment in (MAIN, *SETTINGS.experiments)
        for method in experiment_methods(SETTINGS, experiment)
        for case in PLAN.cases(experiment, method)
        for each in (case.gate, case.classes)
    }
    paths = {
        model_file(f"results/work/{dataset}/{scenario}/{subject}", OUTER, each.window_s, model)
        for dataset, scenario, subject in PLAN.units()
        for each in scored
        for model in PLAN.models(each)
        if dataset in BUILT_IN and (model.recipe.start or model.recipe).code.count(".eegnet.")
    }
    return sorted(filter(os.path.exists, paths))


rule keep_networks:
    """Give this target with --touch."""
    input:
        trained_networks,
    localrule: True
