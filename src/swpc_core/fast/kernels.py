"""The compiled loops of the stream scorer: what lies between its matrix products.

Arrays are (maps, time, windows). Windows come last, so each loop takes several at a time.
Nothing here checks its bounds: the caller must.
"""

import numpy as np
from numba import njit
from numpy import float32

from swpc_core.fast.compiling import compiled

_ARRAY = "float32[:, :, ::1]"


@njit(inline="always")
def _elu(x: float32) -> float32:
    """Within 1e-6. A call to the C library's `exp` would take one value at a time."""
    u = max(x, float32(-16)) * float32(1 / 16)
    series = float32(1 / 24) + u * float32(1 / 120)
    less_one = u * (float32(1) + u * (float32(1 / 2) + u * (float32(1 / 6) + u * series)))
    for _ in range(4):  # from exp(u) − 1 to exp(2u) − 1
        less_one *= less_one + float32(2)
    return x if x > 0 else less_one


@njit(inline="always")
def _add(total: np.ndarray, row: np.ndarray) -> None:
    for window in range(len(total)):
        total[window] += row[window]


@compiled(f"void({_ARRAY}, float32[::1], {_ARRAY}, int64)")
def elu_pool(x: np.ndarray, bias: np.ndarray, sums: np.ndarray, width: int) -> None:
    """Add ELU(x + bias) to `sums`, which has one row for every `width` rows of `x`."""
    maps, rows, windows = sums.shape
    for m in range(maps):
        shift = bias[m]
        for t in range(rows * width):
            row, total = x[m, t], sums[m, t // width]
            for window in range(windows):
                total[window] += _elu(row[window] + shift)


@compiled(f"void({_ARRAY}, {_ARRAY}, float32[::1], {_ARRAY}, int64, int64, int64)")
def overlap_elu_pool(
    whole: np.ndarray,
    part: np.ndarray,
    bias: np.ndarray,
    sums: np.ndarray,
    width: int,
    samples: int,
    step: int,
) -> None:
    """The same for the temporal convolution, put together from each step's response.

    Window w holds the steps from w on: some `whole` ones, and `part` of one more. Away from its
    zero-padded edges it has the values of window w + 1, one step earlier, so they are used again.
    """
    maps, rows, count = sums.shape
    kernel, steps = whole.shape[1] - step + 1, samples // step
    before, after = kernel // 2, (kernel - 1) // 2
    windows = whole.shape[2] - steps
    outputs = np.empty((rows * width, windows), float32)
    for m in range(maps):
        for t in range(rows * width):
            if before + step <= t < samples - after:
                later = (t - before) // step
                _add(sums[m, t // width], outputs[t - later * step, later:])
                continue
            row = outputs[t, : windows if before <= t < before + step else count]
            row.fill(bias[m])
            for k in range(max(t - before, 0) // step, min(t + after, samples - 1) // step + 1):
                _add(row, (whole if k < steps else part)[m, t + after - k * step, k:])
            for window in range(len(row)):
                row[window] = _elu(row[window])
            _add(sums[m, t // width], row)
