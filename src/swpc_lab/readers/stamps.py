"""Tell from time stamps which samples were lost, and when the others were taken.

Samples are counted, and stamps only say where some are missing. A stamp may be late, since many
senders stamp on arrival, so a sample was taken no later than any of its successors allows.
A burst runs ahead of the count and falls back. A loss runs ahead and stays ahead.
"""

import logging
from dataclasses import dataclass

import numpy as np

from swpc_core.errors import SwpcError

CONFIRM_S = 1.0
"""How long stamps must stay ahead to prove a loss."""
_DRIFT = 0.01
"""The pace may stray this far from its average."""
_FIRST_DRIFT = 0.05
_JITTER_S = 0.015, 0.25
"""The least and the most that is put down to jitter, if stamps have any."""
_SET_BACK_S = 0.25
_STRAY_S = 2.0
_RATE_TOLERANCE = 0.02
_BELIEVABLE = 0.2, 2.5
"""Stamps that are further from the declared rate were made in a replay or a conversion."""
_USUAL_HZ = (100, 125, 128, 160, 200, 250, 256, 300, 500, 512, 1000, 1024, 1200, 2000, 2048)

log = logging.getLogger("swpc_core")


@dataclass(frozen=True)
class Pace:
    period_s: float
    jitter_s: float
    """Stamps that move ahead by less than this prove nothing."""
    burst_s: float = 0.0
    """How late stamps usually get."""


@dataclass(frozen=True)
class Timing:
    rate_hz: float
    """As measured between the losses."""
    taken: np.ndarray
    """When each sample was taken, on the stamps' clock."""
    positions: np.ndarray
    """Each sample's place on a regular grid that leaves room for the losses."""

    def place(self, stamps: np.ndarray) -> np.ndarray:
        """Where other events fall on that grid. It goes on past both ends."""
        taken = np.maximum.accumulate(self.taken)
        inside = np.clip(stamps, taken[0], taken[-1])
        beyond = (stamps - inside) * self.rate_hz
        return np.asarray(np.interp(inside, taken, self.positions) + beyond)


def time_samples(stamps: np.ndarray, declared_hz: float) -> Timing:
    """Date a whole recording. Where its clock was set back, one sample counts as missing."""
    stamps = without_strays(stamps)
    pieces = np.split(stamps, set_backs(stamps, 1 / declared_hz))
    pace = measure_pace(max(pieces, key=len), declared_hz)
    taken: list[np.ndarray] = []
    lost = []
    for piece in pieces:
        times, missing, proven = find_losses(piece, pace)
        # The end may cut a burst short.
        missing[proven:] *= missing[proven:] * pace.period_s > (piece - times).max() + pace.jitter_s
        missing[0] = bool(taken)
        taken.append(times)
        lost.append(missing)
    return Timing(1 / pace.period_s, np.concatenate(taken), np.cumsum(np.concatenate(lost) + 1) - 1)


def without_strays(stamps: np.ndarray) -> np.ndarray:
    """Replace a stamp that is no number, or far from both of its neighbours."""
    good = np.isfinite(stamps)
    steps = np.diff(stamps)
    far = np.abs(steps) > _STRAY_S
    good[1:-1] &= ~(far[:-1] & far[1:] & (steps[:-1] * steps[1:] < 0))
    good[:1] &= ~(far[:1].any() and stamps[0] == 0)
    if good.all() or not good.any():
        return np.nan_to_num(stamps)
    return np.asarray(np.interp(np.arange(len(stamps)), np.flatnonzero(good), stamps[good]))


def set_backs(stamps: np.ndarray, period_s: float) -> list[int]:
    """Where the clock was set back: further than late stamps before it can explain."""
    found = [0]
    for at in np.flatnonzero(np.diff(stamps) < -_SET_BACK_S) + 1:
        before = stamps[max(at - round(10 / period_s), found[-1]) : at]
        if stamps[at] < (before + np.arange(len(before), 0, -1) * period_s).min() - _SET_BACK_S:
            found.append(int(at))
    return found[1:]


def find_losses(stamps: np.ndarray, pace: Pace) -> tuple[np.ndarray, np.ndarray, int]:
    """When each sample was taken, how many seem lost just before it, and the first sample before
    which a loss is not proven yet, or else the number of samples."""
    taken, prompt = _envelope(stamps, pace.period_s, _DRIFT)
    ahead_s, jumps = _jumps(stamps, prompt, pace, _DRIFT)
    lost = np.zeros(len(stamps), np.int64)
    lost[prompt[jumps] + 1] = np.round(ahead_s[jumps] / pace.period_s).clip(1, 1e15)
    recent = jumps[stamps[prompt[jumps + 1]] > stamps[-1] - CONFIRM_S]
    return taken, lost, int(prompt[recent[0]]) + 1 if len(recent) else len(stamps)


def measure_pace(stamps: np.ndarray, declared_hz: float) -> Pace:
    """Fit the clock between the losses. Each round finds them better than the one before."""
    ends = _delivery_ends(stamps, 1 / declared_hz)
    period = _median_period(stamps, ends, declared_hz)
    for drift in (_FIRST_DRIFT, _DRIFT):
        taken, prompt = _envelope(stamps, period, drift)
        ahead_s, jumps = _jumps(stamps, prompt, _pace(stamps - taken, ends, period), drift)
        if _is_slow_rate(np.diff([0, *prompt[jumps], len(stamps)]) * period, ahead_s[jumps].sum()):
            jumps = jumps[ahead_s[jumps] > 4 * np.median(ahead_s[jumps])]
        period = _slope(prompt, stamps[prompt], jumps + 1) or period
    return _pace(stamps - _envelope(stamps, period, _DRIFT)[0], ends, period)


