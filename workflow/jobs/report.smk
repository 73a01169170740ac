"""The inputs and params of the tables, the figures and the document."""

import re
from dataclasses import asdict
from functools import cache

from swpc_core.methods import METHODS
from swpc_core.plan import unslug
from swpc_core.report import escaping
from swpc_core.report.captions import SECTIONS
from swpc_core.report.contents import Contents

CONTENTS = Contents(SETTINGS, PLAN)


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


@cache
def numbered_sections():
    """Those with content come first, so that they are numbered as in the document."""
    shown = {entry["section"] for entry in document_entries()}
    return sorted(SECTIONS, key=lambda name: name not in shown)


def in_report(path, item_of):
    """Show a file in `snakemake --report`, under its section and title."""

    def category(wildcards):
        section = item_of(wildcards).section
        return f"{numbered_sections().index(section) + 1}. {section}"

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
