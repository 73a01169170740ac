"""A subject's cues, stored apart from the signals so that no job that scores windows has them."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from swpc_core.signals.faults import typical_amplitude
from swpc_core.signals.folds import Run
from swpc_core.signals.labels import make_labels, true_spans
from swpc_core.signals.recording import Cue, Recording
from swpc_core.signals.streams import Stream

if TYPE_CHECKING:
    from swpc_core.settings.settings import Rest


def describe_cues(
    recordings: Sequence[Recording],
    streams: Sequence[Stream],
    classes: Sequence[str],
    max_rest_s: float | None,
) -> dict[str, Any]:
    """All that labels are made from, as JSON values."""
    runs = [
        {
            "name": stream.name,
            "part": recording.part,
            "rest": recording.rest,
            "session": recording.session,
            "samples": len(stream.usable),
            "amplitude_uv": typical_amplitude([stream]),
            "unusable": true_spans(~stream.usable).tolist(),
            "cues": [asdict(cue) for cue in recording.cues],
        }
        for recording, stream in zip(recordings, streams, strict=True)
    ]
    return {
        "subject": streams[0].subject,
        "sfreq": streams[0].sfreq,
        "channels": streams[0].channels,
        "classes": classes,
        "max_rest_s": max_rest_s,
        "runs": runs,
    }


def labelled_runs(described: dict[str, Any], rest: "Rest") -> list[Run]:
    runs = []
    for run in described["runs"]:
        labels = make_labels(
            [Cue(**cue) for cue in run["cues"]],
            described["classes"],
            np.ones(run["samples"], dtype=bool),
            described["sfreq"],
            rest_s=rest.length_s,
            gap_s=rest.gap_s,
            max_rest_s=None if run.get("rest") else described["max_rest_s"],
        )
        about = described["subject"], run["name"], run["part"]
        runs.append(Run(*about, labels, run["amplitude_uv"], session=run.get("session", "")))
    return runs
