"""What each channel holds, by its type, its name and its behaviour: EEG, markers or neither.

EEG has an amplitude of 1 to 100 µV. Mistaking volts for µV, or the reverse, is a factor of a
million, which nothing else explains, so it is undone. A factor of a thousand could be a faulty
amplifier too: it is left for the decoder to report.
"""

import re
import warnings
from collections.abc import Callable, Sequence
from itertools import groupby

import numpy as np
from scipy.signal import periodogram

from swpc_core.errors import SwpcError, log
from swpc_core.signals.channels import among, canonical, match_channels
from swpc_core.signals.recording import Signal, excerpts
from swpc_lab.quality.limits import LIMITS
from swpc_lab.readers.content import ReadOptions

TRIGGER = "markers"
_AUXILIARY = "auxiliary input"
_ELECTRODE = re.compile(
    r"(N|FP|AF[PF]?|F[FCT]?[CT]?|C[CP]?P?|T[TP]?P?|P[PO]?O?|OI?|I|A|M)(\d\d?H?|Z)"
)
_NUMBERED = re.compile(r"(C[HO][A-Z]*)?[-#]?\d+")
_BY_NAME = {
    TRIGGER: r"(STIM?|TRI?G|TRIGGER|STATUS|MARKER|EVENT)S?(CHANNEL|VALUE(INT)?|HARDWARE)?-?\d*",
    "eye, heart or muscle": r".*(EOG|ECG|EKG|EMG).*",
    "counter or clock": r".*(TIMESTAMP|COUNTER|INDEX).*|(PACKET|PACKAGE|SAMPL|TIME|EPOCH|SEQ).*",
    "battery": r"BAT(T.*)?",
    "motion": r"(ACC|GYR|MAG|MOT[AGMQ]|MOTION|QUAT).*|[AG]?[XYZ](DIR)?|Q[0-3]",
    "contact quality": r"(RAW)?[CE]Q.*|.*(QUALITY|IMPEDANCE).*|(CONTACT|HSI).*",
    "the device's state": r"(VALID|INTERPOLATED|MARKER|FWBUFFER|FWCLOCK|RSSI|HEADBAND).*",
    "computed from the EEG": r"(POW|PM|DELTA|THETA|ALPHA|BETA|GAMMA|ATTENTION|MEDITATION)[A-Z].*",
    "other sensor": r"(RESP|GSR|EDA|PPG|PLET|SPO2|SAO2|TEMP(?!OR)|PHOTO|PULSE|AUDIO|LIGHT).*",
    _AUXILIARY: r"(EXG|MISC|ERG|ANALOG|DIGITAL|OTHER|NOTUSED).*|(LEFT|RIGHT)?AUX.*",
}
NO_MARKERS = set(_BY_NAME) - {TRIGGER, "motion", "other sensor", _AUXILIARY}
"""Channels of these kinds may move in steps, but people don't put markers there."""
_UNICORN_CHANNELS, _UNICORN_COUNTER, _UNICORN_MOTION = 17, 15, range(8, 14)

Observe = Callable[[Sequence[int]], list[str]]
"""For each of these channels, how it behaves unlike EEG, or ""."""
FLAT = "never changes"
RAILED = "stays at its limit, like an electrode that is off"
COUNTS = "counts, like a counter or a clock"
STEPS = "moves in steps, like a battery, a switch or contact quality"
FAINT = "too faint or too slow for EEG, like a motion sensor"
_BAND_HZ = 8, 30
_FAINT_UV = 0.7
_FAINT_SHARE = 0.15
_FEW_VALUES = 8
_TOO_LARGE_UV = 3e5
_TOO_SMALL_UV = 3e-4
_PROBES = 100
_MICROVOLTS = {
    "v": 1e6, "volt": 1e6, "0": 1e6,
    "mv": 1e3, "millivolt": 1e3, "-3": 1e3,
    "nv": 1e-3, "nanovolt": 1e-3, "-9": 1e-3,
}  # fmt: skip
_BIOSEMI_INPUTS = 0xFFFF  # the higher bits of Status report the amplifier's state
_UPPER_INPUTS = 0xFF00


