"""Load, filter and store one subject's runs."""

import logging
from importlib import import_module
from typing import Any

from swpc_core.config.loading import restore
from swpc_core.data.cues import describe_cues
from swpc_core.data.prepare import filter_recording, halve, same_channels
from swpc_core.data.spec import DatasetSpec
from swpc_core.data.store import write_signals
from swpc_core.storage import write_json

logger = logging.getLogger(__name__)


def filter_subject(values: dict[str, Any], signals: str, cues: str) -> None:
    spec, settings = DatasetSpec(**values["dataset"]), restore(values["settings"])
    subject = spec.subjects[0]
    recordings = same_channels(import_module(spec.source).load(spec, subject))
    if len(recordings) == 1 and recordings[0].part == "any":
        recordings = halve(recordings[0])
    streams = []
    for run in recordings:
        streams.append(filter_recording(run, subject, settings.filter, spec.rate_hz, spec.mains_hz))
        logger.info(
            "Run %s: %d channels, %d trials, %g Hz to %g Hz",
            *(run.name, len(run.channels), sum(bool(cue.label) for cue in run.cues)),
            *(run.sfreq, spec.rate_hz),
        )
    write_signals(signals, streams, values["settings"])
    write_json(cues, describe_cues(recordings, streams, spec.classes, spec.max_rest_s))
