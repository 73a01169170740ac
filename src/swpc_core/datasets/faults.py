"""Put the faults of a real session into a signal."""

from collections.abc import Iterable, Sequence

import numpy as np

from swpc_core.settings.datasets import Fault
from swpc_core.signals.channels import match_channels

FULL_SCALE_UV = 187_500
"""That of an OpenBCI Cyton."""
FIRST_SAMPLE_UV = 25_000
"""Half of a usual DC offset."""


def with_faults(
    signal: np.ndarray,
    sfreq: float,
    channels: Sequence[str],
    faults: Iterable[Fault],
    rng: np.random.Generator,
    first: int = 0,
) -> np.ndarray:
    """A faulty copy of (channels, samples) in µV. For a chunk, `first` is its first sample."""
    signal = np.array(signal, np.float64)
    for fault in faults:
        rows = match_channels(fault.channels or channels, channels, "faults")
        start = 0 if fault.kind == "first_sample" else round(fault.start_s * sfreq)
        length = round(fault.length_s * sfreq) if fault.length_s else first + signal.shape[1]
        stop = start + (1 if fault.kind in ("spike", "first_sample") else length)
        part = rows, slice(max(start - first, 0), max(stop - first, 0))
        noise = rng.normal(0, fault.noise_uv, signal[part].shape)
        values: dict[str, np.ndarray | float] = {
            "flat": 0,
            "railed": FULL_SCALE_UV,
            "spike": FULL_SCALE_UV,
            "missing": np.nan,
            "loose": noise,
            "noise": signal[part] + noise,
            "first_sample": signal[part] + FIRST_SAMPLE_UV,
        }
        signal[part] = values[fault.kind]
    return signal
