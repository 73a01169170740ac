"""The decision rule: gate, run averaging, dwell and refractory time. It sees no label."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import ceil

import numpy as np


@dataclass(frozen=True)
class Outputs:
    gate: np.ndarray
    """Probability of MI, (windows,)."""
    classes: np.ndarray
    """Probability of each class, (windows, classes)."""
    usable: np.ndarray
    """False where the window is blocked for its signal. It then has no probabilities."""

    @classmethod
    def joined(cls, parts: Iterable["Outputs"]) -> "Outputs":
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    def only(self, usable: np.ndarray) -> "Outputs":
        """With all other windows blocked."""
        usable = usable & self.usable
        classes = np.where(usable[:, None], self.classes, 1 / self.classes.shape[1])
        return Outputs(np.where(usable, self.gate, np.nan), classes, usable)


REST = -1
NEVER = float(np.nextafter(np.float32(1), 2))
"""A threshold that no probability reaches."""


@dataclass(frozen=True)
class Rule:
    """Times are counted in windows."""

    threshold: float
    averaging: bool
    dwell: int
    """Passing windows in a row, the present one included, that a command needs."""
    refractory: int
    """Least distance between two commands. It holds even if the gate closes in between."""
    confidence: float = 0.0
    """A command waits until its class leads every other by this much probability."""
    longest_dwell: int = 0
    """Calibration to a budget may raise `dwell` up to this. Decisions don't read it."""


def in_windows(seconds: float, hop_s: float) -> int:
    """The fewest windows, at least one, whose hops add up to `seconds`."""
    return max(ceil(seconds / hop_s - 1e-9), 1)


def lead(scores: np.ndarray) -> np.ndarray:
    """How far each row's best class is ahead of the next. With one class it is zero."""
    return np.asarray(np.ptp(np.sort(scores)[:, -2:], axis=1))


@dataclass(frozen=True)
class Decisions:
    predictions: np.ndarray
    """Each window's class, or REST, (windows,)."""
    probabilities: np.ndarray
    """Class probabilities, averaged over the run where the rule says so, (windows, classes)."""
    commands: np.ndarray
    """The windows at whose end a command fires, with the predicted class."""


class Decider:
    """Applies a rule to consecutive stretches of one stream; how it is cut makes no difference."""

    def __init__(self, rule: Rule) -> None:
        self.rule = rule
        """It may be replaced between calls."""
        self._run_length = 0
        self._run_sum: np.ndarray | float = 0.0
        self._quiet_for = 0

    def __call__(self, outputs: Outputs) -> Decisions:
        """Decide on at least one more window. Commands count from the first of them."""
        rule = self.rule
        passing = outputs.usable & (outputs.gate.astype(np.float64) >= rule.threshold)
        index = np.arange(len(passing))
        last_rest = np.maximum.accumulate(np.where(passing, -1, index))
        unbroken = last_rest < 0  # these continue the previous call's run
        run_length = index - last_rest + unbroken * self._run_length

        probabilities = outputs.classes.astype(np.float64)
        if rule.averaging:
            totals = probabilities.cumsum(axis=0)
            sums = totals - np.where(unbroken[:, None], -self._run_sum, totals[last_rest])
            self._run_sum = sums[-1]
            means = sums / np.maximum(run_length, 1)[:, None]
            probabilities = np.where(passing[:, None], means, probabilities)
        self._run_length = int(run_length[-1])

        ready = run_length >= rule.dwell
        if rule.confidence and probabilities.shape[1] > 1:
            ready &= lead(probabilities) >= rule.confidence
        predictions = np.where(passing, probabilities.argmax(axis=1), REST)
        return Decisions(predictions, probabilities, self._fire(ready))

    def _fire(self, ready: np.ndarray) -> np.ndarray:
        candidates, commands = np.flatnonzero(ready), []
        earliest = self._quiet_for
        while (position := candidates.searchsorted(earliest)) < len(candidates):
            commands.append(candidates[position])
            earliest = int(candidates[position]) + self.rule.refractory
        self._quiet_for = max(earliest - len(ready), 0)
        return np.array(commands, dtype=np.int64)


def decide(outputs: Outputs, rule: Rule) -> Decisions:
    """Decide on a whole stream."""
    return Decider(rule)(outputs)


def class_events(predictions: np.ndarray, dwell: int, refractory: int) -> np.ndarray:
    """CEC's events (Townsend 2004): one class must pass for `dwell` windows in a row, and the
    `refractory` windows after an event are ignored. Its ACC is read from these."""
    events, held, previous, deaf_until = [], 0, REST, -1
    for index, predicted in enumerate(predictions.tolist()):
        if index <= deaf_until or predicted == REST:
            held = 0
        else:
            held = held + 1 if predicted == previous else 1
        previous = predicted
        if held >= dwell:
            events.append(index)
            held, deaf_until = 0, index + refractory
    return np.array(events, dtype=np.int64)
