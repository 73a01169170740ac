"""The controls: each method on channels far from motor cortex, and a decoder on muscle activity."""


use rule filter as filter_muscle with:
    output:
        signals=f"results/work/{DATA}/muscle.h5",
        cues=f"results/work/{DATA}/muscle.json",
    log:
        f"results/logs/{DATA}/filter_muscle.log",
    benchmark:
        f"results/benchmarks/{DATA}/filter_muscle.tsv"
    params:
        job=call(
            "swpc_core.steps.data:filter_subject",
            dataset=lambda w: subject_spec(w, {"options": {"download"}}),
            settings=lambda w: for_muscle(select(SETTINGS, ["filter"]), w),
            code=lambda w: [f"{spec_of(w).source}:load"],
        ),


rule refit_control:
    input:
        sets=f"results/work/{UNIT}/{OUTER}/sets.h5",
        signals=listed(control_signals),
    output:
        note=f"results/work/{CONTROL}.json",
        outer=f"results/work/{CONTROL}.{OUTER}.h5",
        inner=f"results/work/{CONTROL}.{INNER}.h5",
    log:
        f"results/logs/{CONTROL}.refit.log",
    benchmark:
        f"results/benchmarks/{CONTROL}.tsv"
    wildcard_constraints:
        method=methods_on_a_device(False),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory_asked,
        runtime=minutes_asked,
    params:
        job=call(
            "swpc_lab.controls.steps:refit",
            signals=control_signals,
            control=lambda w: w.control,
            refused=control_refusal,
            method=lambda w: PLAN.methods[w.method],
            seed=lambda w: PLAN.seeds(PLAN.methods[w.method])[0],
            monitored=lambda w: PLAN.monitored(PLAN.methods[w.method]),
            settings=settings_of_control,
            code=code_of_method,
        ),
    script:
        "../scripts/job.py"


use rule refit_control as retrain_control with:
    wildcard_constraints:
        method=methods_on_a_device(True),


rule evaluate_control:
    input:
        sets=of_tested("sets"),
        probabilities=of_tested("stored", tested_by_control),
        notes=lambda w: [f"{stem}.json" for stem in control_stems(w)],
        cues=of_tested("cues"),
    output:
        scores="results/work/{dataset}/{scenario}.controls/{method}.{control}.csv",
    log:
        "results/logs/{dataset}/{scenario}.controls/{method}.{control}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        job=call(
            "swpc_lab.controls.steps:evaluate",
            evaluation=control_evaluation,
            subjects=tested_by_control,
        ),
    script:
        "../scripts/job.py"
