"""Download, filter, and build the training sets."""


rule download:
    """Fetch and verify the selected subjects' files, and nothing more."""
    input:
        every_subjects("receipt.json"),
    localrule: True


rule download_subject:
    """Recordings stay out of the graph, so that Snakemake can never delete them."""
    output:
        receipt=f"results/work/{DATA}/receipt.json",
    log:
        f"results/logs/{DATA}/download.log",
    localrule: True  # compute nodes often have no network
    conda:
        ENVIRONMENT
    priority: priority_of
    params:
        job=call(
            "swpc_core.steps.data:download",
            dataset=lambda w: subject_spec(w, HOW_TO_FETCH),
            checksums=own_checksums,
            code=lambda w: [f"{spec_of(w).source}:fetch"],
        ),
    script:
        "../scripts/download.py"


rule filter:
    input:
        receipt=f"results/work/{DATA}/receipt.json",
    output:
        signals=f"results/work/{DATA}/signals.h5",
        cues=f"results/work/{DATA}/cues.json",
    log:
        f"results/logs/{DATA}/filter.log",
    benchmark:
        f"results/benchmarks/{DATA}/filter.tsv"
    conda:
        ENVIRONMENT
    priority: priority_of
    resources:
        mem_mb=memory_to_filter,
        runtime=lambda w, attempt: 10 * attempt,
    params:
        job=call(
            "swpc_core.steps.data:filter_subject",
            dataset=lambda w: subject_spec(w, {"options": {"download"}}),
            settings=select(SETTINGS, ["filter"]),
            code=lambda w: [f"{spec_of(w).source}:load"],
        ),
    script:
        "../scripts/job.py"


rule compare_subjects:
    """No signal may be there twice. The filter jobs have checked that within each subject."""
    input:
        cues=all_cues,
    output:
        checked="results/work/{dataset}/distinct.json",
    log:
        "results/logs/{dataset}/distinct.log",
    localrule: True
    conda:
        ENVIRONMENT
    priority: AT_ONCE
    params:
        job=call("swpc_core.steps.data:compare_subjects"),
    script:
        "../scripts/job.py"


rule training_sets:
    """D and D̄ for every fold of one test subject, without the test labels."""
    input:
        cues=listed(lambda w: fold_files(w, "cues.json")),
    output:
        sets=f"results/work/{UNIT}/{OUTER}/sets.h5",
    log:
        f"results/logs/{UNIT}/sets.log",
    localrule: True
    conda:
        ENVIRONMENT
    priority: priority_of
    params:
        job=call(
            "swpc_core.steps.data:build_sets",
            unit=lambda w: (spec_of(w).name, w.scenario, unslug(w.subject)),
            settings=lambda w: select(SETTINGS, ["rest", *["training_sessions"] * (w.scenario == SESSIONS)]),
        ),
    script:
        "../scripts/job.py"


rule dataset_summary:
    input:
        cues=every_subjects("cues.json"),
    output:
        summary="results/datasets.csv",
    log:
        "results/logs/datasets.log",
    localrule: True
    conda:
        ENVIRONMENT
    priority: AT_ONCE
    params:
        job=call(
            "swpc_core.steps.gather:summarise",
            subjects=ALL_SUBJECTS,
            simulated=[name for name, spec in PLAN.specs.items() if spec.simulated],
            settings=select(SETTINGS, ["rest"]),
        ),
    script:
        "../scripts/job.py"
