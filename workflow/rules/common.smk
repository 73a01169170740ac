"""The result paths, and the functions that give the rules their inputs and params."""

import os
import re
from dataclasses import replace
from functools import cache
from importlib import import_module
from itertools import product

from snakemake.iocontainers import Wildcards

from swpc_core.settings import controls as control_settings
from swpc_core.settings.loading import select
from swpc_core.settings.settings import EXPERIMENTS, SCENARIOS
from swpc_core.steps import running
from swpc_core.steps.code import PACKAGE
from swpc_core.steps.plan import INNER, MAIN, OUTER, SESSIONS, SHARED, SubjectFiles, slug, stored_file, unslug
from swpc_core.tables.contents import Contents

ENVIRONMENT = str(ROOT / "workflow/envs/swpc.yaml")
os.environ.update(SWPC_PACKAGE_FOLDER=str(PACKAGE.parent))  # for jobs in that environment
ALL_SUBJECTS = [(name, s) for name, subjects in PLAN.subjects.items() for s in subjects]
HOW_TO_FETCH = {"options": {"download": {"mirror", "attempts"}}}
"""These change no file, so they stay out of the jobs."""

# Everything is filed by dataset, so that switching configs keeps each dataset's models.
DATA = "{dataset}/data/{subject}"
UNIT = "{dataset}/{scenario}/{subject}"
MODEL = "{dataset}/{scenario}/{subject}/{split}/{window}s/{model}"
ROWS = "{dataset}/{scenario}.{experiment}/{method}"
CONTROL = "{dataset}/{scenario}/{subject}/controls/{method}.{control}"


wildcard_constraints:
    dataset="[^/]+",
    subject="[^/]+",
    scenario="|".join(SCENARIOS),
    split=f"{OUTER}|{INNER}",
    window=r"[\d.]+",
    method="[^/.]+",
    control="|".join(control_settings.CONTROLS),


def call(function, code=(), **values):
    """A rule's one param: the function that does its job, and that function's arguments.

    Each is a value, or a function of the wildcards. `code` lists what it loads by name.
    """

    def param(wildcards):
        given = {k: v(wildcards) if callable(v) else v for k, v in values.items()}
        return running.describe_job(function, given, code(wildcards) if callable(code) else code)

    return param


def once_for_each_job(function):
    """Several of a rule's inputs and params may ask for the same thing."""
    known = {}

    def remembered(wildcards):
        if (key := tuple(wildcards.items())) not in known:
            known[key] = function(wildcards)
        return known[key]

    return remembered


def one_of(names):
    return "|".join(map(re.escape, names)) or "(?!)"


# Subjects and their files


def spec_of(wildcards):
    """The dataset, which the config must select, along with the subject if there is one."""
    dataset, subject = unslug(wildcards.dataset), wildcards.get("subject")
    if subject and unslug(subject) not in PLAN.subjects.get(dataset, ()):
        refuse(f"the target needs subject {unslug(subject)} of {dataset}; see `datasets` and `subjects`")
    if dataset not in PLAN.specs:
        refuse(f"the target needs {dataset} in `datasets`")
    return PLAN.specs[dataset]


def subject_spec(wildcards, leave_out):
    spec = spec_of(wildcards).only(unslug(wildcards.subject))
    return type(spec)(**spec.model_dump(exclude=leave_out))


def own_checksums(wildcards):
    """Of a lab's own files. Snakemake would overlook one that was replaced by an older file."""
    spec = subject_spec(wildcards, HOW_TO_FETCH)
    try:
        own = import_module(spec.source).fetch(spec, spec.subjects[0]) if spec.files else []
    except SwpcError as error:
        refuse(error)
    return [file["sha256"] for file in own]


@cache
def data_file(dataset, subject, name):
    return f"results/work/{slug(dataset)}/data/{slug(subject)}/{name}"


def every_subjects(name):
    return [data_file(*subject, name) for subject in ALL_SUBJECTS]


def fold_files(wildcards, name="signals.h5"):
    """By subject, for each one that the folds train or test on."""
    dataset = spec_of(wildcards).name
    subjects = PLAN.subjects[dataset] if wildcards.scenario == "cross" else [unslug(wildcards.subject)]
    return {subject: data_file(dataset, subject, name) for subject in subjects}


def all_cues(wildcards):
    dataset = spec_of(wildcards).name
    return [data_file(dataset, subject, "cues.json") for subject in PLAN.subjects[dataset]]


def subjects_compared(wildcards):
    several = len(PLAN.subjects[spec_of(wildcards).name]) > 1
    return f"results/work/{wildcards.dataset}/distinct.json" if several else []


def cues_behind_model(wildcards):
    if wildcards.scenario in ("cross", "transfer"):
        return all_cues(wildcards)
    return list(fold_files(wildcards, "cues.json").values())


def listed(files_of):
    return lambda wildcards: list(files_of(wildcards).values())


