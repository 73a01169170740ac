"""Turn a trigger channel into markers."""

import logging

import numpy as np

from swpc_core.signals.channels import canonical

_BIOSEMI_INPUTS = 0xFFFF  # the higher bits of Status report the amplifier's state
_UPPER_INPUTS = 0xFF00

log = logging.getLogger("swpc_core")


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
