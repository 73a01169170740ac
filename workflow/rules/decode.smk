"""Score the test windows, decide and evaluate. A job covers all subjects of a dataset."""


rule evaluate:
    """One method's rows of scores.csv. Its window probabilities are kept for the experiments."""
    input:
        sets=of_tested("sets"),
        signals=of_tested("signals"),
        models=of_tested("models"),
        cues=of_tested("cues"),
        compared=subjects_compared,
    output:
        scores=f"results/work/{ROWS}.csv",
        probabilities=directory(f"results/work/{ROWS}"),
    log:
        f"results/logs/{ROWS}.log",
    benchmark:
        f"results/benchmarks/{ROWS}.tsv"
    wildcard_constraints:
        experiment=MAIN,
    conda:
        ENVIRONMENT
    priority: priority_of
    threads: 1
    resources:
        mem_mb=memory_asked,
        runtime=minutes_asked,
    params:
        job=call(
            "swpc_core.steps.evaluate:evaluate",
            evaluation=evaluation_of,
            subjects=tested,
            code=lambda w: evaluation_of(w).code,
        ),
    script:
        "../scripts/job.py"


use rule evaluate as evaluate_experiment with:
    input:
        sets=of_tested("sets"),
        signals=of_tested("signals"),
        models=of_tested("models"),
        kept=main_probabilities,
        peers=lambda w: list(peers(w)),
        cues=of_tested("cues"),
        compared=subjects_compared,
    output:
        scores=f"results/work/{ROWS}.csv",
    wildcard_constraints:
        experiment=one_of({*EXPERIMENTS, SESSIONS, SHARED} - {"timeline", "controls"}),


rule scores:
    input:
        parts=evaluations(MAIN),
        receipts=every_subjects("receipt.json"),
        searches=["results/searches.csv"] if PIPELINE_MODELS else [],
    output:
        scores="results/scores.csv",
        provenance="results/provenance.json",
    log:
        "results/logs/scores.log",
    localrule: True
    conda:
        ENVIRONMENT
    priority: AT_ONCE
    params:
        job=call(
            "swpc_core.steps.gather:gather_scores",
            subjects=ALL_SUBJECTS,
            datasets=[s.model_dump(mode="json", exclude=HOW_TO_FETCH) for s in PLAN.specs.values()],
            settings=PLAN.settings_in_use() | PLAN.outside_code(),
        ),
    script:
        "../scripts/job.py"


rule outcomes:
    """Every trial, or every command."""
    input:
        parts=[part.removesuffix(".csv") for part in evaluations(MAIN)],
    output:
        table="results/{name}.csv",
    log:
        "results/logs/{name}.log",
    wildcard_constraints:
        name="trials|commands",
    localrule: True
    conda:
        ENVIRONMENT
    priority: AT_ONCE
    params:
        job=call("swpc_core.steps.gather:gather_outcomes", name=lambda w: w.name),
    script:
        "../scripts/job.py"


rule searches:
    """What the searches in the user's pipelines chose."""
    input:
        [path for _, path in PIPELINE_MODELS],
    output:
        searches="results/searches.csv",
    log:
        "results/logs/searches.log",
    localrule: True
    conda:
        ENVIRONMENT
    priority: AT_ONCE
    params:
        job=call("swpc_lab.custom.searches:write_choices", models=PIPELINE_MODELS),
    script:
        "../scripts/job.py"


rule experiment:
    input:
        parts=lambda w: evaluations(w.experiment),
    output:
        scores="results/experiments/{experiment}.csv",
    log:
        "results/logs/experiments/{experiment}.log",
    wildcard_constraints:
        experiment=one_of({*EXPERIMENTS, SESSIONS, SHARED} - {"timeline"}),
    localrule: True
    conda:
        ENVIRONMENT
    priority: AT_ONCE
    params:
        job=call("swpc_core.steps.gather:gather"),
    script:
        "../scripts/job.py"


rule export_decoder:
    input:
        sets=of_tested("sets"),
        signals=of_tested("signals"),
        models=of_tested("models"),
        cues=cues_behind_model,
    output:
        decoder=f"results/decoders/{UNIT}/{{method}}.swpc",
    log:
        f"results/logs/{UNIT}/export.{{method}}.log",
    wildcard_constraints:
        method=one_of(name for name in PLAN.methods if name != "supervised"),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        job=call(
            "swpc_lab.decoder.export:export",
            evaluation=first_seed_of,
            subjects=tested,
            mains_hz=lambda w: spec_of(w).mains_hz,
            settings=lambda w: select(SETTINGS, ["filter", "rest", "scoring"]) | PLAN.method_settings(w.method),
            code=lambda w: evaluation_of(w).code,
        ),
    script:
        "../scripts/job.py"
