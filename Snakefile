"""SWPC from download to tables. See README.md; the settings are in config/config.yaml."""

from pathlib import Path

ROOT = Path(workflow.basedir)


include: "workflow/rules/speed.smk"
include: "workflow/rules/cluster.smk"
include: "workflow/rules/config.smk"
include: "workflow/rules/common.smk"
include: "workflow/rules/cost.smk"
include: "workflow/rules/data.smk"
include: "workflow/rules/train.smk"
include: "workflow/rules/decode.smk"
include: "workflow/rules/controls.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/progress.smk"


rule all:
    default_target: True
    input:
        "results/tables/all.tex",
