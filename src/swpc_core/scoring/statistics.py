"""Paired tests, effect sizes and intervals. What is undefined is `None`, never NaN."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import isfinite, sqrt
from statistics import fmean, stdev

import numpy as np
from scipy import special, stats

CONFIDENCE = 0.95
_TAIL = (1 - CONFIDENCE) / 2
_ROUNDING = 1e-10
"""Differences that vary less than this are equal, but for floating-point error."""
_LARGEST_T = 1000
"""Beyond it, SciPy's search for the noncentrality loses accuracy and can run for minutes."""
MOST_EXACT, RESAMPLES = 16, 9999
"""With more pairs than the first, the permutation test draws that many patterns of signs."""

Interval = tuple[float, float]


@dataclass(frozen=True)
class PairedTest:
    """A two-sided paired t-test. It is undefined without two differences that differ."""

    n: int
    difference: float | None = None
    """The mean of first − second."""
    interval: Interval | None = None
    t: float | None = None
    p: float | None = None
    effect: float | None = None
    """Cohen's d_z: the mean difference over the standard deviation of the differences."""
    effect_interval: Interval | None = None


def paired_test(first: Sequence[float], second: Sequence[float]) -> PairedTest:
    differences = [a - b for a, b in zip(first, second, strict=True)]
    n = len(differences)
    if n == 0:
        return PairedTest(n)
    mean = fmean(differences)
    if n == 1 or (sd := stdev(differences)) < _ROUNDING:
        return PairedTest(n, mean)
    test = stats.ttest_rel(first, second)
    t, (low, high) = float(test.statistic), test.confidence_interval(CONFIDENCE)
    interval = (float(low), float(high))
    return PairedTest(n, mean, interval, t, float(test.pvalue), mean / sd, _effect_interval(t, n))


def _effect_interval(t: float, n: int) -> Interval | None:
    """The effects whose noncentral t distributions have `t` in one of their tails."""
    if abs(t) > _LARGEST_T:
        return None
    low, high = special.nctdtrinc(n - 1, [1 - _TAIL, _TAIL], t) / sqrt(n)
    return float(low), float(high)


def distribution_free(
    first: Sequence[float], second: Sequence[float]
) -> tuple[float, float] | None:
    """The two-sided p of the permutation test of the mean difference, and of Wilcoxon's test."""
    differences = np.subtract(first, second).round(10)  # or floating-point error would break ties
    if len(differences) < 2 or not differences.any():
        return None
    differing = differences[differences != 0]
    if 1 < len(differing) <= 13:  # SciPy flips these ranks too, if they have ties, but slowly
        wilcoxon = _flipped(np.sign(differing) * stats.rankdata(abs(differing)))
    else:
        wilcoxon = float(stats.wilcoxon(differing).pvalue)
    return _flipped(differences), wilcoxon


def _flipped(values: np.ndarray) -> float:
    count = np.inf if len(values) <= MOST_EXACT else RESAMPLES
    test = stats.permutation_test(
        (values,), np.mean, permutation_type="samples", n_resamples=count, rng=0
    )
    return float(test.pvalue)


def adjust(p_values: Sequence[float | None], correction: str) -> list[float | None]:
    """Adjust by `benjamini_hochberg` or `holm`. Undefined tests are not counted."""
    ranked = sorted((p, place) for place, p in enumerate(p_values) if p is not None)
    rising = np.array([p for p, _ in ranked])
    if correction == "holm":  # SciPy lacks it
        scaled = np.maximum.accumulate(rising * np.arange(len(rising), 0, -1))
    elif correction == "benjamini_hochberg":
        scaled = stats.false_discovery_control(rising)
    else:
        raise ValueError(f"unknown correction '{correction}'")
    by_place = {place: min(float(p), 1.0) for (_, place), p in zip(ranked, scaled, strict=True)}
    return [by_place.get(place) for place in range(len(p_values))]


def poisson_interval(count: float, exposure: float) -> Interval | None:
    """Garwood's exact interval for the rate count / exposure. A mean count may be fractional."""
    if not (isfinite(exposure) and exposure > 0):
        return None
    low = special.gammaincinv(count, _TAIL) if count > 0 else 0.0
    high = special.gammaincinv(count + 1, 1 - _TAIL)
    return float(low / exposure), float(high / exposure)
