"""From a subject's recordings to filtered streams and their labels."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from swpc_core.errors import SwpcError, log
from swpc_core.signals.channels import match_channels
from swpc_core.signals.faults import faults_of, recorded, require_usable
from swpc_core.signals.filtering import StreamFilter
from swpc_core.signals.recording import Recording, take_rows, take_samples
from swpc_core.signals.streams import Stream

if TYPE_CHECKING:
    from swpc_core.settings.settings import Filter


CHUNK = 2**15


def filter_recording(
    recording: Recording, subject: str, settings: "Filter", rate: float, mains_hz: float | None
) -> Stream:
    """Filter one run. Faults are marked; a run that mostly has no channel left is refused."""
    origin, signal = recording.origin or recording.name, recording.signal
    try:
        chain = StreamFilter(settings, recording.sfreq, rate, mains_hz, len(signal))
    except SwpcError as error:
        raise SwpcError(f"{origin}: {error}") from None
    if signal.shape[1] < recording.sfreq:
        raise SwpcError(f"{origin}: the recording is shorter than a second")
    size = signal.shape[1] if settings.zero_phase else CHUNK
    stream = replace(through(chain, recording, rate, size), subject=subject)
    stream = replace(stream, bad_channels=recording.bad_channels)
    lost = np.asarray(faults_of(stream).all(axis=0))
    if lost[recorded(stream)].mean() > 0.5:
        require_usable(stream, origin)
    if lost.any():
        log.warning("%s: %.1f s are missing or flat", origin, lost.sum() / rate)
    return stream


def through(chain: StreamFilter, recording: Recording, rate: float, size: int = CHUNK) -> Stream:
    """A whole run through these filters, in chunks of `size`. Nothing is refused or noted."""
    signal = recording.signal
    parts = [chain(signal[:, at : at + size]) for at in range(0, signal.shape[1], size)]
    filtered, faults = (np.concatenate(column, axis=-1) for column in zip(*parts, strict=True))
    usable = faults.max(axis=0) == 0
    kept = None if usable.all() else faults
    return Stream("", recording.name, filtered, usable, rate, recording.channels, kept)


def filter_runs(
    recordings: Sequence[Recording],
    subject: str,
    settings: "Filter",
    rate: float,
    mains_hz: float | None,
) -> list[Stream]:
    """A subject's runs, all with the channels of the first."""
    runs = same_channels(recordings)
    return [filter_recording(run, subject, settings, rate, mains_hz) for run in runs]


def same_channels(recordings: Sequence[Recording]) -> list[Recording]:
    """Give every run the first one's channels, in its order."""
    wanted, matched = recordings[0].channels, []
    for run in recordings:
        if run.channels != wanted:
            rows = match_channels(wanted, run.channels, run.origin or run.name)
            run = replace(run, signal=take_rows(run.signal, rows), channels=wanted)
        matched.append(run)
    return matched


def halve(recording: Recording) -> list[Recording]:
    """Cut a run in two just after its middle trial, so that each half can test the other."""
    cues = sorted((cue for cue in recording.cues if cue.label), key=lambda cue: cue.onset_s)
    if len(cues) < 2:
        raise SwpcError(f"{recording.origin or recording.name}: fewer than two trials")
    before, after = cues[len(cues) // 2 - 1], cues[len(cues) // 2]
    end_s = before.onset_s + before.duration_s
    cut = round((end_s + min(0.5, (after.onset_s - end_s) / 2)) * recording.sfreq)
    cut_s = cut / recording.sfreq
    first = tuple(cue for cue in recording.cues if cue.onset_s < cut_s)
    second = tuple(
        replace(cue, onset_s=cue.onset_s - cut_s)
        for cue in recording.cues
        if cue.onset_s + cue.duration_s > cut_s
    )
    name, signal = recording.name, recording.signal
    return [
        replace(
            recording,
            name=f"{name}, first half",
            signal=take_samples(signal, slice(cut)),
            cues=first,
        ),
        replace(
            recording,
            name=f"{name}, second half",
            signal=take_samples(signal, slice(cut, None)),
            cues=second,
        ),
    ]
