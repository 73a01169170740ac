"""Each channel's usual level: that of the training data at first, and then the stream's own."""

from collections import deque

import numpy as np

from swpc_lab.quality.limits import Limits

UPPER_PART = -2.0
"""Roughly the log power of the band's upper part against the whole, where nothing is known."""


def middle(values: np.ndarray) -> np.ndarray:
    """The lower median over the last axis, which it keeps."""
    place = (values.shape[-1] - 1) // 2
    return np.sort(values)[..., place : place + 1]


class Levels:
    """Log powers of the band and of its upper part, (2, channels)."""

    def __init__(
        self, trained: np.ndarray | None, amplitude_uv: float, channels: int, limits: Limits
    ) -> None:
        self._limits, self._trained = limits, trained is not None
        guess = 2 * np.log(amplitude_uv) + np.repeat([[0], [UPPER_PART]], channels, axis=1)
        self._base = self.now = guess if trained is None else trained
        self._drift = 2 * np.log(limits.drift)
        # A strong rhythm may make one channel far larger than the others, but not its upper part.
        self._ceiling = np.array([[self._drift if self._trained else np.inf], [self._drift]])
        self._blocks = 0
        self._strange: deque[np.ndarray] = deque(maxlen=self._count(limits.new_level_s[0]))
        self._strange_for = 0

    @property
    def known(self) -> bool:
        return self._trained or self._blocks > 0

    @property
    def fresh(self) -> bool:
        return self._blocks < self._count(self._limits.settled_s)

    def follow(self, powers: np.ndarray, good: np.ndarray) -> None:
        """Take a clean block. The channels that aren't `good` move with the others."""
        step = powers - self.now
        if self.known:
            step = step.clip(-1, 1)
        if not good.all():
            step = np.where(good, step, middle(step[:, good]))
        self._blocks += 1
        memory = min(self._blocks + self._trained, self._count(self._limits.follow_s))
        self._strange_for = 0
        shift = self.now + step / memory - self._base
        common = middle(shift)
        self.now = self._base + common + (shift - common).clip(-self._drift, self._ceiling)

    def consider(self, powers: np.ndarray, good: np.ndarray, *, scattered: bool) -> None:
        """Take a block that is far off on most channels. If that is steady and lasts, it may be
        a new day's gel or another gain, and becomes the usual level. Noise is `scattered`."""
        limits = self._limits
        self._strange.append(middle((powers - self._base)[:, good])[:, 0] / 2)
        self._strange_for += 1
        recent = np.array(self._strange)
        if self._strange_for < self._count(limits.new_level_s[0]):
            return
        band, upper = common = np.median(recent, axis=0)
        alike = not self._trained or abs(band - upper) < np.log(limits.same_colour)
        alike = alike and not scattered
        as_trained = self._trained and abs(upper) < np.log(limits.drift) / 2
        plausible = alike and (self.fresh or as_trained)
        doubtful = self.fresh or (alike and self._trained and abs(band) < np.log(limits.faint))
        lasting = self._strange_for >= self._count(limits.new_level_s[1])
        steady = np.ptp(recent[:, 1]) < np.log(limits.drift) * 2 / 3
        if steady and (plausible or (doubtful and lasting)):
            self.now = self._base + 2 * common[:, None]
            self._blocks = self._strange_for = 0

    def _count(self, seconds: float) -> int:
        return max(round(seconds / self._limits.block_s), 1)
