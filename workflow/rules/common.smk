"""The checked settings, the result paths, and what every rule's params are made of."""

import json
import os
import sys
from functools import cache

from swpc_core.config.checks import refuse_octal_subjects
from swpc_core.config.code import PACKAGE, code_hash
from swpc_core.config.loading import select
from swpc_core.errors import SwpcError
from swpc_core.methods import METHODS, SCORED_METHODS
from swpc_core.plan import (
    INNER,
    MAIN,
    OUTER,
    Plan,
    Scored,
    Trained,
    experiment_methods,
    slug,
    unslug,
)


def refuse(message):
    """Snakemake would show any exception with a traceback."""
    print(f"Error in the config: {message}", file=sys.stderr)
    sys.exit(1)


try:
    for path in workflow.configfiles:
        refuse_octal_subjects(path)
    PLAN = Plan(config)
except SwpcError as error:
    refuse(error)

SETTINGS = PLAN.settings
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


def job_params(code, script, **values):
    """One JSON string, because Snakemake compares params as a set of values without names.

    The hash stands in for Snakemake's own tracking of code, which misses imported modules and
    reruns a script that was merely touched.
    """
    digest = code_hash(tuple(code), ROOT / "workflow/scripts" / script)
    return json.dumps({**values, "code_hash": digest}, sort_keys=True)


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


def fold_subjects(wildcards):
    """The subjects whose runs the folds hold."""
    if wildcards.scenario == "cross":
        return PLAN.subjects[spec_of(wildcards).name]
    return (unslug(wildcards.subject),)


def subject_files(wildcards, name, subjects):
    return [data_file(unslug(wildcards.dataset), subject, name) for subject in subjects]


def model_file(folder, split, window, trained):
    return f"{folder}/{split}/{window}s/{trained.name}.safetensors"
