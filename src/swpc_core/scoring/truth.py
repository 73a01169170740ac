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

    @property
    def rest_minutes(self) -> float:
        return float(self.resting.sum() * self.hop_s / 60)

    def unblocked(self, outputs: Sequence[Outputs]) -> "Truth":
        """Without the rest in which the decoder was blocked, and the shams that mostly lie in it:
        silence there is no merit. Blocked trials stay, and are missed."""
        blocked = ~np.concatenate([run.usable for run in outputs])
        if not blocked.any():
            return self
        votes = np.bincount(self.sham + 1, np.where(blocked, -1, 1), self.n_shams + 1)[1:]
        return replace(
            self,
            n_shams=int((votes >= 0).sum()),
            sham=np.where(np.append(votes >= 0, False)[self.sham], self.sham, -1),
            inside_rest_trial=np.where(blocked, -1, self.inside_rest_trial),
            state=np.where(blocked & (self.state == REST), UNKNOWN, self.state),
            resting=self.resting & ~blocked,
        )


def lay_out(runs: Sequence[Labels], counts: Sequence[int], timing: Timing, grace_s: float) -> Truth:
    """`counts` gives each run's number of windows."""
    grace, rows, first_trial, n_shams = round(grace_s * timing.sfreq), [], 0, 0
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
        rows.append(
            (labels.classes, inside, rest_trial, state, credited, since_cue_s, resting, sham)
        )
        n_shams += len(labels.shams)
        first_trial += len(cues)
    return Truth(timing.hop_s, n_shams, *map(np.concatenate, zip(*rows, strict=True)))


def _holder(spans: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """The latest span that holds all of each [start, stop), or -1."""
    latest = np.searchsorted(spans[:, 0], starts, side="right") - 1
    return np.where(stops <= np.append(spans[:, 1], -1)[latest], latest, -1)
