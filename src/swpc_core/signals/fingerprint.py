"""Recognise a recording by its content, though it was renamed, saved anew, cut or rescaled.

A fingerprint is where one filtered channel bends up and where down, for a few seconds: a bit for
every second sample. It holds no name, date or amplitude.
"""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy import signal as dsp

from swpc_core.signals.channels import around_motor_cortex
from swpc_core.signals.streams import Stream

Fingerprint = tuple[str, str]
"""A channel's name, and the bits in hexadecimal."""

BITS, STRIDE = 512, 2
CHANNELS = 3
"""They take turns, so that a copy is found though one is dead or missing."""
EVERY_S, MOST = 20, 12
FINER = 2
"""A copy that was cut before resampling lies between our samples, so the search is this much
finer."""
STANDS_OUT = 0.6
"""A match lies this far from the usual best correlation to a perfect one. A steady rhythm
correlates well with any other, but then it does so in many places."""


def fingerprints(streams: Iterable[Stream]) -> tuple[Fingerprint, ...]:
    found = []
    for stream in streams:
        rows = around_motor_cortex(stream.channels, CHANNELS)
        length = BITS * STRIDE + 2
        room = len(stream.usable) - length
        count = min(int(room / stream.sfreq / EVERY_S) + 1, MOST) if room >= 0 else 0
        for number in range(count):
            row, start = rows[number % len(rows)], room * (2 * number + 1) // (2 * count)
            bends = np.diff(stream.signal[row, start : start + length], 2)[::STRIDE]
            found.append((stream.channels[row], np.packbits(bends > 0).tobytes().hex()))
    return tuple(found)


def is_copy(stream: Stream, known: Sequence[Fingerprint]) -> bool:
    """Whether the stream holds any of these stretches. It must be filtered as they were."""
    for row, channel in enumerate(stream.channels):
        if wanted := [bits for name, bits in known if name == channel]:
            bends = np.sign(dsp.resample_poly(np.diff(stream.signal[row], 2), FINER, 1))
            if any(_holds(bends, bits) for bits in wanted):
                return True
    return False


def _holds(bends: np.ndarray, bits: str) -> bool:
    signs = 2.0 * np.unpackbits(np.frombuffer(bytes.fromhex(bits), np.uint8)) - 1
    template = np.zeros(len(signs) * STRIDE * FINER, np.float32)
    template[:: STRIDE * FINER] = (signs - signs.mean()) / len(signs)
    if len(bends) < len(template):
        return False
    match = np.abs(dsp.oaconvolve(bends, template[::-1], "valid"))
    usual = np.quantile(match, 0.99)
    return bool(match.max() > usual + STANDS_OUT * (1 - usual))
