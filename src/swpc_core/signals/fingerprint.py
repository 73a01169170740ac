"""Find signal that two recordings share, though one was renamed, converted, cut or re-referenced.

A fingerprint lists landmarks: the highest peaks in the differences between three channels, about
two a second. Each has its time, and the signs of the two seconds that follow, so it holds no
amplitude and no reference. A shared stretch shows as landmarks that agree, at one lag.

Decoder files keep fingerprints, so the way that they are taken never changes.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from swpc_core.errors import SwpcError
from swpc_core.signals.channels import among, around_motor_cortex, canonical, match_channels
from swpc_core.signals.recording import Recording, take_rows

Fingerprint = tuple[tuple[str, ...], str]
"""The channels that it is taken from, and its landmarks in hexadecimal."""

_LANDMARK = np.dtype([("ms", "<u4"), ("signs", "u1", 16)])
_BAND_HZ, _RATE, _BLOCK_S, _MARGIN_S = (7, 33), 512, 120, 4
_PEAK_WITHIN_S, _LINE_HZ = 0.75, 1
_AFTER = _RATE // 4 + np.arange(128) * (_RATE // 64)
"""The samples after a peak whose signs are kept. A click's own ringing is over by the first."""

_STANDS_OUT, _NEIGHBOURS = 0.45, 8
"""A match lies this far from a landmark's likeness to its neighbours to a perfect one. A steady
rhythm is like any other, but then it is like its neighbours too."""
_LAG_S, _GAP_S = 0.02, 20
_LEAST_MATCHES, _LEAST_S = 3, 2
"""A shared stretch has so many matches at one lag, over at least this long."""


class Shared(NamedTuple):
    """A stretch of one run that another holds too, `lag_s` later in its own time."""

    run: int
    other: int
    start_s: float
    stop_s: float
    lag_s: float


def fingerprints(runs: Sequence[Recording], channels: Sequence[str] = ()) -> list[Fingerprint]:
    """Unless `channels` are given, they are the first run's three nearest to motor cortex."""
    names = sorted(channels or runs[0].channels, key=canonical)
    chosen = tuple(names[row] for row in around_motor_cortex(names, 3))
    return [(chosen, b"".join(_landmarks(run, chosen)).hex()) for run in runs]


def _landmarks(run: Recording, channels: Sequence[str]) -> Iterator[bytes]:
    """Those of each pair of channels in turn."""
    rows = match_channels(among(channels, run.channels), run.channels, run.origin or run.name)
    signal, found = take_rows(run.signal, rows), []
    size, margin = (round(seconds * run.sfreq) for seconds in (_BLOCK_S, _MARGIN_S))
    for at in range(0, signal.shape[1] if rows else 0, size):
        first = max(at - margin, 0)
        steps = np.diff(np.asarray(signal[:, first : at + size + margin], float))
        steps[~np.isfinite(steps)] = 0
        pairs = [a - b for a, b in combinations(steps, 2)] or steps
        span = (at - first) / run.sfreq, (at + size - first) / run.sfreq
        found.append([_peaks(pair, run.sfreq, first / run.sfreq, *span) for pair in pairs])
    return (part.tobytes() for pair in zip(*found, strict=True) for part in pair)


def _peaks(
    steps: np.ndarray, sfreq: float, origin_s: float, from_s: float, to_s: float
) -> np.ndarray:
    """Filtering by the spectrum shifts no phase, and so gives one result at any sampling rate.

    It also flattens the spectrum's peaks, since a steady rhythm looks alike in any recording.
    """
    from scipy.ndimage import maximum_filter1d, uniform_filter1d  # comparing needs no SciPy

    count = round(len(steps) * _RATE / sfreq)
    if count <= _AFTER[-1] or not steps.any():
        return np.zeros(0, _LANDMARK)
    spectrum, hz = np.fft.rfft(steps), np.fft.rfftfreq(len(steps), 1 / sfreq)
    passed = np.sin(np.interp(hz, _BAND_HZ, (0, np.pi)))
    power = uniform_filter1d(np.abs(spectrum * passed) ** 2, round(_LINE_HZ / hz[1]) | 1)
    most = 2 * np.median(power[passed > 0.5])
    wave = np.fft.irfft(spectrum * passed * most / np.maximum(power, most), count)
    height = np.abs(wave)
    peaks = np.flatnonzero(height == maximum_filter1d(height, int(2 * _PEAK_WITHIN_S * _RATE) + 1))
    peaks = peaks[(peaks >= from_s * _RATE) & (peaks < min(to_s * _RATE, count - _AFTER[-1]))]
    moves = np.append(0, np.cumsum(steps != 0))[
        (peaks + _AFTER[[0, -1], None]) * len(steps) // count
    ]
    peaks = peaks[moves[1] - moves[0] > sfreq / 2]  # flat or lost signal tells nothing
    found = np.zeros(len(peaks), _LANDMARK)
    found["ms"] = np.round(1000 * (origin_s + peaks / _RATE))
    found["signs"] = np.packbits(wave[peaks[:, None] + _AFTER] * wave[peaks, None] > 0, axis=1)
    return found