# Training


def model_file(unit, split, window, trained):
    return f"results/work/{unit}/{split}/{window}s/{trained.name}.safetensors"


def models_of(rule):
    """Only `train` and `refine` read `device`, so only they ask a cluster for a GPU."""

    def rule_of(recipe):
        return "refine" if recipe.refines else "train" if "device" in recipe.settings else "fit"

    names = [name for name, model in PLAN.trained.items() if rule_of(model.recipe) == rule]
    return rf"(?:{one_of(sorted(names))})(?:\.\w+)?"


planned_training = cache(PLAN.training)


def training_of(wildcards):
    return planned_training(wildcards.model, float(wildcards.window), wildcards.split)


def model_of_the_others(wildcards):
    """The transfer scenario starts from the cross-subject model."""
    if wildcards.scenario != "transfer":
        return []
    unit = f"{wildcards.dataset}/cross/{wildcards.subject}"
    trained = PLAN.model_named(wildcards.model)
    return model_file(unit, OUTER, wildcards.window, trained.on_all_trials())


def parent_model(role):
    def path(wildcards):
        parent = PLAN.parents(PLAN.model_named(wildcards.model)).get(role)
        unit = UNIT.format_map(wildcards)
        return model_file(unit, wildcards.split, wildcards.window, parent) if parent else []

    return path


# Evaluation


planned_evaluation = cache(PLAN.evaluation)


def evaluation_of(wildcards):
    """A rule without the wildcards `experiment` and `method` is about the timeline's main case."""
    scenario, experiment = wildcards.scenario, wildcards.get("experiment", MAIN)
    method = wildcards.get("method") or PLAN.leading_method(scenario)
    return planned_evaluation(spec_of(wildcards).name, scenario, experiment, method)


def first_seed_of(wildcards):
    evaluation = evaluation_of(wildcards)
    return replace(evaluation, seeds=evaluation.seeds[:1], chance_shifts=0)


def main_probabilities(wildcards):
    """The folder of the main evaluation, if an experiment can use what is kept there."""
    if wildcards.get("experiment", MAIN) == MAIN:
        return []
    evaluation = evaluation_of(wildcards)
    main = planned_evaluation(evaluation.dataset, evaluation.scenario, MAIN, wildcards.method)
    if not set(main.scorings) & set(evaluation.scorings):
        return []
    return f"results/work/{wildcards.dataset}/{wildcards.scenario}.{MAIN}/{wildcards.method}"


def peers(wildcards):
    """If the methods are to share their windows, each one's folder, with what is kept there."""
    evaluation = evaluation_of(wildcards)
    if not any(case.shared for case in evaluation.cases):
        return {}
    dataset, scenario = evaluation.dataset, evaluation.scenario
    return {
        f"results/work/{wildcards.dataset}/{scenario}.{MAIN}/{name}": planned_evaluation(dataset, scenario, MAIN, name).scorings
        for name in SETTINGS.methods
        if PLAN.methods[name].runs_in(scenario)
    }


@once_for_each_job
def tested(wildcards):
    """Each test subject with its files: the one in the wildcards, or else all of the dataset's."""
    evaluation, kept = evaluation_of(wildcards), main_probabilities(wildcards)
    dataset, scenario = evaluation.dataset, evaluation.scenario
    main = planned_evaluation(dataset, scenario, MAIN, evaluation.method.name).scorings
    stored = [scored for scored in evaluation.scorings if kept and scored in main]
    fresh = [scored for scored in evaluation.scorings if scored not in stored]
    everyone, one = PLAN.subjects[dataset], wildcards.get("subject")
    others = scenario == "cross" and (one or any(scored.split == INNER for scored in fresh))
    found, theirs = [], [(f, scored) for f, each in peers(wildcards).items() for scored in each]
    for subject in [unslug(one)] if one else everyone:
        unit = f"{wildcards.dataset}/{scenario}/{slug(subject)}"
        files = SubjectFiles(
            sets=f"results/work/{unit}/{OUTER}/sets.h5",
            cues=data_file(dataset, subject, "cues.json"),
            signals={s: data_file(dataset, s, "signals.h5") for s in (everyone if others else [subject])},
            models={
                scored.key: {
                    model.module: model_file(unit, scored.split, scored.window_s, model)
                    for model in PLAN.models(scored, dataset)
                }
                for scored in fresh
            },
            stored={scored.key: stored_file(kept, subject, scored) for scored in stored},
            peers={
                split: [stored_file(folder, subject, s) for folder, s in theirs if s.split == split]
                for split in {s.split for _, s in theirs}
            },
        )
        found.append((subject, files))
    return found


def of_tested(field, subjects=tested):
    """One kind of the test subjects' files, as a list."""

    def paths(value):
        return [value] if isinstance(value, str) else [p for v in value.values() for p in paths(v)]

    def files(wildcards):
        found = (path for _, each in subjects(wildcards) for path in paths(getattr(each, field)))
        return list(dict.fromkeys(found))

    return files