def by_description(names: Sequence[str], kinds: Sequence[str]) -> list[str]:
    """Why each channel is not EEG, or "". `kinds` are the declared types, in lower case."""
    reasons = [_described(canonical(name), kind) for name, kind in zip(names, kinds, strict=True)]
    found = list(zip(map(canonical, names), reasons, strict=True))
    exg = [key.startswith("EXG") and reason == _AUXILIARY for key, reason in found]
    others = [key for key, reason in found if not reason]
    # BioSemi's EXG inputs are extras. OpenBCI has no others, though people add a column or two.
    if len(others) < sum(exg) and not any(map(_ELECTRODE.fullmatch, others)):
        return ["" if is_exg else reason for is_exg, reason in zip(exg, reasons, strict=True)]
    return reasons


def _described(name: str, kind: str) -> str:
    if kind in ("stim", "trig", "trigger", "marker"):
        return TRIGGER
    reason = next((why for why, pattern in _BY_NAME.items() if re.fullmatch(pattern, name)), "")
    return reason or ("" if kind in ("eeg", "exg") else f"of type {kind}")


def by_behaviour(names: Sequence[str], described: Sequence[str], observe: Observe) -> list[str]:
    """Add to the reasons. A channel with an electrode's name is EEG, even if it is dead."""
    reasons, keys = list(described), [canonical(name) for name in names]
    rows = [row for row, reason in enumerate(reasons) if not reason]
    if all(_ELECTRODE.fullmatch(keys[row]) for row in rows):
        return reasons
    seen = observe(rows)
    if all(reason == FLAT for reason in seen):  # the amplifier was off, which others report
        return reasons
    for row, reason in zip(rows, seen, strict=True):
        reasons[row] = "" if _ELECTRODE.fullmatch(keys[row]) else reason
    if all(_NUMBERED.fullmatch(key) for key in keys):
        for row in _set_apart(reasons):
            reasons[row] = reasons[row] or "lies among the other sensors"
    return reasons


def _set_apart(reasons: list[str]) -> Sequence[int]:
    """Amplifiers send their electrodes side by side, so a few lively channels beyond other
    sensors are sensors too. Dead electrodes, and a lone faint one, separate nothing."""
    unicorn = len(reasons) == _UNICORN_CHANNELS and reasons[_UNICORN_COUNTER] == COUNTS
    if unicorn and all(reasons[_UNICORN_MOTION.stop :]):  # battery, counter and validation
        return _UNICORN_MOTION
    padded = ["", *reasons, ""]
    inside = [
        reason in ("", FLAT, RAILED)
        or (reason == FAINT and padded[row : row + 3].count(FAINT) == 1)
        for row, reason in enumerate(reasons)
    ]
    groups = [list(rows) for _, rows in groupby(range(len(reasons)), inside.__getitem__)]
    lively = [[row for row in rows if not reasons[row]] for rows in groups]
    electrodes = max(lively, key=len)
    return [row for rows in lively if rows is not electrodes and len(rows) <= 3 for row in rows]


def rename(
    names: Sequence[str], kinds: Sequence[str], given: Sequence[str], observe: Observe, origin: str
) -> tuple[list[str], list[str]]:
    """The names and types, with the user's names for all the channels or just the electrodes."""
    described = by_description(names, kinds)
    eeg = [row for row, why in enumerate(by_behaviour(names, described, observe)) if not why]
    likely = [row for row, why in enumerate(described) if not why]
    with_dead = [row for row in likely if eeg and eeg[0] <= row <= eeg[-1]]
    electrodes = [key for key in map(canonical, given) if _ELECTRODE.fullmatch(key)]
    if len(set(electrodes)) < len(electrodes):
        raise SwpcError(f"{origin}: an electrode is named twice in {', '.join(given)}")
    for rows in (range(len(names)), likely, with_dead, eeg):
        if len(rows) == len(given):
            new = dict(zip(rows, given, strict=True))
            types = ["misc" if kind == "eeg" else kind for kind in kinds]
            for row, name in new.items():
                types[row] = "eeg" if _ELECTRODE.fullmatch(canonical(name)) else kinds[row]
            return [new.get(row, name) for row, name in enumerate(names)], types
    raise SwpcError(
        f"{origin}: it has {len(names)} channels, {len(eeg)} of them EEG, "
        f"but {len(given)} names were given"
    )


