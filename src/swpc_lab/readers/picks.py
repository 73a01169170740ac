"""Tell EEG from the other channels, by their types, their names and their behaviour."""

import logging
import re
from collections.abc import Callable, Sequence
from itertools import groupby

from swpc_core.errors import SwpcError
from swpc_core.signals.channels import among, canonical, match_channels
from swpc_lab.readers.behaviour import COUNTS, FAINT, FLAT, RAILED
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
_UNICORN_CHANNELS, _UNICORN_COUNTER, _UNICORN_MOTION = 17, 15, range(8, 14)

Observe = Callable[[Sequence[int]], list[str]]
"""For each of these channels, how it behaves unlike EEG, or ""."""

log = logging.getLogger("swpc_core")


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
    if kind in ("stim", "trigger", "marker"):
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
            types = [_type(new.get(row), kind) for row, kind in enumerate(kinds)]
            return [new.get(row, name) for row, name in enumerate(names)], types
    raise SwpcError(
        f"{origin}: it has {len(names)} channels, {len(eeg)} of them EEG, "
        f"but {len(given)} names were given"
    )


def _type(new_name: str | None, declared: str) -> str:
    if new_name is None:
        return "misc" if declared == "eeg" else declared
    return "eeg" if _ELECTRODE.fullmatch(canonical(new_name)) else declared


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
        raise SwpcError(f"{origin}: no EEG channel among {', '.join(names)}; name those to use")
    return picks, {row: why or "not chosen" for row, why in enumerate(reasons) if row not in picks}


def _match(wanted: Sequence[str], names: Sequence[str], origin: str) -> list[int]:
    try:
        return match_channels(wanted, names, origin)
    except SwpcError as error:
        if any(_ELECTRODE.fullmatch(canonical(name)) for name in names):
            raise
        raise SwpcError(f"{error}; --channel-names gives them other names") from None
