"""A simulated subject's runs, with faults to order."""

from dataclasses import replace
from functools import cache

import mne
import numpy as np
from hypothesis import strategies as st

from swpc_core.datasets import catalog, simulation
from swpc_core.datasets.simulation import with_faults
from swpc_core.settings.datasets import Fault
from swpc_core.settings.loading import load_settings

CHANNELS, SFREQ = tuple(simulation.ELECTRODES), simulation.SFREQ

any_faults = st.lists(
    st.builds(
        Fault,
        kind=st.sampled_from(["flat", "railed", "missing", "loose", "noise", "spike"]),
        channels=st.lists(st.sampled_from(CHANNELS), max_size=3, unique=True),
        start_s=st.floats(0, 35),
        length_s=st.floats(0.01, 4),
        noise_uv=st.sampled_from([1, 40, 200, 1e5]),
    )
    | st.just(Fault(kind="first_sample")),
    min_size=1,
    max_size=4,
)


@cache
def runs(subject=1):
    """Three of a training session, and two of a test session."""
    settings = load_settings({"simulation": {"trials_per_run": 12}})
    return simulation.load(catalog.describe("demo", settings), str(subject))


def faulty(*faults, run=3, gain=1, seconds=1000, subject=1):
    clean = runs(subject)[run]
    signal = (clean.signal * gain)[:, : round(seconds * SFREQ)]
    signal = with_faults(signal, SFREQ, CHANNELS, faults, np.random.default_rng(run))
    cues = tuple(cue for cue in clean.cues if cue.onset_s < seconds)
    return replace(clean, signal=signal, cues=cues)


def as_raw(run):
    raw = mne.io.RawArray(
        run.signal * 1e-6, mne.create_info(run.channels, SFREQ, "eeg"), verbose=40
    )
    onsets, labels = [cue.onset_s for cue in run.cues], [cue.label for cue in run.cues]
    return raw.set_annotations(mne.Annotations(onsets, 0, labels))