def _envelope(stamps: np.ndarray, period: float, drift: float) -> tuple[np.ndarray, np.ndarray]:
    """The latest time that each sample can have been taken, and the samples stamped just then."""
    counted = np.arange(len(stamps)) * (period * (1 - drift))
    ahead = stamps - counted
    floor = np.minimum.accumulate(ahead[::-1])[::-1]
    return stamps - (ahead - floor), np.flatnonzero(ahead == floor)


def _jumps(
    stamps: np.ndarray, prompt: np.ndarray, pace: Pace, drift: float
) -> tuple[np.ndarray, np.ndarray]:
    """How far the stamps gain on the count after each prompt one, and where that is too far."""
    counted = np.diff(prompt) * pace.period_s
    ahead_s = np.diff(stamps[prompt]) - counted
    return ahead_s, np.flatnonzero(ahead_s > pace.jitter_s + drift * counted)


def _pace(late_s: np.ndarray, ends: np.ndarray, period: float) -> Pace:
    usual, high = np.quantile(late_s[ends], [0.75, 0.9])
    exact = high < period / 50
    jitter_s = 0.0 if exact else float(np.clip(2.5 * usual, *_JITTER_S))
    return Pace(period, max(jitter_s, period / 2), 1.33 * float(np.quantile(late_s, 0.75)))


def _delivery_ends(stamps: np.ndarray, declared_s: float) -> np.ndarray:
    """The last sample of each burst; all samples, if they came one by one."""
    steps = np.diff(stamps)
    ends = np.flatnonzero(steps > 0.9 * min(declared_s, np.ptp(stamps) / max(len(steps), 1)))
    return ends if len(ends) else np.array([len(steps)])


def _median_period(stamps: np.ndarray, ends: np.ndarray, declared_hz: float) -> float:
    """Over spans so short that few hold a loss."""
    later = np.searchsorted(ends, ends + max(declared_hz / 4, 1))
    first, last = ends[later < len(ends)], ends[later[later < len(ends)]]
    period = np.median((stamps[last] - stamps[first]) / (last - first)) if len(first) else 0
    return float(period) if period > 0 else 1 / declared_hz


def _is_slow_rate(stretches_s: np.ndarray, lost_s: float) -> bool:
    """LSL dates a chunk's samples back from its last one at the declared rate. If that is too
    high, every chunk seems to follow a loss."""
    total_s = stretches_s.sum()
    everywhere = len(stretches_s) > 3 and stretches_s[stretches_s > 2].sum() < 0.1 * total_s
    return bool(everywhere and (lost_s < 0.1 * total_s or np.median(stretches_s) < 0.6))


def _slope(counts: np.ndarray, stamps: np.ndarray, cuts: np.ndarray) -> float:
    """Least squares, with one slope for all stretches and an offset for each. 0 if none fits."""
    starts = np.append(0, cuts)
    sizes = np.diff(starts, append=len(counts))
    x, y = (
        values - np.repeat(np.add.reduceat(values, starts) / sizes, sizes)
        for values in (counts, stamps - stamps[0])
    )
    return max(float(x @ y / (x @ x)), 0.0) if x.any() else 0.0


def rough_step(stamps: np.ndarray) -> float:
    """The usual step, over spans long enough to hold several bursts. 0 if they don't advance."""
    lag = min(len(stamps) // 4, 1024) or 1
    known = stamps[np.isfinite(stamps)]
    steps = np.diff(known, prepend=known[:1])
    # A clock may start anew with each trial.
    elapsed = np.where(steps < -0.2 * np.abs(known - known[:1]).max(initial=0), 0, steps).cumsum()
    spans = elapsed[lag:] - elapsed[:-lag]
    return float(np.median(spans[spans > 0]) / lag) if (spans > 0).any() else 0.0


def date_samples(stamps: np.ndarray, declared_hz: float, origin: str) -> tuple[Timing, float]:
    """The samples' timing and their rate. `declared_hz` is 0 where none is declared."""
    if not declared_hz:
        if not (step := rough_step(stamps)):
            raise SwpcError(f"{origin}: it declares no rate, and its time stamps don't advance")
        timing = time_samples(stamps, 1 / step)
        return timing, _rounded(timing.rate_hz)
    timing = time_samples(stamps, declared_hz)
    ratio, length_s = timing.rate_hz / declared_hz, len(stamps) / declared_hz
    if abs(ratio - 1) <= max(_RATE_TOLERANCE, 0.25 / length_s):
        return timing, declared_hz
    rate = _rounded(timing.rate_hz) if _BELIEVABLE[0] < ratio < _BELIEVABLE[1] else declared_hz
    log.warning(
        f"{origin}: it declares {declared_hz:g} Hz, but samples came at {timing.rate_hz:.1f} Hz; "
        f"taking {rate:g} Hz"
    )
    return timing, rate


def _rounded(measured_hz: float) -> float:
    usual = min(_USUAL_HZ, key=lambda rate: abs(rate - measured_hz))
    return float(usual if abs(usual / measured_hz - 1) < 0.005 else f"{measured_hz:.4g}")