def pick_channels(
    names: Sequence[str], kinds: Sequence[str], options: ReadOptions, observe: Observe, origin: str
) -> tuple[list[int], dict[int, str]]:
    """The positions of the channels to read, and why each other one is left out."""
    described = by_description(names, kinds)
    if options.channels:
        there = among(options.channels, names) if options.optional else []
        reasons, picks = described, _match(there or options.channels, names, origin)
    else:
        reasons = by_behaviour(names, described, observe)
        picks = [row for row, reason in enumerate(reasons) if not reason]
    if odd := [name for name, a, b in zip(names, described, reasons, strict=True) if a != b]:
        log.warning(
            f"{origin}: leaving out channel {', '.join(odd)}, unlike EEG; `swpc inspect` says why"
        )
    excluded = _match(options.exclude, names, origin)
    picks = [row for row in picks if row not in excluded]
    if not picks:
        raise SwpcError(
            f"{origin}: no EEG channel among {', '.join(names)}; --channels or --electrodes "
            "names those to use"
        )
    return picks, {row: why or "not chosen" for row, why in enumerate(reasons) if row not in picks}


def _match(wanted: Sequence[str], names: Sequence[str], origin: str) -> list[int]:
    try:
        return match_channels(wanted, names, origin)
    except SwpcError as error:
        if any(_ELECTRODE.fullmatch(canonical(name)) for name in names):
            raise
        raise SwpcError(f"{error}; --channel-names gives them other names") from None


def unlike_eeg(pieces: np.ndarray, sfreq: float) -> list[str]:
    """For each channel of (pieces, channels, samples) in µV, what sets it apart, or ""."""
    pieces = np.where(np.abs(pieces) < 1e30, pieces, np.nan)
    changing = np.abs(np.diff(pieces)) > 0
    live = changing.any(axis=(1, 2))  # elsewhere the whole amplifier was silent
    if not live.any():
        return [FLAT] * pieces.shape[1]
    reasons = [_pattern(channel) for channel in pieces[live].swapaxes(0, 1)]
    rows = [row for row, reason in enumerate(reasons) if not reason]
    if rows:
        sizes = np.array([_band_size(pieces[changing[:, r].any(axis=1), r], sfreq) for r in rows])
        usual = np.quantile(sizes, 0.75)
        limit = min(_FAINT_SHARE * usual, _FAINT_UV / unit_factor(usual))
        for row in np.array(rows)[sizes < limit]:
            reasons[row] = FAINT
    return reasons


def _pattern(pieces: np.ndarray) -> str:
    steps, values = np.diff(pieces), np.unique(pieces[np.isfinite(pieces)])
    moving = np.abs(steps) > 0
    moves = steps[moving]
    if len(values) < 2 or not np.isfinite(steps).any():
        return FLAT
    if moving.mean(axis=1).max() < 0.3 or len(values) <= _FEW_VALUES:
        limit = np.abs(values).max()
        railed = limit > LIMITS.railed_uv and np.mean(np.abs(pieces) == limit) > 0.25
        return RAILED if railed else STEPS
    return COUNTS if max(np.mean(moves > 0), np.mean(moves < 0)) > 0.9 else ""


