"""Whole trials in one array, and the windows drawn from them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
import torch
from numpy.lib.stride_tricks import sliding_window_view
from torch import Tensor

from swpc_core.errors import SwpcError
from swpc_core.signals.streams import Stream
from swpc_core.training.network import Generators
from swpc_core.training.task import Task, require_windows

REST, MI = 0, 1
MIN_SUBJECTS_TO_HOLD_OUT = 4


@dataclass(frozen=True)
class Examples:
    signal: np.ndarray
    """All streams end to end, (channels, samples)."""
    window: int
    spans: np.ndarray
    """Where each example lies in `signal`, (examples, 2). None is shorter than the window."""
    targets: np.ndarray
    trials: np.ndarray
    """The trial that each example belongs to. A trial's examples are never split up."""
    strata: np.ndarray
    """That trial's imagined class."""
    subjects: np.ndarray
    n_classes: int
    device: str
    balanced: bool = False
    """Weigh the loss so that each class counts the same."""

    def __len__(self) -> int:
        return len(self.spans)

    def select(self, rows: np.ndarray) -> "Examples":
        columns = ("spans", "targets", "trials", "strata", "subjects")
        return replace(self, **{name: getattr(self, name)[rows] for name in columns})

    def draw_windows(self, rows: np.ndarray, rngs: Generators) -> Tensor:
        """One random window from each example in `rows` (members, batch)."""
        return self.windows(
            self.starts(rows, np.array([rng.random(rows.shape[1]) for rng in rngs]))
        )

    def starts(self, rows: np.ndarray, places: np.ndarray) -> np.ndarray:
        """Where windows start. A place runs from 0, an example's first window, to under 1."""
        first, stop = self.spans[rows, 0], self.spans[rows, 1]
        return first + (places * (stop - first - self.window + 1)).astype(np.int64)

    def windows(self, starts: np.ndarray) -> Tensor:
        """(…, batch) → (…, batch, channels, samples). In memory the channels come last."""
        return torch.from_numpy(self._every_window[starts].mT).to(self.device)

    @cached_property
    def _every_window(self) -> np.ndarray:
        return sliding_window_view(self.signal, self.window, axis=1).transpose(1, 2, 0)

    def loss(self, logits: Tensor, rows: np.ndarray) -> Tensor:
        """Each member's mean cross-entropy on its examples, `rows` (members, batch)."""
        targets = self.targets[rows]
        weights = np.eye(self.n_classes, dtype=np.float32)[targets] / -rows.shape[1]
        if self.balanced:
            weights *= len(self) / self.n_classes / np.bincount(self.targets)
        return (logits.log_softmax(-1) * torch.from_numpy(weights).to(logits.device)).sum((1, 2))


def any_windows(pools: Sequence[Examples], count: int, rngs: Generators) -> Tensor:
    """For each member, random windows of random examples in its pool. All lie in one signal."""
    starts = [
        pool.starts((rng.random(count) * len(pool)).astype(int), rng.random(count))
        for pool, rng in zip(pools, rngs, strict=True)
    ]
    return pools[0].windows(np.array(starts))


def join_signals(streams: Sequence[Stream]) -> tuple[np.ndarray, np.ndarray]:
    """The streams end to end, and where each begins. A window is one piece of its memory."""
    edges = np.cumsum([0, *(stream.signal.shape[1] for stream in streams)])
    signal = np.empty((len(streams[0].channels), edges[-1]), np.float32, order="F")
    return np.concatenate([stream.signal for stream in streams], axis=1, out=signal), edges[:-1]


def usable_device(device: str) -> str:
    try:
        torch.zeros(1, device=device)
    except (AssertionError, RuntimeError) as error:
        cause = str(error).splitlines()[0]
        raise SwpcError(f"device: torch cannot use '{device}' here: {cause}") from error
    return device


def make_examples(task: Task, mi_shares: Sequence[float] = ()) -> Examples:
    """D for the classifier, or D̄ for the prescreener.

    Each of `mi_shares` adds, as MI, the window across each onset that holds that share of MI.
    """
    data, window = task.data, task.window
    signal, offsets = join_signals(data.streams)
    by_run = list(zip(data.labels, offsets, strict=True))
    periods = np.concatenate([labels.periods + offset for labels, offset in by_run])
    rests = np.concatenate([labels.rest_trials + offset for labels, offset in by_run])
    classes = np.concatenate([labels.classes for labels in data.labels])
    subjects = np.repeat(
        [stream.subject for stream in data.streams], [len(run.classes) for run in data.labels]
    )

    n_classes = len(data.classes)
    groups = [(_fix_window(periods, task), classes)]
    if task.module == "prescreener":
        n_classes, mi = 2, np.full_like(classes, MI)
        groups = [(groups[0][0], mi), (_fix_window(rests, task), np.full_like(classes, REST))]
        for share in mi_shares:
            starts = straddling_starts(periods[:, 0], window, share)
            stops = np.where(starts >= rests[:, 0], starts + window, starts)
            groups.append((np.stack([starts, stops], axis=1), mi))

    spans, targets = (np.concatenate(column) for column in zip(*groups, strict=True))
    trials = np.tile(np.arange(len(classes)), len(groups))
    columns = (spans, targets, trials, classes[trials], subjects[trials])
    examples = Examples(signal, window, *columns, n_classes, usable_device(task.settings.device))
    examples = examples.select(spans[:, 1] - spans[:, 0] >= window)
    rest = task.module != "prescreener" or REST in examples.targets
    imagery = examples.targets == MI if task.module == "prescreener" else slice(None)
    require_windows(task, set(examples.strata[imagery].tolist()), rest=rest)
    return examples


def straddling_starts(onsets: np.ndarray, window: int, mi_share: float) -> np.ndarray:
    return onsets - window + round(mi_share * window)


def hold_out(examples: Examples, share: float, rng: np.random.Generator) -> np.ndarray:
    """Mark the validation examples: whole subjects if there are enough, else whole trials."""
    if len(np.unique(examples.subjects)) >= MIN_SUBJECTS_TO_HOLD_OUT:
        units, strata = examples.subjects, np.zeros_like(examples.strata)
    else:
        units, strata = examples.trials, examples.strata
    held = np.zeros(len(examples), dtype=bool)
    for stratum in np.unique(strata):
        members = np.unique(units[strata == stratum])
        count = min(max(round(share * len(members)), 1), len(members) - 1)
        held |= np.isin(units, rng.permutation(members)[:count])
    return held


def batches(count: int, batch_size: int) -> list[slice]:
    """Cut an epoch into the fewest batches of near-equal size."""
    edges = np.linspace(0, count, -(-count // batch_size) + 1).round().astype(int)
    return [slice(start, stop) for start, stop in pairwise(edges)]


def _fix_window(spans: np.ndarray, task: Task) -> np.ndarray:
    """Narrow each span to the fixed window, or to its last one if it is too short for that."""
    offset_s = task.settings.training.fixed_window_s
    if offset_s is None:
        return spans
    stops = np.minimum(spans[:, 0] + round(offset_s * task.data.sfreq) + task.window, spans[:, 1])
    return np.stack([np.maximum(stops - task.window, spans[:, 0]), stops], axis=1)
