"""Tables, figures, and the document that gathers them."""

import re
from dataclasses import asdict

from swpc_core.methods import METHODS
from swpc_core.plan import unslug
from swpc_core.report import escaping
from swpc_core.report.captions import SECTIONS
from swpc_core.report.contents import Contents

CONTENTS = Contents(SETTINGS, PLAN)


report: "../report/workflow.rst"


def one_of(names):
    return "|".join(map(re.escape, names)) or "(?!)"


def table_item(wildcards):
    return CONTENTS.tables[wildcards.table]


def figure_item(wildcards):
    return CONTENTS.figures[wildcards.figure]


def timeline_item(wildcards):
    dataset, subject = unslug(wildcards.dataset), unslug(wildcards.subject)
    return CONTENTS.timeline(dataset, wildcards.scenario, subject)


def tidy_files(item):
    main = {"scores": "results/scores.csv", "datasets": "results/datasets.csv"}
    return [main.get(name, f"results/experiments/{name}.csv") for name in item.sources]


def report_job(module, script, **values):
    # Snakemake's report holds the params inside a <script>, which a "<" could close.
    return job_params([module], script, **values).replace("<", r"\u003c")


def item_job(module, script, item):
    labels = [(METHODS[name].label, METHODS[name].origin) for name in item.methods]
    return report_job(module, script, item=asdict(item), method_labels=labels)


def in_report(path, item_of):
    """Show a file in `snakemake --report`, under its section and title."""

    def category(wildcards):
        section = item_of(wildcards).section
        return f"{SECTIONS.index(section) + 1}. {section}"

    def labels(wildcards):
        return {"Title": escaping.report_label(item_of(wildcards).title)}

    return report(path, caption="../report/caption.rst", category=category, labels=labels)


def document_entries():
    tables = [
        {"section": item.section, "path": f"results/tables/{item.name}.tex"}
        for item in CONTENTS.tables.values()
    ]
    figures = [
        {
            "section": item.section,
            "path": f"results/figures/{item.name}.pdf",
            "caption": item.full_caption,
        }
        for item in (*CONTENTS.figures.values(), *CONTENTS.example_timelines())
    ]
    return tables + figures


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
