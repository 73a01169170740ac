"""Tables, figures, and the document that gathers them."""


include: "../jobs/report.smk"


report: "../report/workflow.rst"


rule table:
    input:
        lambda wildcards: tidy_files(table_item(wildcards)),
    output:
        tex="results/tables/{table}.tex",
        csv="results/tables/{table}.csv",
        html=in_report("results/tables/{table}.html", table_item),
    log:
        "results/logs/tables/{table}.log",
    wildcard_constraints:
        table=one_of(CONTENTS.tables),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        job=lambda wildcards: item_job(
            "swpc_core.report.tables.write", "table.py", table_item(wildcards)
        ),
        caption=lambda wildcards: escaping.rst(table_item(wildcards).full_caption),
    script:
        "../scripts/table.py"


rule figure:
    input:
        lambda wildcards: tidy_files(figure_item(wildcards)),
    output:
        pdf="results/figures/{figure}.pdf",
        png=in_report("results/figures/{figure}.png", figure_item),
    log:
        "results/logs/figures/{figure}.log",
    wildcard_constraints:
        figure=one_of(CONTENTS.figures),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        job=lambda wildcards: item_job(
            "swpc_core.report.figures.write", "figure.py", figure_item(wildcards)
        ),
        caption=lambda wildcards: escaping.rst(figure_item(wildcards).full_caption),
    script:
        "../scripts/figure.py"


rule timeline_figure:
    input:
        "results/work/{dataset}/{scenario}/{subject}/timeline.json",
    output:
        pdf="results/figures/timelines/{dataset}/{scenario}/{subject}.pdf",
        png=in_report(
            "results/figures/timelines/{dataset}/{scenario}/{subject}.png", timeline_item
        ),
    log:
        "results/logs/figures/timelines/{dataset}/{scenario}/{subject}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        job=lambda wildcards: report_job("swpc_core.report.subject_timeline", "timeline.py"),
        caption=lambda wildcards: escaping.rst(timeline_item(wildcards).full_caption),
    script:
        "../scripts/timeline.py"


rule document:
    input:
        shown=[entry["path"] for entry in document_entries()],
        timelines=[f"results/figures/{item.name}.png" for item in CONTENTS.timelines()],
    output:
        "results/tables/all.tex",
    log:
        "results/logs/tables/all.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        job=lambda wildcards: report_job(
            "swpc_core.report.document",
            "document.py",
            introduction=CONTENTS.introduction(),
            entries=document_entries(),
        ),
    script:
        "../scripts/document.py"
