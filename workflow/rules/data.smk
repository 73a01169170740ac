"""Download, filter, and build the training sets."""

from importlib import import_module


def own_files(wildcards):
    """A lab's own files. Public ones stay out of the graph, so Snakemake can never delete them."""
    spec = spec_of(wildcards)
    if not spec.files:
        return []
    return import_module(spec.source).input_files(spec, unslug(wildcards.subject))


def download_params(wildcards):
    spec = spec_of(wildcards).only(unslug(wildcards.subject))
    return job_params([], "download.py", dataset=spec.model_dump(mode="json"))


def filter_params(wildcards):
    spec = spec_of(wildcards).only(unslug(wildcards.subject))
    dataset = spec.model_dump(mode="json", exclude={"options": {"download"}})
    settings = select(SETTINGS, ["filter"])
    return job_params([spec.source], "filter.py", dataset=dataset, settings=settings)


def sets_params(wildcards):
    subject, inner = unslug(wildcards.subject), wildcards.split == INNER
    return job_params(
        [],
        "sets.py",
        name=f"{spec_of(wildcards).name}, {wildcards.scenario}, subject {subject}",
        subject=subject,
        cross=wildcards.scenario == "cross",
        inner=inner,
        settings=select(SETTINGS, ["rest", "calibration.folds"] if inner else ["rest"]),
    )


rule download:
    """Fetch and verify the selected subjects' files, and nothing more."""
    input:
        [data_file(*subject, "receipt.json") for subject in ALL_SUBJECTS],
    localrule: True


rule download_subject:
    input:
        own_files,
    output:
        f"results/work/{DATA}/receipt.json",
    log:
        f"results/logs/{DATA}/download.log",
    localrule: True  # compute nodes often have no network
    conda:
        ENVIRONMENT
    params:
        job=download_params,
    script:
        "../scripts/download.py"


rule filter:
    input:
        f"results/work/{DATA}/receipt.json",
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
        job=filter_params,
    script:
        "../scripts/filter.py"


rule training_sets:
    input:
        lambda wildcards: subject_files(wildcards, "cues.json", fold_subjects(wildcards)),
    output:
        f"results/work/{UNIT}/{{split}}/sets.h5",
    log:
        f"results/logs/{UNIT}/{{split}}/sets.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        job=sets_params,
    script:
        "../scripts/sets.py"


rule dataset_summary:
    input:
        [data_file(*subject, "cues.json") for subject in ALL_SUBJECTS],
    output:
        "results/datasets.csv",
    log:
        "results/logs/datasets.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        job=job_params(
            [],
            "summary.py",
            subjects=ALL_SUBJECTS,
            simulated=[name for name, spec in PLAN.specs.items() if spec.simulated],
            settings=select(SETTINGS, ["rest"]),
        ),
    script:
        "../scripts/summary.py"
