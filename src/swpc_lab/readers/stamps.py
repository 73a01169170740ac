"""Tell from time stamps which samples were lost, when the others were taken, and their rate.

Samples are counted, and stamps only say where some are missing. A stamp may be late, since many
senders stamp on arrival, so a sample was taken no later than any of its successors allows.
A burst or a backlog runs ahead of the count and falls back. A loss runs ahead and stays ahead.

An amplifier's clock is a crystal: it is steady, and rarely 1% off. Radio losses of 5 to 25% are
common. So samples that come too slowly were lost, unless the stamps prove another rate.
"""

from dataclasses import dataclass, replace
from statistics import median_low

import numpy as np
from scipy.ndimage import median_filter
from scipy.signal import welch

from swpc_core.errors import SwpcError, log
from swpc_core.signals.recording import Signal

CONFIRM_S = 1.0
"""How long stamps must stay ahead to prove a loss."""
DRIFT = 0.005
"""The pace may stray this far from its average."""
JITTER_S = 0.015, 0.5
"""The least and the most that is put down to jitter, if stamps have any."""
_STEADY_S = 0.01
"""A clock's windows often last this nearly as long as their median."""
_NEAR, _SAME_RATE, _MOST_LOST = 0.03, 0.02, 0.4
_SET_BACK_S, _STRAY_S = 0.25, 2.0
_UNCOUNTED_S = 0.4
"""A counter goes round, so only the stamps can show a loss longer than this."""
_BELIEVABLE = 0.2, 2.5
"""Stamps that are further from the declared rate were made in a replay or a conversion."""
_USUAL_HZ = (100, 125, 128, 160, 200, 250, 256, 300, 500, 512, 1000, 1024, 1200, 2000, 2048)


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
    """On the stamps' clock, between the losses."""
    taken: np.ndarray
    """When each sample was taken, on the stamps' clock."""
    positions: np.ndarray
    """Each sample's place on a regular grid that leaves room for the losses."""

    @classmethod
    def counted(cls, positions: np.ndarray, rate_hz: float) -> "Timing":
        return cls(rate_hz, positions / rate_hz, positions)

    def place(self, stamps: np.ndarray) -> np.ndarray:
        """Where other events fall on that grid. It goes on past both ends."""
        taken = np.maximum.accumulate(self.taken)
        inside = np.clip(stamps, taken[0], taken[-1])
        beyond = (stamps - inside) * self.rate_hz
        return np.asarray(np.interp(inside, taken, self.positions) + beyond)


def date_samples(
    stamps: np.ndarray,
    declared_hz: float,
    given_hz: float | None,
    origin: str,
    counted: np.ndarray | None = None,
    signal: Signal | None = None,
) -> tuple[Timing, float]:
    """A file's timing and its rate. `counted` are the losses that its sample counter shows."""
    stated = given_hz or declared_hz
    if counted is not None:  # those samples count as if they had come with the next one
        counted = counted * (counted < 10_000)  # the stamps show whether it was more than a glitch
        stamps, signal = np.repeat(stamps, counted + 1), None
    if not (step := rough_step(stamps)) and not stated:
        raise SwpcError(f"{origin}: it declares no rate, and its stamps stand still; give --rate")
    hummed = _rates_by_hum(signal, step) if signal is not None and step and not given_hz else []
    guess = _likely_rate(stamps, 1 / step, hummed) if step else stated
    tolerance = max(_SAME_RATE, 0.25 * stated / len(stamps))
    if counted is not None and guess * step > 1 + _SAME_RATE:  # no loss explains the slowness
        guess = 1 / step
    timing = time_samples(stamps, stated or guess, bool(given_hz))
    if stated and (abs(timing.rate_hz / stated - 1) > tolerance or counted is not None):
        timing = time_samples(stamps, guess)
    if hummed and (slow_hz := _slow_clock(stamps, timing, hummed)):
        timing = time_samples(stamps, slow_hz, given=True)
    usual = min(_USUAL_HZ, key=lambda hz: abs(hz - timing.rate_hz))
    rate = float(usual if abs(usual / timing.rate_hz - 1) < DRIFT else f"{timing.rate_hz:.4g}")
    if stated and abs((ratio := timing.rate_hz / stated) - 1) > tolerance:
        rate = rate if not given_hz and _BELIEVABLE[0] < ratio < _BELIEVABLE[1] else stated
        log.warning(
            f"{origin}: {'--rate is' if given_hz else 'it declares'} {stated:g} Hz, but samples "
            f"came at {timing.rate_hz:.1f} Hz; taking {rate:g} Hz"
        )
    elif stated:
        rate = stated
    elif rate * step > 1 + _NEAR:
        log.warning(f"{origin}: taking {rate:g} Hz, with many samples lost; --rate gives another")
    if counted is not None:
        rows = np.cumsum(counted + 1) - 1
        more = np.diff(timing.positions[rows] - rows, prepend=0)
        positions = rows + np.cumsum(more * (more > _UNCOUNTED_S * rate))
        timing = replace(timing, taken=timing.taken[rows], positions=positions)
    return timing, rate


