"""Train each module, then refine it. A job covers all folds and seeds of its test subject."""


include: "../jobs/train.smk"


rule train:
    input:
        unpack(training_inputs),
    output:
        model=f"results/work/{FOLDS}/{{model}}.safetensors",
        curves=f"results/curves/{FOLDS}/{{model}}.csv",
    log:
        f"results/logs/{FOLDS}/{{model}}.log",
    benchmark:
        f"results/benchmarks/{FOLDS}/{{model}}.tsv"
    wildcard_constraints:
        model=models_that_refine(False),
    conda:
        ENVIRONMENT
    threads: 1  # more would gain little on so small a network, and would change its rounding
    params:
        job=training_params,
    script:
        "../scripts/train.py"


rule refine:
    input:
        unpack(training_inputs),
    output:
        model=f"results/work/{FOLDS}/{{model}}.safetensors",
        curves=f"results/curves/{FOLDS}/{{model}}.csv",
    log:
        f"results/logs/{FOLDS}/{{model}}.log",
    benchmark:
        f"results/benchmarks/{FOLDS}/{{model}}.tsv"
    wildcard_constraints:
        model=models_that_refine(True),
    conda:
        ENVIRONMENT
    threads: 1
    params:
        job=training_params,
    script:
        "../scripts/refine.py"