def _band_size(pieces: np.ndarray, sfreq: float) -> float:
    """The usual RMS in the motor band, which drift and mains don't reach."""
    pieces = pieces[np.isfinite(pieces).all(axis=1)]
    if not len(pieces):
        return 0.0
    hz, density = periodogram(pieces, sfreq, "hann", detrend="linear")
    band = (hz >= _BAND_HZ[0]) & (hz <= _BAND_HZ[1])
    return float(np.sqrt(np.median(density[:, band].sum(axis=1)) * hz[1]))


def microvolts_per(unit: str | None) -> float:
    """The size of an LSL unit: a name, or a power of ten. By LSL's convention the default is µV."""
    return _MICROVOLTS.get((unit or "").strip().lower().removesuffix("s"), 1.0)


def amplitude(signal: Signal, sfreq: float) -> float:
    """The median standard deviation of a channel over a second; 0 if it is all flat or NaN."""
    pieces = excerpts(signal, max(round(sfreq), 2), _PROBES)
    with warnings.catch_warnings(action="ignore"):  # of pieces that are all missing
        # Without its maximum, a flat stretch is exactly zero whatever its offset.
        spreads = np.array([np.nanstd(p - np.nanmax(p, 1, keepdims=True), 1) for p in pieces])
    live = spreads[np.isfinite(spreads) & (spreads > 0)]
    return float(np.median(live)) if live.size else 0.0


def unit_factor(size: float) -> float:
    """The factor that undoes a mix-up of volts and µV in an amplitude said to be in µV, or 1."""
    return 1e-6 if size > _TOO_LARGE_UV else 1e6 if 0 < size < _TOO_SMALL_UV else 1.0


def unit_correction(signal: Signal, sfreq: float, origin: str, scale: float = 1.0) -> float:
    """That factor for a signal that the user multiplies by `scale`, with a note."""
    size = amplitude(signal, sfreq) * abs(scale)
    if (factor := unit_factor(size)) < 1:
        log.warning(f"{origin}: {size / 1e6:.2g} V is too large for EEG; taking the values as µV")
    elif factor > 1:
        log.warning(f"{origin}: {size:.2g} µV is too small for EEG; taking the values as volts")
    return factor


def trigger_onsets(values: np.ndarray, name: str, origin: str) -> list[tuple[int, str]]:
    """The sample and the code wherever the channel changes to a code above zero."""
    values = np.nan_to_num(values, posinf=0, neginf=0).clip(-(2**53), 2**53)
    if np.abs(values).max() < 0.5:  # codes that the format took for µV
        values = values * 1e6
    codes, biosemi = values.round().astype(np.int64), canonical(name) == "STATUS"
    whole = np.abs(values - codes).max() < 0.3  # EDF's scaling leaves codes a little off
    if biosemi:
        codes &= _BIOSEMI_INPUTS
    if not whole or _wanders(codes):
        log.warning(f"{origin}: '{name}' is an analogue signal, not codes, so it gives no markers")
        return []
    codes &= ~_idle_bits(codes, biosemi)
    onsets = np.flatnonzero((np.diff(codes, prepend=0) != 0) & (codes > 0))
    return [(int(at), str(codes[at])) for at in onsets]


def _wanders(codes: np.ndarray) -> bool:
    """Codes come now and then, and return to a resting value. Noise does neither."""
    changes = np.flatnonzero(np.diff(codes))
    if len(changes) < 50:
        return False
    restless = np.median(np.diff(changes)) <= 10 and np.mean(codes == np.median(codes)) < 0.5
    return bool(restless or len(changes) > 0.2 * len(codes))


def _idle_bits(codes: np.ndarray, biosemi: bool) -> int:
    """Inputs with nothing plugged in are held high throughout."""
    high = int(np.bitwise_and.reduce(codes[codes > 0])) if codes.max() > 0 else 0
    resting = np.mean(codes == high) > 0.5
    if high & _UPPER_INPUTS == _UPPER_INPUTS:
        return high if resting else _UPPER_INPUTS
    return high if biosemi and resting and high >= 128 else 0
