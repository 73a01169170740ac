"""The inputs and params of downloads, filtering and training sets."""

from importlib import import_module
from os.path import getsize

HOW_TO_FETCH = {"options": {"download": {"mirror", "attempts"}}}
"""These change no file, so they stay out of the params."""


def own_files(wildcards):
    """A lab's own files. Public ones stay out of the graph, so Snakemake can never delete them."""
    spec = spec_of(wildcards)
    if not spec.files:
        return []
    try:
        return import_module(spec.source).input_files(spec, unslug(wildcards.subject))
    except SwpcError as error:
        refuse(error)


def download_params(wildcards):
    spec = spec_of(wildcards).only(unslug(wildcards.subject))
    dataset = spec.model_dump(mode="json", exclude=HOW_TO_FETCH)
    # Snakemake overlooks a file that was replaced by an older one.
    sizes = [getsize(file) for file in own_files(wildcards) if Path(file).is_file()]
    return job_params([], "download.py", dataset=dataset, sizes=sizes)


def filter_params(wildcards):
    spec = spec_of(wildcards).only(unslug(wildcards.subject))
    dataset = spec.model_dump(mode="json", exclude={"options": {"download"}})
    settings = select(SETTINGS, ["filter"])
    return job_params([spec.source], "filter.py", dataset=dataset, settings=settings)


def sets_params(wildcards):
    subject, inner = unslug(wildcards.subject), wildcards.split == INNER
    return job_params(
        [],
        "sets.py",
        name=f"{spec_of(wildcards).name}, {wildcards.scenario}, subject {subject}",
        subject=subject,
        cross=wildcards.scenario == "cross",
        inner=inner,
        settings=select(SETTINGS, ["rest", "calibration.folds"] if inner else ["rest"]),
    )
