"""Fetch one subject's files; load, filter and store their runs."""

import logging
from importlib import import_module

from swpc_core.settings.loading import restore
from swpc_core.settings.settings import Download
from swpc_core.steps.jobs import DownloadJob, FilterJob
from swpc_core.storage import write_json

logger = logging.getLogger(__name__)


def download(job: DownloadJob, receipt: str, settings: Download) -> None:
    spec = job.dataset
    if "download" in spec.options:
        spec.options["download"] = settings.model_dump()
    files = import_module(spec.source).fetch(spec, spec.subjects[0])
    for file in files:
        logger.info("%(file)s: %(bytes)d bytes, SHA-256 %(sha256)s", file)
    write_json(receipt, files)


def filter_subject(job: FilterJob, signals: str, cues: str) -> None:
    # SciPy and h5py are slow to load, and a download needs neither.
    from swpc_core.signals.cues import describe_cues
    from swpc_core.signals.prepare import filter_recording, halve, same_channels
    from swpc_core.signals.store import write_signals

    spec, settings = job.dataset, restore(job.settings)
    subject = spec.subjects[0]
    recordings = same_channels(import_module(spec.source).load(spec, subject))
    cued = [run for run in recordings if not run.rest]
    if len(cued) == 1 and cued[0].part == "any":
        recordings = [*halve(cued[0]), *(run for run in recordings if run.rest)]
    streams = []
    for run in recordings:
        streams.append(filter_recording(run, subject, settings.filter, spec.rate_hz, spec.mains_hz))
        logger.info(
            "Run %s: %d channels, %d trials, %g Hz to %g Hz",
            *(run.name, len(run.channels), sum(bool(cue.label) for cue in run.cues)),
            *(run.sfreq, spec.rate_hz),
        )
    write_signals(signals, streams, job.settings)
    write_json(cues, describe_cues(recordings, streams, spec.classes, spec.max_rest_s))
