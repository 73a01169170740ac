"""The self-paced scores of commands that come without a decoder's probabilities."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from swpc_core.scoring.commands import class_scores, command_scores
from swpc_core.scoring.scores import Decoded, chance_levels
from swpc_core.scoring.truth import lay_out
from swpc_core.settings.settings import Rest, Scoring
from swpc_core.signals.labels import make_labels, true_spans
from swpc_core.signals.recording import Recording, working_rate
from swpc_core.signals.windows import Timing

FLAT_S = 0.25
"""The amplifier is taken to be off where all channels stand still for this long."""
BLOCK = 2**14


def score_commands(
    commands: Sequence[tuple[float, int]], recording: Recording, classes: Sequence[str]
) -> dict[str, float]:
    """`commands` are times and class numbers, in time order. Each sample stands for a window."""
    rate, rest, scoring = working_rate(recording.sfreq), Rest(), Scoring()
    count = int(recording.signal.shape[1] * rate / recording.sfreq)
    usable = _recorded(recording)[(np.arange(count) * recording.sfreq / rate).astype(int)]
    lengths = {"rest_s": rest.length_s, "gap_s": rest.gap_s}
    labels = make_labels(recording.cues, classes, usable, rate, **lengths, max_rest_s=None)
    truth = lay_out([labels], [count], Timing(rate, 1, 1), scoring.grace_s)

    samples = np.array([round(time_s * rate) for time_s, _ in commands], int).clip(1, count) - 1
    at_sample = np.bincount(samples, minlength=count)
    rows = np.arange(count).repeat(at_sample.clip(1))  # commands at one instant each get a row
    columns = {k: v[rows] for k, v in vars(truth).items() if k != "classes" and np.ndim(v)}
    truth = replace(truth, **columns)
    fired, named = at_sample[rows] > 0, np.zeros(len(rows), int)
    named[fired] = [number for _, number in commands]

    scores = command_scores(fired, named, truth, len(classes)) | {"n_trials": len(truth.classes)}
    unknown = np.zeros(len(rows))
    decoded = Decoded(unknown, unknown, np.zeros((0, len(classes))), named, named, fired)
    chance = chance_levels(decoded, truth, scoring.chance_shifts)
    scores |= class_scores(fired, named, truth, classes)
    scores |= {k: v for k, v in chance.items() if k.removeprefix("chance_") in scores}
    return {name: float(value) for name, value in scores.items() if np.isfinite(value)}


def _recorded(recording: Recording) -> np.ndarray:
    """False where no channel has a signal. That time is neither a trial nor rest."""
    present, still = [], []
    for start in range(0, recording.signal.shape[1], BLOCK):
        block = recording.signal[:, max(start - 1, 0) : start + BLOCK]
        block = block if start else np.hstack([block[:, :1], block])
        present.append(np.isfinite(block[:, 1:]).any(axis=0))
        still.append((block[:, 1:] == block[:, :-1]).all(axis=0))
    recorded = np.concatenate(present)
    for start, stop in true_spans(np.concatenate(still)):
        recorded[start:stop] &= stop - start < FLAT_S * recording.sfreq
    return recorded