def _rates_by_hum(signal: Signal, step: float) -> list[float]:
    """The rates at which the signal's sharpest line would be 50 or 60 Hz; none without a line."""
    values = np.nan_to_num(signal[:32, :30_000].astype(float)).clip(-1e30, 1e30)
    cycles, power = welch(values, nperseg=min(max(round(4 / step), 2), values.shape[1]))
    heights = power / (median_filter(power, (1, 41)) + 1e-300)
    heights *= (cycles > 50 * (1 - _MOST_LOST) * step) & (cycles < 63 * step)
    lines = cycles[heights.argmax(axis=1)][heights.max(axis=1) > 5]
    return [mains_hz / median_low(lines) for mains_hz in (50, 60) if len(lines)]


def _likely_rate(stamps: np.ndarray, came_hz: float, hummed: list[float]) -> float:
    """A usual rate that the stamps' steps or the hum show, or else the lowest that can be."""
    usual = [float(hz) for hz in _USUAL_HZ if hz > 0.985 * came_hz] or [came_hz]
    steps = np.nan_to_num(np.diff(stamps))
    even = steps[np.abs(steps - np.median(steps)) < 0.55 * np.median(steps)]
    for shown_hz in [1 / even.mean(), *hummed] if len(even) > 0.6 * len(steps) else hummed:
        nearest = usual[np.abs(np.subtract(usual, shown_hz)).argmin()]
        if abs(nearest / shown_hz - 1) < _SAME_RATE and nearest * (1 - _MOST_LOST) < came_hz:
            return nearest
    return usual[0]


def _slow_clock(stamps: np.ndarray, timing: Timing, hummed: list[float]) -> float:
    """The hum's rate, if stamps are too late to show each loss and it shows none. Otherwise 0."""
    came_hz = timing.rate_hz / np.diff(timing.positions).clip(max=timing.rate_hz).mean()
    rate_hz = min(hummed, key=lambda hz: abs(hz - timing.rate_hz))
    late = np.mean((stamps - timing.taken) * timing.rate_hz > 0.5) > 0.25
    slow = came_hz < (1 - _SAME_RATE) * timing.rate_hz
    return rate_hz if late and slow and abs(rate_hz / came_hz - 1) < DRIFT else 0.0


def counted_losses(counter: np.ndarray) -> np.ndarray | None:
    """How many samples a counter shows to be lost before each one. None if it shows nothing.

    It may go round, count in steps, and give its number to several samples.
    """
    starts = np.flatnonzero(np.diff(counter, prepend=np.nan) != 0)
    lengths, steps = np.diff(starts, append=len(counter)), np.diff(counter[starts])
    if not np.isfinite(counter).all() or not (steps > 0).any() or np.median(lengths) > 32:
        return None
    step, repeats = np.quantile(steps[steps > 0], 0.25, method="lower"), np.median(lengths)
    if step < 1 or not 0.4 < np.mean(steps == step) < 1:  # no counter, or the rows' numbers
        return None
    values, number = np.unique(counter[starts], return_inverse=True)
    sizes = np.diff(values, append=values[-1] + step) / step * repeats
    if (steps < 0).sum() > 2 and sizes[0] > 50 * repeats:  # a Ganglion's goes 0, 101, 101, 102…
        sizes[0] = np.median(lengths[number == 0])
    places = (np.cumsum(sizes) - sizes)[number]
    ahead = np.diff(places) % sizes.sum()
    ahead[(steps < 0) & (len(values) > 256)] = 0  # such a counter started anew
    lost = np.zeros(len(counter), np.int64)
    lost[starts[1:]] = (ahead - lengths[:-1] + 0.4).clip(0)
    return lost


