"""Write small files in BNCI's format, with a rhythm planted during each imagery period.

Class k (counted from 0) adds a cosine of `rhythm_hz(k)` to EEG channel k, from the cue to the end
of the imagery. The files fail the published checksums: run them with `download.verify` false.
"""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.io import savemat

NOISE_UV = 2.0
RHYTHM_UV = 30.0
EOG_UV = 500.0
"""The constant value of the EOG channels, which no loaded signal may hold."""


@dataclass(frozen=True)
class Protocol:
    code: str
    prefix: str
    sfreq: int
    eeg: int
    eog: int
    classes: tuple[str, ...]
    """As the files spell them."""
    cue_s: float
    """From the trial's start to its cue."""
    imagery_s: float
    cycle_s: tuple[float, float]
    """Range of the time from one trial's start to the next."""
    runs: tuple[int, int]
    """Runs with trials in the T and the E file."""
    lead_in_s: float
    """Before the first trial's start."""
    gap_s: float = 0
    """An unlabelled pause in the middle of each run."""
    has_flags: bool = True


_FOUR = ("left hand", "right hand", "feet", "tongue")
_001 = Protocol("001-2014", "A", 250, 22, 3, _FOUR, 2, 4, (7.6, 8.5), (6, 6), 1)
_002 = Protocol(
    "002-2014", "S", 512, 15, 0, ("right hand", "feet"), 3, 5, (10, 11), (5, 3), 6, has_flags=False
)
_004 = Protocol("004-2014", "B", 250, 3, 3, _FOUR[:2], 3, 4.5, (8.5, 10), (3, 2), 21, gap_s=30)
PROTOCOLS = {"MI1": _001, "MI2": _001, "MI3": _002, "MI4": _004}


@dataclass(frozen=True)
class PlantedRun:
    """What was written, in samples at the file's rate."""

    part: str
    cues: np.ndarray
    classes: np.ndarray
    flagged: np.ndarray
    n_samples: int
    imagery_s: float = 0


def rhythm_hz(number: int) -> float:
    return 11.0 + 4 * number


def file_path(root: Path, dataset: str, subject: int | str, side: str) -> Path:
    """Where MOABB looks for the "T" or "E" file when `MNE_DATA` is `root`."""
    protocol = PROTOCOLS[dataset]
    name = f"{protocol.prefix}{int(subject):02d}{side}.mat"
    return root / "MNE-bnci-data" / "~bci" / "database" / protocol.code / name


def write_subject(
    root: Path, dataset: str, subject: int | str, trials_per_run: int = 4
) -> list[PlantedRun]:
    """Write both files of a subject of MI1–MI4 into the cache `root`. MI1 and MI2 share theirs."""
    protocol = PROTOCOLS[dataset]
    rng = np.random.default_rng(int(subject))
    planted = []
    for side, part, count in zip("TE", ("train", "test"), protocol.runs, strict=True):
        runs = [_plan(protocol, part, trials_per_run, rng) for _ in range(count)]
        if protocol is _004 and side == "T":  # two sessions of screening
            runs[:2] = [replace(run, imagery_s=4) for run in runs[:2]]
        planted += runs
        if protocol is _001:  # the real files open with eye-movement runs that have no trials
            nothing = np.empty(0, dtype=int)
            runs = [PlantedRun(part, nothing, nothing, nothing, protocol.sfreq), *runs]
        path = file_path(root, dataset, subject, side)
        path.parent.mkdir(parents=True, exist_ok=True)
        structs = [_struct(protocol, run, rng) for run in runs]
        savemat(path, {"data": np.array([structs], dtype=object)})
    return planted


def _plan(protocol: Protocol, part: str, trials: int, rng: np.random.Generator) -> PlantedRun:
    steps_s = rng.uniform(*protocol.cycle_s, trials)
    steps_s[0] = protocol.lead_in_s + protocol.cue_s
    steps_s[trials // 2] += protocol.gap_s
    cues = np.round(np.cumsum(steps_s) * protocol.sfreq).astype(int)
    classes = rng.permutation(np.arange(trials) % len(protocol.classes))
    flagged = (rng.random(trials) < 0.25) & protocol.has_flags
    n_samples = cues[-1] + round((protocol.imagery_s + 2) * protocol.sfreq)
    return PlantedRun(part, cues, classes, flagged, n_samples, protocol.imagery_s)


def _struct(protocol: Protocol, run: PlantedRun, rng: np.random.Generator) -> dict:
    signal = NOISE_UV * rng.standard_normal((run.n_samples, protocol.eeg + protocol.eog))
    signal[:, protocol.eeg :] = EOG_UV
    times = np.arange(round(run.imagery_s * protocol.sfreq)) / protocol.sfreq
    for cue, number in zip(run.cues, run.classes, strict=True):
        rhythm = RHYTHM_UV * np.cos(2 * np.pi * rhythm_hz(number) * times)
        signal[cue : cue + len(times), number] += rhythm
    struct = {
        "X": signal,
        "trial": run.cues - round(protocol.cue_s * protocol.sfreq) + 1,
        "y": run.classes + 1,
        "fs": protocol.sfreq,
        "classes": np.array(protocol.classes, dtype=object),
    }
    if protocol.has_flags:
        struct |= {"artifacts": run.flagged.astype(np.uint8), "age": 25, "gender": "female"}
    return struct
