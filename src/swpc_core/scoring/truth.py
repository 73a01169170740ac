"""Labels laid over the sliding windows of one or more runs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from swpc_core.signals.labels import Labels
from swpc_core.signals.windows import Timing
from swpc_core.swpc.rule import REST, Outputs

UNKNOWN = -2


@dataclass(frozen=True)
class Truth:
    """Per window of the runs, end to end. Trials are numbered through all runs."""

    hop_s: float
    n_shams: int
    n_ignored: int
    classes: np.ndarray
    """Each trial's class."""
    inside: np.ndarray
    """The trial that the window lies wholly inside, or -1."""
    inside_rest_trial: np.ndarray
    """The trial whose rest trial it lies wholly inside, or -1."""
    state: np.ndarray
    """The class or REST that it lies wholly inside, or UNKNOWN."""
    credited: np.ndarray
    """The trial that a command at the window's end would belong to, or -1."""
    since_cue_s: np.ndarray
    """How long after that trial's cue the window ends."""
    resting: np.ndarray
    """A command at the window's end would be false."""
    sham: np.ndarray
    """The sham trial that such a false command would belong to, or -1."""
    ignored: np.ndarray
    """The ignored trial that a command at the window's end would belong to, or -1."""
    usable: np.ndarray
    """The decoder wasn't blocked."""

    @property
    def rest_minutes(self) -> float:
        return float(self.resting.sum() * self.hop_s / 60)

    def unblocked(self, outputs: Sequence[Outputs]) -> "Truth":
        """Silence while the decoder is blocked is no merit, so those windows are not rest, and
        shams and ignored trials that mostly lie in them don't count. Trials stay, as misses."""
        usable = np.concatenate([run.usable for run in outputs])

        def mostly_usable(trials: np.ndarray, count: int) -> tuple[np.ndarray, int]:
            kept = np.bincount(trials + 1, np.where(usable, 1, -1), count + 1)[1:] >= 0
            return np.where(np.append(kept, False)[trials], trials, -1), int(kept.sum())

        sham, n_shams = mostly_usable(self.sham, self.n_shams)
        ignored, n_ignored = mostly_usable(self.ignored, self.n_ignored)
        return replace(
            self,
            n_shams=n_shams,
            n_ignored=n_ignored,
            inside=np.where(usable, self.inside, -1),
            inside_rest_trial=np.where(usable, self.inside_rest_trial, -1),
            state=np.where(usable, self.state, UNKNOWN),
            resting=self.resting & usable,
            sham=sham,
            ignored=ignored,
            usable=usable,
        )


def lay_out(runs: Sequence[Labels], counts: Sequence[int], timing: Timing, grace_s: float) -> Truth:
    """`counts` gives each run's number of windows."""
    grace, rows = round(grace_s * timing.sfreq), []
    first_trial = n_shams = n_ignored = 0
    for labels, count in zip(runs, counts, strict=True):
        ends = timing.ends(count)
        starts, cues = ends - timing.window, labels.periods[:, 0]
        inside = _holder(labels.periods, starts, ends)
        in_rest = np.where(_holder(labels.rest, starts, ends) >= 0, REST, UNKNOWN)
        state = np.where(inside >= 0, np.append(labels.classes, 0)[inside], in_rest)
        credited = _holder(labels.periods + np.array([0, grace]), ends - 1, ends)
        since_cue_s = (ends - np.append(cues, 0)[credited]) / timing.sfreq
        # Imagery that is not a target gets the same grace before rest begins.
        resting = (_holder(labels.rest, ends - 1 - grace, ends) >= 0) & (credited < 0)
        rest_trial = _holder(labels.rest_trials, starts, ends)
        inside, rest_trial, credited = (
            np.where(trial >= 0, trial + first_trial, -1)
            for trial in (inside, rest_trial, credited)
        )
        sham = _holder(labels.shams + np.array([0, grace]), ends - 1, ends)
        sham = np.where(resting & (sham >= 0), sham + n_shams, -1)
        ignored = _holder(labels.ignored + np.array([0, grace]), ends - 1, ends)
        ignored = np.where((credited < 0) & (ignored >= 0), ignored + n_ignored, -1)
        commands = credited, since_cue_s, resting, sham, ignored
        rows.append((labels.classes, inside, rest_trial, state, *commands, np.ones(count, bool)))
        first_trial += len(cues)
        n_shams += len(labels.shams)
        n_ignored += len(labels.ignored)
    return Truth(timing.hop_s, n_shams, n_ignored, *map(np.concatenate, zip(*rows, strict=True)))


def _holder(spans: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """The latest span that holds all of each [start, stop), or -1."""
    latest = np.searchsorted(spans[:, 0], starts, side="right") - 1
    return np.where(stops <= np.append(spans[:, 1], -1)[latest], latest, -1)
