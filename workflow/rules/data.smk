"""Download, filter, and build the training sets."""

from importlib import import_module

HOW_TO_FETCH = {"options": {"download": {"mirror", "attempts"}}}
"""These change no file, so they stay out of the jobs."""


def subject_spec(wildcards, leave_out):
    spec = spec_of(wildcards).only(unslug(wildcards.subject))
    return type(spec)(**spec.model_dump(exclude=leave_out))


def download_job(wildcards):
    """Recordings stay out of the graph, so that Snakemake can never delete them."""
    spec = subject_spec(wildcards, HOW_TO_FETCH)
    try:
        own = import_module(spec.source).fetch(spec, spec.subjects[0]) if spec.files else []
    except SwpcError as error:
        refuse(error)
    return jobs.DownloadJob(spec, [file["sha256"] for file in own])


rule download:
    """Fetch and verify the selected subjects' files, and nothing more."""
    input:
        [data_file(*subject, "receipt.json") for subject in ALL_SUBJECTS],
    localrule: True


rule download_subject:
    output:
        f"results/work/{DATA}/receipt.json",
    log:
        f"results/logs/{DATA}/download.log",
    localrule: True  # compute nodes often have no network
    conda:
        ENVIRONMENT
    params:
        job=params_of(download_job),
    script:
        "../scripts/download.py"


def filter_job(wildcards):
    spec = subject_spec(wildcards, {"options": {"download"}})
    receipt = data_file(spec.name, spec.subjects[0], "receipt.json")
    return jobs.FilterJob(receipt, spec, select(SETTINGS, ["filter"]))


rule filter:
    input:
        inputs_of(filter_job),
    output:
        signals=f"results/work/{DATA}/signals.h5",
        cues=f"results/work/{DATA}/cues.json",
    log:
        f"results/logs/{DATA}/filter.log",
    benchmark:
        f"results/benchmarks/{DATA}/filter.tsv"
    conda:
        ENVIRONMENT
    params:
        job=params_of(filter_job),
    script:
        "../scripts/job.py"


def sets_job(wildcards):
    subject, inner = unslug(wildcards.subject), wildcards.split == INNER
    return jobs.SetsJob(
        cues=list(subject_files(wildcards, "cues.json").values()),
        name=f"{spec_of(wildcards).name}, {wildcards.scenario}, subject {subject}",
        subject=subject,
        cross=wildcards.scenario == "cross",
        inner=inner,
        settings=select(SETTINGS, ["rest", "calibration.folds"] if inner else ["rest"]),
    )


rule training_sets:
    input:
        inputs_of(sets_job),
    output:
        f"results/work/{UNIT}/{{split}}/sets.h5",
    log:
        f"results/logs/{UNIT}/{{split}}/sets.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        job=params_of(sets_job),
    script:
        "../scripts/job.py"


def summary_job(wildcards):
    return jobs.SummaryJob(
        cues=[data_file(*subject, "cues.json") for subject in ALL_SUBJECTS],
        subjects=ALL_SUBJECTS,
        simulated=[name for name, spec in PLAN.specs.items() if spec.simulated],
        settings=select(SETTINGS, ["rest"]),
    )


rule dataset_summary:
    input:
        inputs_of(summary_job),
    output:
        "results/datasets.csv",
    log:
        "results/logs/datasets.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        job=params_of(summary_job),
    script:
        "../scripts/job.py"
