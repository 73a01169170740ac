"""Tables, figures, and the document that gathers them."""

import re

from swpc_core.tables import markup
from swpc_core.tables.captions import SECTIONS
from swpc_core.tables.contents import Contents
from swpc_core.tables.document import Entry

CONTENTS = Contents(SETTINGS, PLAN)


report: "../report/workflow.rst"


def one_of(names):
    return "|".join(map(re.escape, names)) or "(?!)"


def tidy_file(name):
    return f"results/{'' if name in ('scores', 'datasets') else 'experiments/'}{name}.csv"


def item_job(kind, item):
    sources = list(map(tidy_file, item.sources))
    methods = [PLAN.methods[name] for name in item.methods]
    return kind(sources, item, [(method.label, method.origin) for method in methods])


@cache
def numbered_sections():
    """Those with content come first, so that they are numbered as in the document."""
    shown = {entry.section for entry in document_entries()}
    return sorted(SECTIONS, key=lambda name: name not in shown)


def in_report(path, item_of):
    """Show a file in `snakemake --report`, under its section and title."""

    def category(wildcards):
        section = item_of(wildcards).section
        return f"{numbered_sections().index(section) + 1}. {section}"

    def labels(wildcards):
        return {"Title": markup.report_label(item_of(wildcards).title)}

    return report(path, caption="../report/caption.rst", category=category, labels=labels)


def table_item(wildcards):
    return CONTENTS.tables[wildcards.table]


def table_job(wildcards):
    return item_job(jobs.TableJob, table_item(wildcards))


rule table:
    input:
        inputs_of(table_job),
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
        job=params_of(table_job),
        caption=lambda wildcards: markup.rst(table_item(wildcards).full_caption),
    script:
        "../scripts/job.py"


def figure_item(wildcards):
    return CONTENTS.figures[wildcards.figure]


def figure_job(wildcards):
    return item_job(jobs.FigureJob, figure_item(wildcards))


rule figure:
    input:
        inputs_of(figure_job),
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
        job=params_of(figure_job),
        caption=lambda wildcards: markup.rst(figure_item(wildcards).full_caption),
    script:
        "../scripts/job.py"


def timeline_item(wildcards):
    dataset, subject = unslug(wildcards.dataset), unslug(wildcards.subject)
    return CONTENTS.timeline(dataset, wildcards.scenario, subject)


def timeline_figure_job(wildcards):
    return jobs.TimelineFigureJob(f"{unit_folder(wildcards)}/timeline.json")


rule timeline_figure:
    input:
        inputs_of(timeline_figure_job),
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
        job=params_of(timeline_figure_job),
        caption=lambda wildcards: markup.rst(timeline_item(wildcards).full_caption),
    script:
        "../scripts/job.py"


def document_entries():
    figures = (*CONTENTS.figures.values(), *CONTENTS.example_timelines())
    return [
        *(Entry(t.section, f"results/tables/{t.name}.tex") for t in CONTENTS.tables.values()),
        *(Entry(f.section, f"results/figures/{f.name}.pdf", f.full_caption) for f in figures),
    ]


def document_job(wildcards):
    entries = document_entries()
    timelines = [f"results/figures/{item.name}.png" for item in CONTENTS.timelines()]
    shown = [entry.path for entry in entries] + timelines
    figures = (*CONTENTS.figures.values(), *CONTENTS.example_timelines())
    items = [(table, None) for table in CONTENTS.tables.values()]
    items += [(figure, f"results/figures/{figure.name}.png") for figure in figures]
    sources = {name: tidy_file(name) for item, png in items if not png for name in item.sources}
    shown += [png for _, png in items if png and png not in timelines]
    introduction = list(CONTENTS.introduction())
    return jobs.DocumentJob(shown, introduction, entries, CONTENTS.summary(), items, sources)


rule document:
    input:
        inputs_of(document_job),
    output:
        "results/tables/all.tex",
        "results/tables/all.html",
    log:
        "results/logs/tables/all.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        job=params_of(document_job),
    script:
        "../scripts/job.py"