def rough_step(stamps: np.ndarray) -> float:
    """The usual step, over spans long enough to hold several bursts. 0 if they don't advance."""
    lag = min(len(stamps) // 4, 1024) or 1
    known = stamps[np.isfinite(stamps)]
    steps = np.diff(known, prepend=known[:1])
    # A clock may start anew with each trial.
    elapsed = np.where(steps < -0.2 * np.abs(known - known[:1]).max(initial=0), 0, steps).cumsum()
    spans = elapsed[lag:] - elapsed[:-lag]
    return float(np.median(spans[spans > 0]) / lag) if (spans > 0).any() else 0.0


def time_samples(stamps: np.ndarray, rate_hz: float, given: bool = False) -> Timing:
    """Date a whole recording. Where its clock was set back, one sample counts as missing."""
    stamps = _without_strays(stamps)
    pieces = np.split(stamps, set_backs(stamps, 1 / rate_hz))
    pace = measure_pace(max(pieces, key=len), rate_hz, given)
    taken: list[np.ndarray] = []
    lost = []
    for piece in pieces:
        times, missing, proven = find_losses(piece, pace)
        # The end may cut a burst short.
        missing[proven:] *= missing[proven:] * pace.period_s > 2 * pace.burst_s + pace.jitter_s
        missing[0] = bool(taken)
        taken.append(times)
        lost.append(missing)
    return Timing(1 / pace.period_s, np.concatenate(taken), np.cumsum(np.concatenate(lost) + 1) - 1)


def _without_strays(stamps: np.ndarray) -> np.ndarray:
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
    which a loss is not proven yet, or else the number of samples.

    Losses that are each smaller than the jitter add up, until together they exceed it.
    """
    taken, prompt = _envelope(stamps, pace.period_s)
    ahead = stamps[prompt] - prompt * pace.period_s
    lost, proven = np.zeros(len(stamps), np.int64), len(stamps)
    lowest, since = np.inf, 0
    for at, gained in enumerate((ahead - prompt * pace.period_s * DRIFT).tolist()):
        if gained > lowest + pace.jitter_s:
            first = int(prompt[at - 1]) + 1
            lost[first] = min(max(round((ahead[at] - ahead[since]) / pace.period_s), 1), 10**15)
            proven = min(proven, first) if stamps[prompt[at]] > stamps[-1] - CONFIRM_S else proven
        elif gained > lowest:
            continue
        lowest, since = gained, at
    return taken, lost, proven


def _envelope(stamps: np.ndarray, period: float) -> tuple[np.ndarray, np.ndarray]:
    """The latest time that each sample can have been taken, and the samples stamped just then."""
    ahead = stamps - np.arange(len(stamps)) * (period * (1 - DRIFT))
    floor = np.minimum.accumulate(ahead[::-1])[::-1]
    return stamps - (ahead - floor), np.flatnonzero(ahead == floor)


def measure_pace(stamps: np.ndarray, rate_hz: float, given: bool = False) -> Pace:
    """The stamps' own pace if it can be a clock's, or else that of `rate_hz`.

    If the user has `given` that rate, a steady lack of samples proves no other.
    """
    period, steady = _usual_period(stamps, rate_hz)
    steps, share = np.diff(stamps, append=stamps[-1] + period), 1 / (period * rate_hz)
    # The last sample of each burst; all samples, if they came one by one.
    ends = np.flatnonzero(steps >= min(0.9 * min(period, 1 / rate_hz), steps.max()))
    if abs(share - 1) < _NEAR + 0.3 * rate_hz / len(stamps):
        is_clock = steady
    elif not 1 - _MOST_LOST < share < 1 or abs(np.median(steps) / period - 1) < 0.01:
        is_clock = True  # too many would be lost, or the stamps leave no holes
    else:  # a slow clock delays every burst, and a loss only the next
        each = np.median(np.diff(stamps[ends]) / np.diff(ends)) if len(ends) > 1 else 0
        usual = any(abs(period * rate - 1) < DRIFT for rate in _USUAL_HZ)
        is_clock = steady and not given and (usual or abs(each / period - 1) < 0.015)
    period = period if is_clock else 1 / rate_hz
    late_s = stamps - _envelope(stamps, period)[0]
    usual_s, high_s = np.quantile(late_s[ends], [0.75, 0.9])
    jitter_s = 0.0 if high_s < period / 50 else float(np.clip(2.5 * usual_s, *JITTER_S))
    return Pace(period, max(jitter_s, period / 2), 1.33 * float(np.quantile(late_s, 0.75)))


def _usual_period(stamps: np.ndarray, rate_hz: float) -> tuple[float, bool]:
    """The period from each window's promptest stamp to the next one's, and whether it is steady.

    The windows are long enough to hold a whole burst, and so short that few hold a rare loss.
    """
    size = min(round(np.clip(len(stamps) / 8, rate_hz / 2, 2 * rate_hz)), len(stamps) // 2)
    if not size:
        return 1 / rate_hz, False
    period, count = 1 / rate_hz, np.arange(len(stamps) // size * size)
    for _ in range(3):  # which stamp is the promptest depends on the period
        gains_s = np.diff((stamps[: len(count)] - count * period).reshape(-1, size).min(axis=1))
        off_s = np.abs(gains_s - np.quantile(gains_s, 0.5, method="lower"))
        spread_s = np.quantile(off_s, 0.4)
        period += float(gains_s[off_s <= max(3 * _STEADY_S, 3 * spread_s)].mean()) / size
    return (period, spread_s < _STEADY_S) if period * rate_hz > 1e-3 else (1 / rate_hz, False)
