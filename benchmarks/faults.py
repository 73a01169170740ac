"""The default decoder under the faults of a real session, on PhysioNet's hand imagery.

Each subject's decoder is fitted on runs 4 and 8. It then gets the last minute of run 12 as a
lead-in, with a fault from 45 s on, and the run's two minutes of trials.
"""

import argparse
import logging
from collections import Counter, defaultdict
from pathlib import Path

import mne
import numpy as np

import swpc_core
from swpc_core.datasets.simulation import with_faults
from swpc_core.settings.datasets import Fault
from swpc_core.signals.channels import distances
from swpc_core.signals.recording import Cue, Recording

CLASSES = {"left": "T1", "right": "T2"}
RATE, LEAD_S, RUN_S, FAULT_S, BURST_S = 160, 60, 120, 45, 10


def faults(size_uv: float, motor: str, far: str) -> dict[str, list[Fault]]:
    """`size_uv` is the standard deviation of the raw EEG."""

    def fault(kind: str, *channels: str, length_s: float | None = None, times: float = 1) -> list:
        given = {"start_s": FAULT_S, "length_s": length_s, "noise_uv": times * size_uv}
        return [Fault(kind=kind, channels=channels, **given)]

    return {
        "None": [],
        "The first sample is far off": fault("first_sample"),
        "One sample at full scale": fault("spike", motor),
        "A motor electrode rails for 10 s": fault("railed", motor, length_s=BURST_S),
        **{
            f"Noise of {times} times the EEG for 10 s": fault(
                "noise", length_s=BURST_S, times=times
            )
            for times in (1, 2, 5, 20)
        },
        "The farthest electrode dies": fault("flat", far),
        "A motor electrode dies": fault("flat", motor),
        **{
            f"It gives noise of {times} times the EEG": fault("loose", motor, times=times)
            for times in (1, 3, 10)
        },
    }


def subject(folder: Path, number: int, channels: list[str]) -> tuple:
    """The decoder, the clean test signal with its lead-in, and the test run."""
    name = f"S{number:03d}"
    *train, test = (mne.io.read_raw(folder / name / f"{name}R{n:02d}.edf") for n in (4, 8, 12))
    decoder = swpc_core.fit(train, CLASSES, (0, 4), mains_hz=60, channels=channels)
    run = test.get_data(list(decoder.channels), units="uV")[:, : RUN_S * RATE]
    return decoder, np.hstack([run[:, -LEAD_S * RATE :], run]), test


def count(decoder: swpc_core.Decoder, signal: np.ndarray, test: mne.io.BaseRaw) -> Counter:
    sides = {marker: side for side, marker in CLASSES.items()}
    cues = [
        Cue(LEAD_S + note["onset"], 4.1, sides[note["description"]])
        for note in test.annotations
        if note["description"] in sides and note["onset"] < RUN_S - 5
    ]
    trace = decoder.trace(Recording("run", signal, RATE, decoder.channels))
    counts = Counter(blocked=(~trace.windows.outputs.usable).mean())
    answered = set()
    for command in trace.commands:
        cue = next((c for c in cues if 0 < command.time_s - c.onset_s <= 4.6), None)
        counts["during"] += FAULT_S < command.time_s <= FAULT_S + BURST_S + 1
        counts["false"] += cue is None and LEAD_S < command.time_s < LEAD_S + RUN_S - 4
        if cue and cue not in answered:
            answered.add(cue)
            counts["hits" if command.label == cue.label else "wrong"] += 1
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the one that holds S001, S002 …")
    parser.add_argument("--subjects", type=int, nargs="+", default=range(1, 17))
    parser.add_argument("--channels", nargs="+", default=[], help="the default is all 64")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    mne.set_log_level("error")
    logging.disable(logging.WARNING)
    rng, totals = np.random.default_rng(args.seed), defaultdict(Counter)
    for number in args.subjects:
        decoder, clean, test = subject(args.folder, number, args.channels)
        names, apart = decoder.channels, distances(("C3", "C4"), decoder.channels)
        motor, far = names[rng.choice(apart.argmin(axis=1))], names[apart.min(axis=0).argmax()]
        for name, each in faults(np.median(clean.std(axis=1)), motor, far).items():
            totals[name].update(count(decoder, with_faults(clean, RATE, names, each, rng), test))
    print("| Fault | Hits | Wrong | False | Commands at 45–56 s | Blocked % |\n|---|" + "--:|" * 5)
    for name, total in totals.items():
        counts = " | ".join(str(total[key]) for key in ("hits", "wrong", "false", "during"))
        print(f"| {name} | {counts} | {100 * total['blocked'] / len(args.subjects):.1f} |")


if __name__ == "__main__":
    main()
