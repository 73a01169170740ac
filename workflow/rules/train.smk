"""Train each module, then refine it. A job covers all folds and seeds of its test subject."""


rule train:
    """Supervised training of a network."""
    input:
        sets=f"results/work/{UNIT}/{OUTER}/sets.h5",
        signals=listed(fold_files),
        start=model_of_the_others,
    output:
        model=f"results/work/{MODEL}.safetensors",
        curves=f"results/curves/{MODEL}.csv",
    log:
        f"results/logs/{MODEL}.log",
    benchmark:
        f"results/benchmarks/{MODEL}.tsv"
    wildcard_constraints:
        model=models_of("train"),
    conda:
        ENVIRONMENT
    priority: priority_of
    threads: 1  # more would gain little on so small a network, and would change its rounding
    resources:
        mem_mb=memory_asked,
        runtime=minutes_asked,
    params:
        job=call(
            "swpc_core.steps.train:train",
            signals=fold_files,
            training=training_of,
            code=lambda w: training_of(w).code,
        ),
    script:
        "../scripts/job.py"


# The same for a method without a network.
use rule train as fit with:
    wildcard_constraints:
        model=models_of("fit"),


# Self-supervised refinement of a supervised network. Offline, `gate` sorts the test windows.
use rule train as refine with:
    input:
        sets=f"results/work/{UNIT}/{OUTER}/sets.h5",
        signals=listed(fold_files),
        start=parent_model("start"),
        gate=parent_model("gate"),
    wildcard_constraints:
        model=models_of("refine"),
    params:
        job=call(
            "swpc_core.steps.train:refine",
            signals=fold_files,
            training=training_of,
            code=lambda w: training_of(w).code,
        ),
