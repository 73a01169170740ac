"""Training and decoding speed against braindecode's EEGNet, as ratios from one run.

Ours and the peer alternate in this process, on one thread. Ours is the workflow's own code.
Times are CPU time. Name rows, such as `refine`, to measure only those.
"""

import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from statistics import geometric_mean, median

import numpy as np
import torch
from peer import FORMATS, decode_peer, make_peer, refine_peer, train_peer
from synthetic import IMAGERY_S, STEP, Dataset, noise_stream, noise_task, seconds
from threadpoolctl import threadpool_limits

from swpc_core.fast import network as supervised
from swpc_core.fast.network import build
from swpc_core.fast.scorer import Scorer
from swpc_core.fast.shape import Shape, network_shape
from swpc_core.signals.windows import count_windows, score_stream
from swpc_core.steps.running import keep_freed_memory
from swpc_core.storage import write_json
from swpc_core.training.objectives.swpc import Classifier
from swpc_core.training.refine import refine

SHAPES = ((22, 125), (15, 128), (3, 125), (64, 160))
"""Channels and samples of a one-second window."""
TRIALS, STREAM_S, ROUNDS = 288, 600, 3
PEER_BATCHES = (16, 64, 256)

Work = Callable[[], object]


@dataclass(frozen=True)
class Result:
    ours_s: list[float]
    peer_s: list[float]
    flops: float

    @property
    def ratios(self) -> list[float]:
        return [peer / ours for ours, peer in zip(self.ours_s, self.peer_s, strict=True)]


def alternate(ours: Work, peer: Work, flops: float) -> Result:
    ours()
    rounds = [(median(seconds(ours) for _ in range(3)), seconds(peer)) for _ in range(ROUNDS)]
    return Result([pair[0] for pair in rounds], [pair[1] for pair in rounds], flops)


def best_of(trial: Callable[..., object], choices: list[tuple]) -> tuple:
    """The peer's fastest options, found on a small part of the work."""
    return min(choices, key=lambda choice: min(seconds(partial(trial, *choice)) for _ in range(2)))


def forward_flops(shape: Shape, new_samples: int) -> float:
    """Per window, as direct convolutions that mix and then filter each sample once."""
    first = new_samples * (shape.channels + shape.temporal_kernel)
    second = shape.pooled * (shape.separable_kernel + shape.separable_filters)
    return 2 * shape.maps * (first + second)


def training(channels: int, samples: int, seeds: int, epochs: int, ssl: bool = False) -> Result:
    task = noise_task(Dataset(channels, samples), TRIALS, seeds, epochs)
    shape = network_shape(task.settings.network, channels, samples, 2, samples)
    trials, targets = torch.randn(TRIALS, channels, IMAGERY_S * samples), torch.arange(TRIALS) % 2
    flops = forward_flops(shape, samples) * TRIALS * seeds * epochs
    layout = fastest_layout(shape)
    if ssl:
        ours = partial(refine, replace(task, start=supervised.fit(task)), Classifier, build)
        return alternate(
            ours, partial(refine_peer, shape, layout, trials, task.settings, seeds), 4 * flops
        )
    peer = partial(train_peer, shape, layout, trials, targets, seeds, epochs)
    return alternate(partial(supervised.fit, task), peer, 3 * flops)


@cache
def fastest_layout(shape: Shape) -> torch.memory_format:
    trials, targets = torch.randn(96, shape.channels, shape.samples), torch.arange(96) % 2
    trial = partial(train_peer, shape, trials=trials, targets=targets, seeds=1, epochs=1)
    return best_of(trial, [(layout,) for layout in FORMATS])[0]


def decoding(channels: int, samples: int) -> Result:
    (model,) = supervised.fit(noise_task(Dataset(channels, samples), 32, 1, 1))
    shape, stream = Shape(**model.info["shape"]), noise_stream(Dataset(channels, samples), STREAM_S)
    signal = torch.from_numpy(stream.signal)
    net, batch = best_of(
        lambda net, batch: decode_peer(
            net, signal[:, : samples + 255 * STEP], samples, STEP, batch
        ),
        [(make_peer(shape, layout).eval(), batch) for layout in FORMATS for batch in PEER_BATCHES],
    )
    return alternate(
        lambda: score_stream(Scorer(model, samples, STEP), stream, samples, STEP),
        partial(decode_peer, net, signal, samples, STEP, batch),
        forward_flops(shape, STEP) * count_windows(signal.shape[1], samples, STEP),
    )


def matmul_rate() -> float:
    """FLOP/s of a large float32 matrix product, in the faster of torch and NumPy."""
    matrix = np.ones((1024, 1024), np.float32)
    products = [partial(np.matmul, matrix, matrix), partial(torch.mm, *[torch.tensor(matrix)] * 2)]
    return 2 * 1024**3 / min(seconds(product) for product in products * 5)


def main() -> None:
    warnings.simplefilter("ignore")
    torch.set_num_threads(1)
    keep_freed_memory()  # as in every job; the peer gains from it too
    peak, ratios = matmul_rate(), {}
    print(f"Matrix product: {peak / 1e9:.0f} GFLOP/s. Medians of {ROUNDS} rounds (least to most).")
    rows = {
        "train": partial(training, seeds=5, epochs=2),
        "train one seed": partial(training, seeds=1, epochs=4),
        "refine": partial(training, seeds=5, epochs=4, ssl=True),
        "refine one seed": partial(training, seeds=1, epochs=4, ssl=True),
        "decode": decoding,
    }
    for name in sys.argv[1:] or rows:
        ratios[name] = found = {}
        for channels, samples in SHAPES:
            result, key = rows[name](channels, samples), f"{channels}x{samples}"
            found[key] = round(median(result.ratios), 2)
            print(
                f"{name} {key:>6}: ours {median(result.ours_s):6.3f} s, "
                f"peer {median(result.peer_s):6.2f} s, {found[key]:5.1f}× "
                f"({min(result.ratios):.1f} to {max(result.ratios):.1f}), "
                f"{result.flops / median(result.ours_s) / peak:.0%} of the matrix-product rate"
            )
        print(f"{name}: geometric mean {geometric_mean(found.values()):.1f}×", flush=True)
    write_json("results/speed.json", ratios)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