def evaluations(experiment):
    methods, scenarios = PLAN.experiment_methods(experiment), PLAN.experiment_scenarios(experiment)
    key = "scenarios" if experiment == SESSIONS else "experiments"
    if not methods and experiment == SHARED:
        refuse("the target needs a monitored method in `methods`, such as swpc_plus, and another")
    if not methods:
        refuse(f"the target needs '{experiment}' in `{key}`, and a method and a scenario that it runs for")
    if experiment == "controls":
        names = [*(f"{name}.far" for name in methods), f"{control_settings.MUSCLE_METHOD}.muscle"]
        parts = dict.fromkeys(scenarios, names)
    else:
        parts = {s: [m for m in methods if PLAN.methods[m].runs_in(s)] for s in scenarios}
    return [
        f"results/work/{slug(dataset)}/{scenario}.{experiment}/{name}.csv"
        for dataset in PLAN.subjects
        for scenario, names in parts.items()
        for name in names
    ]


def pipeline_models():
    """The model files of the user's pipelines, each with what it was trained for."""
    for name, method in PLAN.methods.items():
        if not any(r.source and r.source.key == "pipeline" for r in method.recipes.values()):
            continue
        for dataset, scenario in product(PLAN.subjects, filter(method.runs_in, SETTINGS.scenarios)):
            job = {"dataset": slug(dataset), "scenario": scenario, "method": name}
            for subject, files in tested(Wildcards(fromdict=job)):
                outer = (paths for key, paths in files.models.items() if key.startswith(OUTER))
                for module, path in next(outer).items():
                    yield [dataset, scenario, subject, name, module], path


PIPELINE_MODELS = list(pipeline_models())


# Controls


def for_muscle(values, wildcards):
    changed = control_settings.muscle_settings(spec_of(wildcards).rate_hz)
    return {key: changed.get(key, value) for key, value in values.items()}


def control_refusal(wildcards):
    """Why the dataset doesn't allow the control, if its rate tells."""
    try:
        if wildcards.control == "muscle":
            control_settings.muscle_band(spec_of(wildcards).rate_hz)
    except control_settings.NotAllowed as error:
        return str(error)
    return ""


def on_muscle(wildcards):
    return wildcards.control == "muscle" and not control_refusal(wildcards)


def control_signals(wildcards):
    return fold_files(wildcards, "muscle.h5" if on_muscle(wildcards) else "signals.h5")


def settings_of_control(wildcards):
    settings = PLAN.method_settings(wildcards.method) | select(SETTINGS, ["step"])
    if not on_muscle(wildcards):
        return settings
    if SETTINGS.methods != (control_settings.MUSCLE_METHOD,):  # the others read more channels
        settings["swpc_plus.channels"] = control_settings.MOST_MUSCLE_CHANNELS
    return for_muscle(settings, wildcards)


def code_of_method(wildcards):
    recipes = PLAN.methods[wildcards.method].recipes.values()
    return [name for r in recipes for name in (r.code, r.scorer, (r.start or r).code)]


def methods_on_a_device(wanted):
    """The two kinds get rules of their own, so that only networks ask a cluster for a GPU."""
    return one_of(
        name
        for name, method in PLAN.methods.items()
        if any("device" in recipe.settings for recipe in method.recipes.values()) == wanted
    )


def control_evaluation(wildcards):
    main = first_seed_of(wildcards)
    cases = [replace(case, variant=wildcards.control) for case in main.cases]
    return replace(main, cases=cases, seeds=PLAN.seeds(main.method)[:1], monitored=False)


def control_stems(wildcards):
    subjects = PLAN.subjects[spec_of(wildcards).name]
    return [f"results/work/{CONTROL.format(subject=slug(s), **wildcards)}" for s in subjects]


def tested_by_control(wildcards):
    scorings = evaluation_of(wildcards).scorings
    return [
        (name, replace(files, models={}, stored={s.key: f"{stem}.{s.split}.h5" for s in scorings}))
        for (name, files), stem in zip(tested(wildcards), control_stems(wildcards))
    ]


# The report


CONTENTS = Contents(SETTINGS, PLAN)
DOCUMENT = CONTENTS.document()


def item_of(wildcards):
    if "table" in wildcards.keys():
        return CONTENTS.tables[wildcards.table]
    if "figure" in wildcards.keys():
        return CONTENTS.figures[wildcards.figure]
    return CONTENTS.timeline(spec_of(wildcards).name, wildcards.scenario, unslug(wildcards.subject))


def in_report(path):
    """Show a file in `snakemake --report`, under its section and title."""
    return report(
        path,
        caption="../report/caption.rst",
        category=lambda w: CONTENTS.report_category(item_of(w)),
        labels=lambda w: item_of(w).report_labels,
    )
