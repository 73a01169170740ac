"""How often the verdict says yes to noise: `python benchmarks/noise.py [SEEDS]`.

It judges the fit's own scores, which flatter most, and without the controls, which can only
withhold a yes. Asking for no net hits at all leaves the test against chance on its own.
"""

import logging
import sys
from collections import Counter

import mne
import numpy as np

import swpc_core
from swpc_lab.decoder.verdict import Goal, by_scores

TRIALS, RATE, CHANNELS = 20, 128, ["C3", "Cz", "C4", "Pz"]
PARADIGMS = {"switch": {"go": ["a", "b"]}, "two classes": {"left": "a", "right": "b"}}


def noise(seed: int) -> mne.io.RawArray:
    rng = np.random.default_rng(seed)
    onsets = np.cumsum(rng.uniform(8, 10, TRIALS))
    signal = rng.normal(0, 1e-5, (len(CHANNELS), round((onsets[-1] + 6) * RATE)))
    raw = mne.io.RawArray(signal, mne.create_info(CHANNELS, RATE, "eeg"), verbose="error")
    return raw.set_annotations(
        mne.Annotations(onsets, 0, rng.permutation(["a", "b"] * (TRIALS // 2)))
    )


def main(seeds: str = "100") -> None:
    logging.disable(logging.WARNING)
    for name, classes in PARADIGMS.items():
        fits = (swpc_core.fit(noise(seed), classes, (0, 4)) for seed in range(int(seeds)))
        scores = [decoder.cross_validation for decoder in fits]
        for goal in (Goal(), Goal(net_hits=0)):
            answers = Counter(by_scores(each, goal).answer for each in scores)
            print(f"{name}, asking for {goal}: {dict(answers)}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
