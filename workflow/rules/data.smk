"""Download, filter, and build the training sets."""


include: "../jobs/data.smk"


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
