"""What a decoder did on some recordings."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from os import PathLike
from pathlib import PurePath

import numpy as np

from swpc_core.errors import SwpcError, log
from swpc_core.scoring.truth import Truth, lay_out
from swpc_core.settings.settings import Settings
from swpc_core.signals.channels import among, match_channels
from swpc_core.signals.filtering import StreamFilter
from swpc_core.signals.labels import Labels
from swpc_core.signals.prepare import through
from swpc_core.signals.recording import Recording, take_rows
from swpc_core.signals.streams import Stream
from swpc_core.swpc.rule import Outputs
from swpc_lab.decoder.decoder import Decoder

PAGES = (".html", ".htm")


@dataclass(frozen=True)
class Scored:
    """A whole run's outputs, and the part of its labels that they are judged on."""

    run: int
    outputs: Outputs
    labels: Labels
    fold: int = 0


@dataclass(frozen=True)
class Evidence:
    decoder: Decoder
    runs: Sequence[Recording]
    scores: dict[str, float]
    every_channel: Callable[[], Sequence[Recording]]
    """Reads the runs with the channels that the decoder doesn't use, too."""
    out_of_fold: Sequence[Scored] = ()
    """From the fit's cross-validation, which has a piece for each run and fold."""
    settings: Settings | None = None
    """Those of the fit."""

    @property
    def cross_validated(self) -> bool:
        return bool(self.out_of_fold)

    @cached_property
    def scored(self) -> Sequence[Scored]:
        if self.out_of_fold:
            return self.out_of_fold
        with quiet():
            traces = map(self.decoder.trace, self.runs)
            return [Scored(n, t.windows.outputs, t.labels) for n, t in enumerate(traces)]

    @cached_property
    def wide(self) -> list[Recording]:
        """The runs with every channel that they share, or with the decoder's if others can't be
        read."""
        with quiet(), suppress(SwpcError):
            runs = self.every_channel()
            others = [name for name in runs[0].channels if not among([name], self.decoder.excluded)]
            if (found := narrowed(runs, others))[0].channels:
                return found
        return narrowed(self.runs, self.runs[0].channels)

    @cached_property
    def names(self) -> list[str]:
        """The runs' names without their folders, where that tells them apart."""
        whole = [run.origin or run.name for run in self.runs]
        short = [PurePath(name).name for name in whole]
        return short if len(set(short)) == len(short) else whole

    @cached_property
    def truth(self) -> Truth:
        return self.lay_out(self.scored)

    def lay_out(self, pieces: Sequence[Scored]) -> Truth:
        labels, counts = [p.labels for p in pieces], [len(p.outputs.gate) for p in pieces]
        grace_s = self.decoder.settings["scoring.grace_s"]
        truth = lay_out(labels, counts, self.decoder.timing, grace_s)
        return truth.unblocked([piece.outputs for piece in pieces])


def check_report(report: object) -> None:
    """Before any work: a page must not take the place of a recording or a decoder."""
    named = isinstance(report, str | PathLike) and PurePath(report).suffix.lower() in PAGES
    if not (named or report is None or callable(report)):
        raise SwpcError(f"{report}: the name of a report must end in .html")


def narrowed(runs: Sequence[Recording], channels: Sequence[str]) -> list[Recording]:
    """The runs with those of these channels that they all have, in this order."""
    names = tuple(reduce(among, (run.channels for run in runs), channels))

    def narrow(run: Recording) -> Recording:
        rows = match_channels(names, run.channels, run.origin or run.name)
        return replace(run, signal=take_rows(run.signal, rows), channels=names)

    return [run if run.channels == names else narrow(run) for run in runs]


def filtered(decoder: Decoder, run: Recording, channels: Sequence[str]) -> Stream:
    """Those of `channels` that the run has, through the decoder's filters, and not mended."""
    if not (names := among(channels, run.channels)):
        return Stream("", run.name, np.zeros((0, 0), "f"), np.ones(0, bool), decoder.sfreq, ())
    rates = run.sfreq, decoder.sfreq, decoder.mains_hz
    chain = StreamFilter(decoder.own_settings().filter, *rates, len(names), decoder.limits)
    return through(chain, narrowed([run], names)[0], decoder.sfreq)


@contextmanager
def quiet() -> Iterator[None]:
    """Going over the same recordings again would repeat their notes."""
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        yield
    finally:
        log.setLevel(level)
