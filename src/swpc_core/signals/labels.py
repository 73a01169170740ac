"""What is true of a stream, in samples. Only training and scoring may see it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from swpc_core.signals.recording import Cue


@dataclass(frozen=True)
class Labels:
    """Spans are rows of (start, stop), stop excluded, in time order.

    A sample in neither `periods` nor `rest` is unknown: nothing trains on it or counts it.
    """

    periods: np.ndarray
    """The imagery trials, (trials, 2)."""
    classes: np.ndarray
    """Their class numbers, (trials,)."""
    rest_trials: np.ndarray
    """The rest just before each trial, (trials, 2). It can be short or empty."""
    rest: np.ndarray
    """All known rest, (spans, 2)."""
    shams: np.ndarray = field(default_factory=lambda: as_spans([]))
    """The sham trials, each from its cue, (shams, 2). They are part of the rest."""
    ignored: np.ndarray = field(default_factory=lambda: as_spans([]))
    """The trials of something else, (trials, 2). They are unknown, but for their own score."""

    def between(self, start: int, stop: int) -> "Labels":
        """Forget everything outside [start, stop), and the trials that its edges cut."""

        def whole(spans: np.ndarray) -> np.ndarray:
            return np.asarray((spans[:, 0] >= start) & (spans[:, 1] <= stop))

        kept, rest = whole(self.periods), self.rest.clip(start, stop)
        return Labels(
            self.periods[kept],
            self.classes[kept],
            self.rest_trials[kept].clip(start, stop),
            rest[rest[:, 1] > rest[:, 0]],
            self.shams[whole(self.shams)],
            self.ignored[whole(self.ignored)],
        )

    def known(self) -> np.ndarray:
        """The spans that are imagery or rest. They are joined, so they don't tell which."""
        spans = np.concatenate([self.periods, self.rest])
        known = np.zeros(spans.max(initial=0), bool)
        for start, stop in spans:
            known[start:stop] = True
        return true_spans(known)

    def within(self, spans: Iterable[tuple[int, int]]) -> "Labels":
        """Keep only what lies in one of the spans, which are in time order."""
        parts = [vars(self.between(*span)) for span in spans] or [vars(self.between(0, 0))]
        return Labels(**{key: np.concatenate([part[key] for part in parts]) for key in parts[0]})

    def on(self, usable: np.ndarray) -> "Labels":
        """What can be trained on. A trial keeps its longest usable stretch, if half or more."""
        if usable.all():
            return self

        def stretches(span: np.ndarray) -> np.ndarray:
            return np.asarray(true_spans(usable[span[0] : span[1]]) + span[0])

        periods = as_spans([max(stretches(p), key=np.ptp, default=(0, 0)) for p in self.periods])
        kept = 2 * np.ptp(periods, axis=1) >= np.ptp(self.periods, axis=1)
        faults = np.flatnonzero(np.append(True, ~usable))  # each one's next sample
        rest_trials = self.rest_trials.copy()
        after = faults[faults.searchsorted(rest_trials[:, 1], side="right") - 1]
        rest_trials[:, 0] = np.maximum(rest_trials[:, 0], after)
        return replace(
            self,
            periods=periods[kept],
            classes=self.classes[kept],
            rest_trials=rest_trials[kept],
            rest=as_spans([span for whole in self.rest for span in stretches(whole)]),
        )


def as_spans(rows: Any) -> np.ndarray:
    return np.asarray(rows, dtype=np.int64).reshape(-1, 2)


def true_spans(mask: np.ndarray) -> np.ndarray:
    """The unbroken stretches of True."""
    return as_spans(np.flatnonzero(np.diff(mask.astype(np.int8), prepend=0, append=0)))


def make_labels(
    cues: Sequence[Cue],
    classes: Sequence[str],
    usable: np.ndarray,
    sfreq: float,
    *,
    rest_s: float,
    gap_s: float,
    max_rest_s: float | None,
) -> Labels:
    """Turn cues into spans.

    A trial that the run's ends cut counts if half of it is left. Labels are cut down to the
    `usable` samples, so for scoring all must count as usable: a blocked trial is a miss.
    """
    n_samples = len(usable)
    idle = np.ones(n_samples, dtype=bool)
    periods, numbers, shown, shams, ignored = [], [], [], [], []
    for cue in sorted(cues, key=lambda cue: cue.onset_s):
        start, length = round(cue.onset_s * sfreq), round(cue.duration_s * sfreq)
        edges = [start - round(cue.lead_s * sfreq), start, start + length]
        cue_at, start, stop = (min(max(edge, 0), n_samples) for edge in edges)
        if cue.sham:
            shams.append((cue_at, stop, edges[2] - edges[0]))
            continue
        idle[cue_at:stop] = False
        if stop == start or 2 * (stop - start) < length:
            continue
        if cue.ignored:
            ignored.append((start, stop))
        elif cue.label is not None:
            periods.append((start, stop))
            shown.append(cue_at)
            numbers.append(classes.index(cue.label))

    rest_length, gap = round(rest_s * sfreq), round(gap_s * sfreq)
    if max_rest_s is not None:
        pauses = idle.copy()
        for start, stop, _ in shams:  # a sham cue shows that the session is still going on
            pauses[start:stop] = False
        for start, stop in true_spans(pauses):
            if stop - start > max_rest_s * sfreq:
                idle[start : stop if stop == n_samples else max(start, stop - rest_length)] = False
    rest = true_spans(idle)
    sham_spans = as_spans([(a, b) for a, b, length in shams if 2 * idle[a:b].sum() >= length])

    busy_until = np.array(
        [round((cue.onset_s + cue.duration_s) * sfreq) for cue in cues if not cue.sham]
    )
    rest_start = {stop: start for start, stop in rest}
    rest_trials = []
    for cue_at in shown:
        earliest = busy_until[busy_until <= cue_at].max(initial=-gap) + gap
        start = max(cue_at - rest_length, earliest, rest_start.get(cue_at, cue_at))
        rest_trials.append((min(start, cue_at), cue_at))
    trials = as_spans(periods), np.array(numbers, np.int64), as_spans(rest_trials)
    return Labels(*trials, rest, sham_spans, as_spans(ignored)).on(usable)
