"""The result paths, and how a typed job becomes a rule's inputs and params."""

import os
from functools import cache

from swpc_core.settings.loading import select
from swpc_core.steps.plan import INNER, MAIN, OUTER, slug, unslug
from swpc_core.steps import jobs
from swpc_core.steps.code import PACKAGE

ENVIRONMENT = str(ROOT / "workflow/envs/swpc.yaml")
os.environ.update(SWPC_PACKAGE_FOLDER=str(PACKAGE.parent))  # for jobs in that environment
ALL_SUBJECTS = [(name, s) for name, subjects in PLAN.subjects.items() for s in subjects]

# Everything is filed by dataset, so that switching configs keeps each dataset's models.
DATA = "{dataset}/data/{subject}"
UNIT = "{dataset}/{scenario}/{subject}"
FOLDS = "{dataset}/{scenario}/{subject}/{split}/{window}s"


wildcard_constraints:
    dataset="[^/]+",
    subject="[^/]+",
    scenario="within|cross|transfer",
    split=f"{OUTER}|{INNER}",
    window=r"[\d.]+",
    method="[^/.]+",


def inputs_of(job_of):
    return unpack(lambda wildcards: job_of(wildcards).inputs())


def params_of(job_of):
    return lambda wildcards: job_of(wildcards).to_json()


def data_file(dataset, subject, name):
    return f"results/work/{slug(dataset)}/data/{slug(subject)}/{name}"


def unit_folder(wildcards, scenario=None):
    scenario = scenario or wildcards.scenario
    return f"results/work/{wildcards.dataset}/{scenario}/{wildcards.subject}"


def spec_of(wildcards):
    dataset, subject = unslug(wildcards.dataset), unslug(wildcards.subject)
    if subject not in PLAN.subjects.get(dataset, ()):
        refuse(f"the target needs subject {subject} of {dataset}; see `datasets` and `subjects`")
    return PLAN.specs[dataset]


def subject_files(wildcards, name, training=True):
    """One file for each subject that the folds train on, or else for the test subject alone."""
    dataset, everyone = spec_of(wildcards).name, training and wildcards.scenario == "cross"
    subjects = PLAN.subjects[dataset] if everyone else (unslug(wildcards.subject),)
    return {subject: data_file(dataset, subject, name) for subject in subjects}


def model_file(folder, split, window, trained):
    return f"{folder}/{split}/{window}s/{trained.name}.safetensors"