def shared(
    prints: Sequence[Fingerprint], others: Sequence[Fingerprint] | None = None
) -> list[Shared]:
    """What these runs share with the `others`; or without those, with each other or themselves."""
    run, time_s, signs, bar = _unpacked(prints)
    other, other_s, other_signs, other_bar = _unpacked(prints if others is None else others)
    rows, matches = max(2**22 // max(len(other), 1), 64), [np.zeros((2, 0), int)]
    for at in range(0, len(run), rows):
        skipped = at if others is None else 0
        likeness = signs[at : at + rows] @ other_signs[skipped:].T
        i, j = np.divmod(np.flatnonzero(likeness > bar[at : at + rows, None]), likeness.shape[1])
        clear = likeness[i, j] > other_bar[j + skipped]
        matches.append(np.stack([i[clear] + at, j[clear] + skipped]))
    i, j = np.hstack(matches)
    if others is None:  # each pair once, and no moment with itself
        apart = (run[i] < other[j]) | ((run[i] == other[j]) & (other_s[j] - time_s[i] > _LEAST_S))
        i, j = i[apart], j[apart]
    return list(_stretches(np.column_stack([run[i], other[j], other_s[j] - time_s[i], time_s[i]])))


def _unpacked(prints: Sequence[Fingerprint]) -> tuple[np.ndarray, ...]:
    """Each landmark's run, time and signs, and the likeness that a match must exceed."""
    parts = [np.frombuffer(bytes.fromhex(text), _LANDMARK) for _, text in prints]
    landmarks = np.concatenate([np.zeros(0, _LANDMARK), *parts])
    signs = np.unpackbits(landmarks["signs"], axis=1) * np.float32(2) - 1
    runs, usual = np.repeat(np.arange(len(parts)), list(map(len, parts))), np.zeros(len(signs))
    for step in range(-_NEIGHBOURS, _NEIGHBOURS + 1):
        likeness = (signs * np.roll(signs, step, axis=0)).sum(axis=1)
        others = landmarks["ms"] != np.roll(landmarks["ms"], step)
        usual = np.maximum(usual, likeness * (others & (runs == np.roll(runs, step))))
    bar = usual + _STANDS_OUT * (len(_AFTER) - usual)
    return runs, landmarks["ms"] / 1000, signs, bar.astype(np.float32)


def _stretches(matches: np.ndarray) -> Iterator[Shared]:
    """`matches` has rows of a run, another run, a lag and a time."""
    matches = matches[np.lexsort(matches.T[::-1])]
    cuts = (np.abs(np.diff(matches[:, :3], axis=0)) > _LAG_S).any(axis=1)
    for group in np.split(matches, np.flatnonzero(cuts) + 1):
        if len(group) < _LEAST_MATCHES:
            continue
        run, other, lag_s, _ = group[len(group) // 2].tolist()
        times = np.sort(group[:, 3])
        for part in np.split(times, np.flatnonzero(np.diff(times) > _GAP_S) + 1):
            if len(part) >= _LEAST_MATCHES and part[-1] - part[0] >= _LEAST_S:
                yield Shared(int(run), int(other), part[0], part[-1] + _AFTER[-1] / _RATE, lag_s)


def refuse_repeats(prints: Sequence[Fingerprint], names: Iterable[str]) -> None:
    """Signal that is there twice would count twice, or be tested after it was trained on."""
    if found := shared(prints):
        longest, named = max(found, key=lambda each: each.stop_s - each.start_s), list(names)
        run, other, start_s, stop_s, lag_s = longest
        raise SwpcError(
            f"{named[other]}: its signal at {max(start_s + lag_s, 0):.0f}–{stop_s + lag_s:.0f} s "
            f"is the same as that {'' if run == other else f'of {named[run]} '}at "
            f"{start_s:.0f}–{stop_s:.0f} s. It would count twice, or be both trained and tested "
            "on; give each stretch only once"
        )
