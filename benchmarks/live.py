"""Latency and memory of live decoding, on synthetic EEG and one thread.

Latency runs from a chunk in hand to its decision, over the chunks that complete a window; the
others only filter, and would flatter the percentiles. The network's own delay is not part of it.
Exits with 1 if a target is missed.
"""

import argparse
import platform
import sys
import time
from collections.abc import Callable, Iterator

import mne
import numpy as np
import psutil
from threadpoolctl import threadpool_limits

import swpc_core
from swpc_lab.live.receiver import Amplifier, Connection

TARGET_P99_MS = 2.0
TARGET_GROWTH_MB = 2.0
MEMORY_CHUNK_S = 0.25
SHORT_TRAINING = {  # a model's speed doesn't depend on how well it was trained
    "training": {"min_steps": 0, "min_epochs": 3, "max_epochs": 3},
    "prescreener_ssl": {"epochs": 1},
    "classifier_ssl": {"epochs": 1},
    "calibration": {"folds": 2},
}


class Session:
    """A decoder behind a connection, as in `swpc live`."""

    def __init__(self, decoder, sfreq: float, names: list[str], origin: str) -> None:
        self.connection = Connection(Amplifier(sfreq, names, range(len(names)), False), origin)
        self.stream = decoder.stream(sfreq, names, origin)

    def feed(self, chunk: np.ndarray, stamps: np.ndarray, now: float) -> None:
        self.stream.push(self.connection.feed(chunk, stamps, now))


def synthetic_raw(sfreq: float) -> mne.io.RawArray:
    """100 s of noise on the 64 electrodes of a usual cap, with twelve cues."""
    names = mne.channels.make_standard_montage("biosemi64").ch_names
    volts = np.random.default_rng(0).normal(0, 1e-5, (len(names), round(100 * sfreq)))
    raw = mne.io.RawArray(volts, mne.create_info(names, sfreq, "eeg"), verbose="error")
    return raw.set_annotations(mne.Annotations(4 + 8 * np.arange(12), 0, ["1", "2"] * 6))


def chunks(raw: mne.io.RawArray, size: int, seconds: float) -> Iterator[tuple]:
    """The arguments of `Session.feed`, playing the recording round and round."""
    signal, sfreq = raw.get_data() * 1e6, raw.info["sfreq"]
    for start in range(0, round(seconds * sfreq), size):
        samples = np.arange(start, start + size)
        yield signal[:, samples % raw.n_times], samples / sfreq, samples[-1] / sfreq


def latencies_ms(
    session: Session, stream: Iterator[tuple], clock: Callable[[], float]
) -> np.ndarray:
    taken = []
    for arguments in stream:
        before, start = session.stream.latest, clock()
        session.feed(*arguments)
        elapsed = clock() - start
        session.connection.timeline.idle()
        if session.stream.latest is not before:
            taken.append(elapsed * 1e3)
    return np.array(taken)


def resident_mb(session: Session, stream: Iterator[tuple], seconds: float) -> list[float]:
    """Resident memory after each sixteenth of the stream."""
    process, readings = psutil.Process(), []
    for chunk, stamps, now in stream:
        session.feed(chunk, stamps, now)
        if now + MEMORY_CHUNK_S >= (len(readings) + 1) * seconds / 16:
            readings.append(process.memory_info().rss / 1e6)
    return readings


def measure(method: str, args: argparse.Namespace) -> bool:
    raw, seconds = synthetic_raw(args.rate), args.hours * 3600
    decoder = swpc_core.fit(raw, {"a": 1, "b": 2}, (0, 4), method=method, settings=SHORT_TRAINING)
    decoder = decoder.with_threshold(0)  # an open gate makes the most commands
    long, *timed = (
        Session(decoder, args.rate, raw.ch_names, "benchmark") for _ in range(1 + args.repeats)
    )
    with threadpool_limits(1):
        clock = time.thread_time if args.cpu_time else time.perf_counter
        repeats = [
            latencies_ms(s, chunks(raw, args.chunk, args.minutes * 60), clock) for s in timed
        ]
        taken = np.min(repeats, axis=0)
        memory = resident_mb(long, chunks(raw, round(MEMORY_CHUNK_S * args.rate), seconds), seconds)
    median, p99 = np.percentile(taken, [50, 99])
    growth = max(memory) - memory[0]
    print(
        f"| `{method}` | {len(taken)} | {median:.2f} | {p99:.2f} | {taken.max():.2f} "
        f"| {memory[0]:.0f} | {growth:.1f} |",
        flush=True,
    )
    return bool(p99 < TARGET_P99_MS and growth < TARGET_GROWTH_MB)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--methods", nargs="+", default=["swpc", "swpc_plus"])
    parser.add_argument("--rate", type=float, default=500, help="of the amplifier, in Hz")
    parser.add_argument("--chunk", type=int, default=16, help="samples per chunk, for latency")
    parser.add_argument("--minutes", type=float, default=10, help="of signal, for latency")
    parser.add_argument("--hours", type=float, default=8, help="of signal, for memory")
    about = "time each decision this often and keep the least, to discount a busy machine"
    parser.add_argument("--repeats", type=int, default=1, help=about)
    parser.add_argument("--cpu-time", action="store_true", help="leave out waiting for a core")
    args = parser.parse_args()
    print(
        f"64 channels at {args.rate:g} Hz in chunks of {args.chunk}; memory over {args.hours:g} h; "
        f"{platform.machine()}, Python {platform.python_version()}\n"
    )
    print("| Method | Decisions | Median ms | p99 ms | Most ms | Memory MB | Growth MB |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    met = [measure(method, args) for method in args.methods]
    sys.exit(0 if all(met) else 1)


if __name__ == "__main__":
    main()
