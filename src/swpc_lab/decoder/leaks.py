"""Keep a decoder's scores held out: from signal that it was fitted on, and from classes that can
be told by the file or the block that their trials lie in."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import signal as dsp
from scipy import special, stats

from swpc_core.errors import SwpcError, log
from swpc_core.scoring.truth import lay_out
from swpc_core.signals.fingerprint import Fingerprint, fingerprints, refuse_repeats, shared
from swpc_core.signals.labels import true_spans
from swpc_core.signals.recording import Cue, Recording
from swpc_core.signals.windows import Timing
from swpc_core.swpc.rule import REST, Outputs
from swpc_lab.decoder.decoder import Decoder
from swpc_lab.decoder.evidence import Scored, filtered

MARGIN_S = 6
"""Shared signal can reach this far beyond the landmarks that show it."""
LEAST_NEW_S = 10
"""With less left of a run, all of it is left out."""
BLOCKED_P, CONFOUNDED_P = 0.001, 0.01
"""A random order must rarely pass for blocks, or a random split for files of their own."""


def distinct(runs: Sequence[Recording], channels: Sequence[str] = ()) -> list[Fingerprint]:
    """The runs' fingerprints. Runs that repeat any signal are refused."""
    prints = fingerprints(runs, channels)
    refuse_repeats(prints, (run.origin or run.name for run in runs))
    return prints


def unseen(decoder: Decoder, runs: Sequence[Recording]) -> list[Recording]:
    """The runs without what the decoder was fitted on or adapted to. Something must be left."""
    distinct(runs, decoder.channels_read)
    seen = [np.zeros(int(np.ceil(run.signal.shape[1] / run.sfreq)), bool) for run in runs]
    for channels in dict.fromkeys(names for names, _ in decoder.fingerprints):
        known = [each for each in decoder.fingerprints if each[0] == channels]
        for number, _, start_s, stop_s, _ in shared(fingerprints(runs, channels), known):
            seen[number][max(int(start_s) - MARGIN_S, 0) : int(stop_s) + MARGIN_S] = True
    kept, notes = [], []
    for run, seconds in zip(runs, seen, strict=True):
        seconds |= _in_format_2(decoder, run)
        if not seconds.any():
            kept.append(run)
            continue
        new, spans = _without(run, true_spans(seconds)), ""
        if (~seconds).sum() >= LEAST_NEW_S and (run.rest or any(cue.label for cue in new.cues)):
            kept.append(new)
            spans = f" at {', '.join(f'{a}–{b} s' for a, b in true_spans(seconds))}"
        notes.append(f"{run.origin or run.name}: the decoder was fitted on its signal{spans}")
    if not kept:
        raise SwpcError(f"{'; '.join(notes)}. That would flatter it, so give a new recording")
    for note in notes:
        log.warning(f"{note}, so that is left out")
    if not decoder.knows_its_signal:
        log.warning(
            "the decoder's file is too old to say all that it was fitted on; if that includes "
            "these recordings, their scores flatter it"
        )
    return kept


def _without(run: Recording, spans_s: np.ndarray) -> Recording:
    """These spans become unknown, and so does every trial that touches one."""

    def touches(cue: Cue) -> bool:
        return bool(((spans_s[:, 0] < cue.end_s) & (spans_s[:, 1] > cue.onset_s)).any())

    cues = [
        Cue(c.onset_s, c.duration_s, None, lead_s=c.lead_s) if touches(c) else c for c in run.cues
    ]
    return replace(run, cues=(*cues, *(Cue(a, b - a, None) for a, b in spans_s.tolist())))


def _in_format_2(decoder: Decoder, run: Recording) -> bool:
    """Whether the run holds one of the few stretches that a file of format 2 remembers.

    Each is where one filtered channel bends up and where down, at every second sample.
    """
    known = decoder.stretches
    stream = filtered(decoder, run, sorted({name for name, _ in known}))
    for channel, signal in zip(stream.channels, stream.signal, strict=True):
        bends = np.sign(dsp.resample_poly(np.diff(signal, 2), 2, 1))
        for signs in (signs for name, signs in known if name == channel):
            template = np.kron((signs - signs.mean()) / len(signs), [1, 0, 0, 0])
            if len(bends) >= len(template):
                match = np.abs(dsp.oaconvolve(bends, template[::-1], "valid"))
                if match.max() > 0.6 + 0.4 * np.quantile(match, 0.99):
                    return True
    return False


def against_their_rest(pieces: Sequence[Scored], timing: Timing) -> list[Scored]:
    """Where classes come in files or blocks of their own, let only imagery tell them apart.

    Each fold then trains on the same file or block as it tests, and so could name a class by that
    file's gains or the block's drift. Those show at rest too. So each class's probability is taken
    relative to its usual value in the held-out rest of that file or block.
    """
    starts, counts = {}, []
    for run in dict.fromkeys(piece.run for piece in pieces):
        own = [piece.labels for piece in pieces if piece.run == run]
        periods = np.concatenate([labels.periods for labels in own])
        classes = np.concatenate([labels.classes for labels in own])
        order = periods[:, 0].argsort()
        firsts = _block_starts(classes[order])
        starts[run] = periods[order][firsts - 1, 1]
        size = pieces[0].outputs.classes.shape[1]
        counts += [np.bincount(part, minlength=size) for part in np.split(classes[order], firsts)]
    table = np.array(counts)
    table = table[table.any(axis=1)][:, table.any(axis=0)]
    if min(table.shape) < 2 or stats.chi2_contingency(table, False).pvalue > CONFOUNDED_P:
        return list(pieces)
    log.warning(
        "the classes come in files or blocks of their own, so the fit's scores count only what "
        "sets a trial apart from the rest around it; the decoder itself may go by the file or the "
        "drift, so evaluate it on a recording that mixes them"
    )
    return [replace(p, outputs=_relative(p, starts[p.run], timing)) for p in pieces]


def _block_starts(classes: np.ndarray) -> np.ndarray:
    """The trials at which the class changes, if it does so more rarely than in a random order."""
    changes = np.flatnonzero(np.diff(classes)) + 1
    if not len(changes):
        return changes
    usual = 1 - np.square(np.bincount(classes) / len(classes)).sum()
    blocked = stats.binom.cdf(len(changes), len(classes) - 1, usual) < BLOCKED_P
    return changes if blocked else changes[:0]


def _relative(piece: Scored, block_starts: np.ndarray, timing: Timing) -> Outputs:
    outputs, count = piece.outputs, len(piece.outputs.gate)
    at_rest = lay_out([piece.labels], [count], timing, 0).unblocked([outputs]).state == REST
    blocks = block_starts.searchsorted(timing.ends(count) - timing.window // 2)
    scores = np.log(np.maximum(outputs.classes.astype(float), 1e-30))
    scores -= scores.mean(axis=1, keepdims=True)
    for block in np.unique(blocks):
        inside = blocks == block
        usual = scores[inside & at_rest if (inside & at_rest).any() else inside]
        scores[inside] -= np.median(usual, axis=0)
    return replace(outputs, classes=special.softmax(scores, axis=1))
