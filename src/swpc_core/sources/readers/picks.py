"""Tell EEG from the other channels, in formats that don't say which is which."""

import re
from collections.abc import Sequence

import numpy as np

from swpc_core.data.channels import canonical, match_channels
from swpc_core.errors import SwpcError
from swpc_core.sources.readers.content import Marker, ReadOptions

_TRIGGER = re.compile(r"(STI|STIM|TRIG|TRG|TRIGGER|STATUS|MARKER|EVENT)S?-?\d*")
_NOT_EEG = re.compile(
    r".*(EOG|ECG|EKG|EMG).*|(EXG|AUX|MISC|ACC|GYRO|RESP|GSR|EDA|PPG|PLET|SPO2|SAO2|TEMP|ERG|"
    r"PHOTO|PULSE|BATTERY|COUNTER|PACKET|SAMPLE|TIME|VALIDATION).*"
)
_BIOSEMI_TRIGGER_BITS = 0xFFFF  # the higher bits of Status report the amplifier's state


def is_trigger(name: str, kind: str) -> bool:
    return kind in ("stim", "trigger", "marker") or bool(_TRIGGER.fullmatch(canonical(name)))


def pick_channels(
    names: Sequence[str], kinds: Sequence[str], options: ReadOptions, origin: str
) -> list[int]:
    """The positions of the channels to read. `kinds` are the declared types, in lower case."""
    if options.channels:
        picks = match_channels(options.channels, names, origin)
    else:
        picks = [i for i, name in enumerate(names) if _is_eeg(name, kinds[i])]
    excluded = match_channels(options.exclude, names, origin)
    picks = [i for i in picks if i not in excluded]
    if not picks:
        raise SwpcError(f"{origin}: no EEG channel among {', '.join(names)}; name those to use")
    return picks


def _is_eeg(name: str, kind: str) -> bool:
    return kind == "eeg" and not is_trigger(name, kind) and not _NOT_EEG.fullmatch(canonical(name))


def trigger_markers(values: np.ndarray, times_s: np.ndarray, name: str = "") -> list[Marker]:
    """A marker wherever a trigger channel changes to a code above zero."""
    values = np.nan_to_num(values, posinf=0, neginf=0)
    if np.abs(values - values.round()).max(initial=0) > 0.1:  # an analogue channel has no codes
        return []
    codes = values.round().astype(np.int64)
    if canonical(name) == "STATUS":
        codes &= _BIOSEMI_TRIGGER_BITS
    onsets = np.flatnonzero((np.diff(codes, prepend=0) != 0) & (codes > 0))
    return [Marker(float(times_s[i]), 0.0, str(codes[i])) for i in onsets]
