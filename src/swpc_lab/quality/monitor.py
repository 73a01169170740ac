"""Find artifacts and bad channels in filtered signal, from past samples only, and name them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from math import exp

import numpy as np

from swpc_core.signals.faults import ARTIFACT, FLAT, GOOD, NOISY, STATES
from swpc_lab.quality.limits import Limits
from swpc_lab.quality.reference import (
    TINY,
    Levels,
    Rebuilder,
    Reference,
    Strays,
    measure,
    middle,
    squares,
)

LARGE_UV = 30.0
"""Where nothing is known, the first block is compared with EEG of this size."""
MOST_NAMES, MOST_SPANS = 8, 4
PADDING_S = 0.5

Spans = list[tuple[float, float]]


@dataclass(frozen=True)
class Change:
    """From this time on, these channels are bad. Without any, all are back."""

    time_s: float
    bad: dict[str, str]
    """Each one's state."""
    stopped: bool = False
    """They can't be rebuilt, so no signal is usable."""
    too_many: bool = False
    """That is for their number, and not for the lack of a reference."""


class Monitor:
    """Any chunking of a stream gives the same output.

    A sample is unusable as soon as its block's power so far is too high. Channels become bad, and
    come back, between blocks. Without a `reference`, it learns one from the first clean signal.
    Channels that are `gone` keep the given state. Unless it is to `rebuild`, it only judges.
    """

    def __init__(
        self,
        channels: Sequence[str],
        sfreq: float,
        limits: Limits,
        reference: Reference | None = None,
        *,
        amplitude_uv: float = LARGE_UV,
        gone: Mapping[str, int] | None = None,
        rebuild: bool = True,
    ) -> None:
        self.on_change: Callable[[Change], object] = lambda change: None
        self._channels, self._sfreq, self._limits = tuple(channels), sfreq, limits
        self._reference, self._rebuilds, count = reference, rebuild, len(channels)
        self._levels = Levels(reference.levels if reference else None, amplitude_uv, count, limits)
        self._block, self._spare = max(round(limits.block_s * sfreq), 1), limits.spared(count)
        self._loud, self._widespread = (
            np.square(pair)[:, None, None] for pair in (limits.loud, limits.widespread)
        )
        self._states = np.array([(gone or {}).get(name, GOOD) for name in channels])
        self._gone = self._states > GOOD
        self._doubts, self._calm_for = np.zeros(count), np.zeros(count, int)
        self._artifacts = np.zeros(count, int)
        self._tail, self._seen = np.zeros((count, 2), np.float32), 0
        self._learning: list[np.ndarray] | None = [] if rebuild and reference is None else None
        self._raw = np.zeros((count, self._block))
        """The present block, before any rebuilding."""
        self._strays = Strays(reference, limits) if reference else None
        self._energy: np.ndarray
        self._faults: np.ndarray
        self._held: bool
        self._regroup()
        self._start_block(held=False)

    @property
    def states(self) -> dict[str, str]:
        """Each channel's state after the last whole block."""
        return {n: STATES[state] for n, state in zip(self._channels, self._states, strict=True)}

    @property
    def artifacts_s(self) -> dict[str, float]:
        """How long each channel has held artifacts while it was not bad."""
        return dict(zip(self._channels, self._artifacts * self._block / self._sfreq, strict=True))

    @property
    def status(self) -> Change:
        bad = {name: state for name, state in self.states.items() if state not in STATES[:NOISY]}
        return Change(self._seen / self._sfreq, bad, self._stopped, len(bad) > self._spare)

    def __call__(self, signal: np.ndarray, faults: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Take what `StreamFilter` gives. Return it with bad channels rebuilt, and a flag for
        each usable sample."""
        joined = np.concatenate([self._tail, signal], axis=1)
        self._tail, energy = joined[:, -2:].copy(), squares(joined, self._sfreq, self._limits)
        output, usable, at = joined[:, 2:], np.empty(signal.shape[1], bool), 0
        while at < len(usable):
            filled = self._seen % self._block
            part = slice(at, min(at + self._block - filled, len(usable)))
            self._raw[:, filled : filled + part.stop - at] = signal[:, part]
            usable[part] = self._judge(energy[..., part], faults[:, part])
            if self._rebuilder:
                self._rebuilder(output[:, part], self._seen, self._gain)
            self._seen, at = self._seen + part.stop - at, part.stop
            if not self._seen % self._block:
                self._end_block()
        return output, usable

    def _judge(self, energy: np.ndarray, faults: np.ndarray) -> np.ndarray | bool:
        """Which of the block's next samples are usable."""
        before = self._energy
        self._energy = before + energy.sum(axis=-1, keepdims=True)
        self._faults = np.maximum(self._faults, faults.max(axis=1))
        if self._held:
            return False
        if not self._faults[self._good].any() and not self._too_loud(self._energy)[0]:
            return True
        self._held = True
        faulty = np.logical_or.accumulate(faults[self._good].any(axis=0))
        return np.asarray(~faulty & ~self._too_loud(before + energy.cumsum(axis=-1)))

    def _too_loud(self, energy: np.ndarray) -> np.ndarray:
        ratios = energy * self._weights
        raised = (ratios > self._widespread).any(axis=0).sum(axis=0)
        return np.asarray((ratios > self._loud).any(axis=(0, 1)) | (raised > self._spare))

    def _start_block(self, *, held: bool) -> None:
        """A block that is `held` is unusable whatever it holds."""
        self._held, self._usual = held or self._stopped, np.exp(self._levels.now)[..., None]
        self._weights = self._good[:, None] / (self._block * self._usual)
        self._energy, self._faults = np.zeros_like(self._usual), np.zeros(len(self._good), np.uint8)
        if self._reference:
            self._gain = exp(middle(self._levels.now[0] - self._reference.levels[0])[0] / 2)

    def _end_block(self) -> None:
        power = self._energy / self._block + TINY
        found, strange = self._diagnose(power / self._usual)
        clean = not found[self._good].any() and not strange
        logs, scattered = np.log(power[..., 0]), False
        if self._strays and self._reference:
            gain = exp(middle(logs[0] - self._reference.levels[0])[0] / 2)
            excess = self._strays.measure(self._raw, max(gain, self._gain))
            scattered = strange and self._strays.scattered(excess)
            if clean:
                strays = self._strays.find(excess, room=(~self._good).sum() < self._spare)
                found[strays & (found == GOOD)] = NOISY
        if strange:
            self._levels.consider(logs, self._faults == GOOD, scattered=scattered)
            if self._levels.fresh:  # it may be the day's level, so no channel is blamed
                found = self._faults
        elif (well := self._good & (found == GOOD)).any() and (
            (self._good & (found == NOISY)).sum() <= self._spare
        ):
            self._levels.follow(logs, well)
        if self._learning is not None and clean and self._good.all():
            self._learn(self._learning)
        if found.any() or self._doubts.any():
            self._update_states(found)
        self._start_block(held=not clean)

    def _diagnose(self, ratios: np.ndarray) -> tuple[np.ndarray, bool]:
        """What is wrong with each channel in this block, and if most are off their level."""
        found, live = self._faults.copy(), self._faults == GOOD
        raised = live & (ratios > self._widespread).any(axis=(0, 2))
        widespread = raised[self._good].sum() > self._spare or self._stopped
        found[raised & (widespread | (ratios > self._loud).any(axis=(0, 2)))] = NOISY
        if self._levels.known:
            sizes, floor = ratios.max(axis=0)[:, 0], self._limits.faint**-2
            found[live & (sizes < floor)] = FLAT
        return found, 2 * np.count_nonzero(found[live]) > live.sum()

    def _update_states(self, found: np.ndarray) -> None:
        limits, was_bad, wrong = self._limits, ~self._good, found > GOOD
        back, bad, highest = limits.doubts
        self._calm_for = np.where(wrong, 0, self._calm_for + 1)
        doubts = np.minimum(self._doubts * exp(-limits.block_s / limits.doubt_s) + wrong, highest)
        if np.count_nonzero(self._faults) <= self._spare:  # one that stopped leaves no doubt
            doubts[self._faults > GOOD] = highest
        # With nothing being decoded, there is no reason to wait for a channel that looks well.
        doubts[(doubts < back / 10) | (self._stopped & (self._calm_for > 1))] = 0
        doubts[was_bad & self._stopped] = doubts[was_bad & self._stopped].clip(max=1.1 * back)
        is_bad = self._gone | (doubts > np.where(was_bad, back, bad))
        # A channel keeps the state that it went bad with, unless it alone gets stuck or lost.
        plainer = self._faults * (not self._faults.all())
        named = np.where(was_bad, np.maximum(self._states, plainer), found)
        states = np.where(is_bad, named, np.where(wrong, ARTIFACT, GOOD))
        changed = ((states != self._states) & (is_bad | was_bad)).any()
        self._doubts, self._states = doubts, states
        self._artifacts += states == ARTIFACT
        if changed:
            self._regroup()
            self.on_change(self.status)

    def _regroup(self) -> None:
        self._good, self._rebuilder = self._states < NOISY, None
        gone = int((~self._good).sum())
        self._stopped = gone > self._spare or bool(gone and self._rebuilds and not self._reference)
        if self._strays:
            self._strays.regroup(self._good)
        if gone and self._reference and not self._stopped:
            self._rebuilder = Rebuilder(self._reference, ~self._good, self._sfreq, self._limits)

    def _learn(self, blocks: list[np.ndarray]) -> None:
        blocks.append(self._raw.copy())
        if len(blocks) * self._limits.block_s >= self._limits.learn_s:
            self._reference = measure([(np.hstack(blocks), None)], self._sfreq, self._limits)
            self._strays, self._learning = Strays(self._reference, self._limits), None
            self._regroup()


class Unwatched(Monitor):
    """Rebuilds nothing, and blocks only what the filters found missing or flat, as the workflow
    does for the paper's methods."""

    def __call__(self, signal: np.ndarray, faults: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        self._seen += signal.shape[1]
        return signal, faults.max(axis=0) == 0


def describe(change: Change) -> str:
    """The state of things from a change on."""
    if change.stopped:
        old = "this decoder file is too old to rebuild a channel that it hasn't seen working"
        why = "too many channels are bad" if change.too_many else old
        return f"{_faults(change.bad)}; {why}, so there are no commands"
    return f"{_faults(change.bad)}; rebuilt from the others" if change.bad else "all channels work"


def summarise(changes: Sequence[Change], end_s: float) -> list[str]:
    """A line for each bad channel of a recording, and one for the times when too many were."""
    running = [Change(c.time_s, {} if c.stopped else c.bad) for c in changes]
    lines = [
        f"{name} is {state} at {times(spans)}; rebuilt from the others"
        for (name, state), spans in spells(running, end_s).items()
    ]
    if stops := [change for change in changes if change.stopped]:
        flags = [Change(c.time_s, {"": ""} if c.stopped else {}) for c in changes]
        worst = max(stops, key=lambda change: len(change.bad))
        lines += [f"at {times(at)}: {describe(worst)}" for at in spells(flags, end_s).values()]
    return lines


def spells(changes: Sequence[Change], end_s: float) -> dict[tuple[str, str], Spans]:
    """When each channel was in each bad state. Files often end in a moment of padding."""
    found: dict[tuple[str, str], Spans] = {}
    changes = [change for change in changes if not 0 < end_s - PADDING_S < change.time_s]
    for change, until in zip(changes, [*(c.time_s for c in changes[1:]), end_s], strict=False):
        for key in change.bad.items():
            spans = found.setdefault(key, [])
            start = spans.pop()[0] if spans and spans[-1][1] == change.time_s else change.time_s
            spans.append((start, until))
    return found


def times(spans: Spans) -> str:
    listed = ", ".join(f"{start:.0f}–{stop:.0f} s" for start, stop in spans[:MOST_SPANS])
    return listed + f" and {len(spans) - MOST_SPANS} more times" * (len(spans) > MOST_SPANS)


def _faults(bad: Mapping[str, str]) -> str:
    parts = []
    for state in dict.fromkeys(bad.values()):
        names = [name for name in bad if bad[name] == state]
        more = f" and {len(names) - MOST_NAMES} more" * (len(names) > MOST_NAMES)
        parts.append(
            f"{', '.join(names[:MOST_NAMES])}{more} {'are' if names[1:] else 'is'} {state}"
        )
    return ", ".join(parts)
