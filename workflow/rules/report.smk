"""Tables, figures, and the document that gathers them."""


report: "../report/workflow.rst"


rule table:
    input:
        lambda w: item_of(w).sources,
    output:
        tex="results/tables/{table}.tex",
        csv="results/tables/{table}.csv",
        html=in_report("results/tables/{table}.html"),
    log:
        "results/logs/tables/{table}.log",
    wildcard_constraints:
        table=one_of(CONTENTS.tables),
    localrule: True
    conda:
        ENVIRONMENT
    priority: AT_ONCE
    params:
        job=call("swpc_core.tables.write:write_table", item=item_of, code=lambda w: item_of(w).code),
        caption=lambda w: item_of(w).report_caption,
    script:
        "../scripts/job.py"


rule figure:
    input:
        lambda w: item_of(w).sources,
    output:
        pdf="results/figures/{figure}.pdf",
        png=in_report("results/figures/{figure}.png"),
    log:
        "results/logs/figures/{figure}.log",
    wildcard_constraints:
        figure=one_of(CONTENTS.figures),
    localrule: True
    conda:
        ENVIRONMENT
    priority: AT_ONCE
    params:
        job=call("swpc_core.tables.write:write_figure", item=item_of, code=lambda w: item_of(w).code),
        caption=lambda w: item_of(w).report_caption,
    script:
        "../scripts/job.py"


rule timeline:
    """One subject's test runs, as the first seed decodes them."""
    input:
        sets=of_tested("sets"),
        signals=of_tested("signals"),
        models=of_tested("models"),
        cues=of_tested("cues"),
    output:
        pdf=f"results/figures/timelines/{UNIT}.pdf",
        png=in_report(f"results/figures/timelines/{UNIT}.png"),
    log:
        f"results/logs/{UNIT}/timeline.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        job=call(
            "swpc_core.steps.evaluate:timeline",
            evaluation=first_seed_of,
            subjects=tested,
            item=item_of,
            code=lambda w: evaluation_of(w).code,
        ),
        caption=lambda w: item_of(w).report_caption,
    script:
        "../scripts/job.py"


rule document:
    input:
        DOCUMENT.sources,
    output:
        tex="results/tables/all.tex",
        page="results/tables/all.html",
    log:
        "results/logs/tables/all.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        job=call("swpc_core.tables.write:write_document", item=DOCUMENT, code=DOCUMENT.code),
    script:
        "../scripts/job.py"
