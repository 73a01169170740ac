"""From a source's raw channels to the clean signal that a decoder's models expect."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from swpc_core.errors import SwpcError, suggest
from swpc_core.signals.channels import among, match_channels
from swpc_core.signals.filtering import StreamFilter
from swpc_core.signals.prepare import CHUNK
from swpc_core.signals.recording import Recording
from swpc_lab.decoder.fitted import Fitted
from swpc_lab.quality.limits import EXCLUDED, LIMITS, MISSING
from swpc_lab.quality.monitor import Monitor
from swpc_lab.quality.notes import describe
from swpc_lab.quality.reference import measure

D = TypeVar("D", bound=Fitted)

ABSENT_SHARE = 1 / 8
"""A source that lacks more of the channels, unless they are excluded, may be the wrong one."""
LEVEL_PER_AMPLITUDE = 3
"""Without a reference, the first block is compared with this many times the typical amplitude."""


class Intake:
    """Filters and monitors the channels that the models read. The others are passed on as zeros."""

    def __init__(self, decoder: Fitted, sfreq: float, channels: Sequence[str], origin: str) -> None:
        self._read, self._count, names = decoder.rows, len(decoder.channels), decoder.channels_read
        known = (*decoder.channels, *channels)
        for name in (name for name in decoder.excluded if not among([name], known)):
            raise SwpcError(f"exclude: {origin} has no channel '{name}'; {suggest(name, known)}")
        excluded = among(names, decoder.excluded)
        wanted = [name for name in names if name not in excluded]
        present = among(wanted, channels)
        if not decoder.reference or len(wanted) - len(present) > ABSENT_SHARE * len(names):
            present = wanted
        self.rows = match_channels(present, channels, origin)
        """The source's rows that are decoded."""
        self._places = [names.index(name) for name in present]
        self.monitor = Monitor(
            names,
            decoder.sfreq,
            decoder.limits,
            decoder.reference and decoder.reference.of(self._read),
            amplitude_uv=LEVEL_PER_AMPLITUDE * decoder.amplitude_uv,
            gone={n: EXCLUDED if n in excluded else MISSING for n in names if n not in present},
        )
        if self.monitor.status.stopped:
            raise SwpcError(f"{origin}: {describe(self.monitor.status)}")
        given = (sfreq, decoder.sfreq, decoder.mains_hz, len(present), decoder.limits)
        try:
            self._filter = StreamFilter(decoder.own_settings().filter, *given)
        except SwpcError as error:
            raise SwpcError(f"{origin}: {error}") from None

    def __call__(self, chunk: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A row for each of the decoder's channels, and a flag for each usable sample."""
        signal, faults = self._filter(chunk[self.rows])
        count = len(self._read)
        signal, usable = self.monitor(
            _spread(signal, self._places, count), _spread(faults, self._places, count, MISSING)
        )
        return _spread(signal, self._read, self._count), usable


def with_reference(decoder: D, runs: Sequence[Recording]) -> D:
    """Give a decoder from a file without a reference the full monitor, measured on these runs."""
    if decoder.reference:
        return decoder
    measured = []
    for run in runs:
        intake = Intake(decoder, run.sfreq, run.channels, run.origin or run.name)
        starts = range(0, run.signal.shape[1], CHUNK)
        parts = [intake(run.signal[:, at : at + CHUNK]) for at in starts]
        signal, usable = (np.concatenate(column, axis=-1) for column in zip(*parts, strict=True))
        measured.append((signal, np.broadcast_to(~usable, signal.shape)))
    strict = {name: getattr(LIMITS, name) for name in ("loud", "widespread", "faint", "stray")}
    limits = replace(decoder.limits, **strict)
    try:
        return replace(decoder, limits=limits, reference=measure(measured, decoder.sfreq, limits))
    except SwpcError:  # no clean second; decoding them will name the cause
        return decoder


def _spread(rows: np.ndarray, places: list[int], count: int, fill: int = 0) -> np.ndarray:
    if len(places) == count:
        return rows
    spread = np.full((count, rows.shape[1]), fill, rows.dtype)
    spread[places] = rows
    return spread
