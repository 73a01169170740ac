"""The largest inputs that are read. Each is checked before the bulk of a file is loaded."""

from pathlib import Path

from swpc_core.errors import SwpcError

MAX_RECORDING_BYTES = 32 * 10**9
MAX_TEXT_BYTES = 4 * 10**9
MAX_TABLE_BYTES = 50 * 10**6
MAX_CHANNELS = 2048
MAX_RATE_HZ = 100_000
MAX_HOURS = 72
MAX_VALUES = 4 * 10**9


def check_file(path: Path, max_bytes: int) -> None:
    """Refuse a file that is absent, empty or too large."""
    try:
        size = path.stat().st_size
    except FileNotFoundError:
        raise SwpcError(f"{path}: no such file") from None
    except OSError as error:
        raise SwpcError(f"{path}: cannot read it: {error.strerror}") from error
    if not path.is_file():
        raise SwpcError(f"{path}: a folder or a device, where a file is needed")
    if size == 0:
        raise SwpcError(f"{path}: the file is empty")
    if size > max_bytes:
        raise SwpcError(
            f"{path}: {size / 1e6:,.0f} MB is over the limit of {max_bytes / 1e6:,.0f} MB"
        )


def check_shape(n_channels: int, n_samples: int, sfreq: float, origin: str) -> None:
    """Refuse a signal that is empty or too large, from what its header says."""
    if n_channels > MAX_CHANNELS:
        raise SwpcError(f"{origin}: {n_channels} channels is over the limit of {MAX_CHANNELS}")
    if not 0 < sfreq <= MAX_RATE_HZ:
        raise SwpcError(f"{origin}: a rate of {sfreq:g} Hz is outside 0 to {MAX_RATE_HZ:,} Hz")
    if n_samples <= 0:
        raise SwpcError(f"{origin}: it holds no samples")
    if (hours := n_samples / sfreq / 3600) > MAX_HOURS:
        raise SwpcError(f"{origin}: {hours:,.1f} hours is over the limit of {MAX_HOURS}; split it")
    if n_channels * n_samples > MAX_VALUES:
        raise SwpcError(
            f"{origin}: {n_channels} channels of {n_samples:,} samples is over the limit of "
            f"{MAX_VALUES:,} values; split it, or choose fewer channels"
        )
