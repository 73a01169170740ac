"""Score every window once; then decide and evaluate, which runs no network."""


include: "../jobs/decode.smk"


rule score:
    input:
        unpack(score_inputs),
    output:
        f"results/work/{FOLDS}/{{scored}}.h5",
    log:
        f"results/logs/{FOLDS}/score.{{scored}}.log",
    benchmark:
        f"results/benchmarks/{FOLDS}/score.{{scored}}.tsv"
    wildcard_constraints:
        scored=r"[\w.]+",
    conda:
        ENVIRONMENT
    threads: 1
    params:
        job=score_params,
    script:
        "../scripts/score.py"


rule evaluate:
    input:
        unpack(lambda wildcards: case_inputs(wildcards, wildcards.experiment, wildcards.method)),
    output:
        f"results/work/{UNIT}/{{experiment}}/{{method}}.csv",
    log:
        f"results/logs/{UNIT}/{{experiment}}/{{method}}.log",
    wildcard_constraints:
        experiment="|".join((MAIN, *EXPERIMENTS)),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        job=evaluate_params,
    script:
        "../scripts/evaluate.py"


rule timeline_data:
    input:
        unpack(lambda wildcards: case_inputs(wildcards, MAIN, timeline_method(wildcards))),
    output:
        f"results/work/{UNIT}/timeline.json",
    log:
        f"results/logs/{UNIT}/timeline.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        job=timeline_params,
    script:
        "../scripts/timeline_data.py"


rule export_decoder:
    input:
        unpack(export_inputs),
    output:
        f"results/decoders/{UNIT}/{{method}}.swpc",
    log:
        f"results/logs/{UNIT}/export.{{method}}.log",
    wildcard_constraints:
        method="|".join(METHODS),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        job=export_params,
    script:
        "../scripts/export.py"


rule scores:
    input:
        parts=evaluations(MAIN),
        receipts=[data_file(*subject, "receipt.json") for subject in ALL_SUBJECTS],
    output:
        scores="results/scores.csv",
        provenance="results/provenance.json",
    log:
        "results/logs/scores.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        job=job_params(
            [],
            "scores.py",
            subjects=ALL_SUBJECTS,
            datasets=[s.model_dump(mode="json", exclude=HOW_TO_FETCH) for s in PLAN.specs.values()],
            settings=PLAN.settings_in_use(),
        ),
    script:
        "../scripts/scores.py"


rule experiment:
    input:
        lambda wildcards: evaluations(wildcards.experiment),
    output:
        "results/experiments/{experiment}.csv",
    log:
        "results/logs/experiments/{experiment}.log",
    wildcard_constraints:
        experiment="|".join(name for name in EXPERIMENTS if name != "timeline"),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        job=job_params([], "experiment.py"),
    script:
        "../scripts/experiment.py"
