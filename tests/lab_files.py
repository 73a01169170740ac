"""Small recordings in the formats that labs use, and the way to real ones."""

import os
import struct
from dataclasses import replace
from functools import cache
from pathlib import Path

import mne
import numpy as np
import pytest

import swpc_core
from swpc_core.swpc.rule import Rule

CHANNELS = ("C3", "Cz", "C4", "Pz")
WRITABLE = ("edf", "bdf", "vhdr", "fif", "set", "xdf")
FIRST_CUE_S, CUE_EVERY_S, IMAGERY_S = 5.0, 8.0, 4.0

CLASSES = {"left": 769, "right": 770}
QUICK = {
    "training": {"learning_rate": 0.01, "min_steps": 0, "min_epochs": 25, "max_epochs": 25},
    "prescreener_ssl": {"epochs": 1},
    "classifier_ssl": {"epochs": 1},
    "calibration": {"folds": 2},
    "scoring": {"chance_shifts": 5},
}


def real_file(name: str) -> Path:
    folder = os.environ.get("SWPC_TEST_DATA")
    if not folder or not (Path(folder) / name).exists():
        pytest.skip(f"needs {name} under SWPC_TEST_DATA")
    return Path(folder) / name


def make_raw(trials: int = 4, seed: int = 0, sfreq: float = 128) -> mne.io.RawArray:
    """Noise and a 10 Hz rhythm, which imagery weakens: at C4 after 769, at C3 after 770."""
    rng = np.random.default_rng(seed)
    times = np.arange(round((FIRST_CUE_S + trials * CUE_EVERY_S) * sfreq)) / sfreq
    phases = rng.normal(0, 0.8 / np.sqrt(sfreq), (4, len(times))).cumsum(axis=1)
    rhythm = 15 * np.sin(2 * np.pi * 10 * times + phases)
    onsets = FIRST_CUE_S + CUE_EVERY_S * np.arange(trials)
    names = [("769", "770")[i % 2] for i in range(trials)]
    for onset, name in zip(onsets, names, strict=True):
        rhythm[2 if name == "769" else 0, (times >= onset) & (times < onset + IMAGERY_S)] *= 0.15
    signal = rhythm + rng.normal(0, 4, rhythm.shape)
    info = mne.create_info(list(CHANNELS), sfreq, "eeg")
    raw = mne.io.RawArray(signal * 1e-6, info, verbose="error")
    return raw.set_annotations(mne.Annotations(onsets, 0, names))


def make_rest(seconds=60, seed=5):
    """The signal of `make_raw` before its first cue, over and over with new noise."""
    parts = [make_raw(0, seed=100 * seed + number) for number in range(seconds // 5)]
    signal = np.hstack([part.get_data() for part in parts])
    return mne.io.RawArray(signal, parts[0].info, verbose="error")


@cache
def fitted(method: str = "swpc_plus") -> "swpc_core.Decoder":
    return swpc_core.fit(make_raw(16), CLASSES, (0, IMAGERY_S), method=method, settings=QUICK)


def restless() -> "swpc_core.Decoder":
    """A decoder that fires every 2 s on any usable signal."""
    return replace(fitted(), rule=Rule(threshold=0, averaging=True, dwell=4, refractory=26))


def save(raw: mne.io.BaseRaw, path: Path) -> Path:
    """Write the format that the path's suffix names."""
    if path.suffix == ".fif":
        raw.save(path, verbose="error")
    elif path.suffix == ".xdf":
        notes = raw.annotations
        eeg = xdf_signal(raw.get_data() * 1e6, raw.times, raw.info["sfreq"], raw.ch_names)
        write_xdf(path, eeg, xdf_markers(notes.description, notes.onset - raw.first_time))
    else:
        mne.export.export_raw(path, raw, verbose="error")
    return path


def xdf_signal(signal, times, sfreq, channels, name="amp", unit="microvolts", kind="EEG"):
    entries = "".join(f"<channel><label>{c}</label><unit>{unit}</unit></channel>" for c in channels)
    header = _xdf_header(name, kind, len(signal), sfreq, "float32", entries)
    return header, times, [column.astype("<f4").tobytes() for column in signal.T]


def xdf_markers(names, times):
    header = _xdf_header("cues", "Markers", 1, 0, "string", "")
    return header, times, [_counted(str(name).encode()) for name in names]


def write_xdf(path: Path, *streams) -> Path:
    chunks = [(1, b"<info><version>1.0</version></info>")]
    for number, (header, times, samples) in enumerate(streams, 1):
        key = struct.pack("<I", number)
        rows = [struct.pack("<Bd", 8, 1000 + t) + s for t, s in zip(times, samples, strict=True)]
        chunks += [
            (2, key + header.encode()),
            (3, key + struct.pack("<BI", 4, len(rows)) + b"".join(rows)),
            (4, key + struct.pack("<dd", 1000, 0)),
        ]
    body = b"".join(_counted(struct.pack("<H", tag) + content) for tag, content in chunks)
    path.write_bytes(b"XDF:" + body)
    return path


def _counted(content: bytes) -> bytes:
    return struct.pack("<BI", 4, len(content)) + content


def _xdf_header(name, kind, count, sfreq, value_type, entries):
    return (
        f"<info><name>{name}</name><type>{kind}</type><channel_count>{count}</channel_count>"
        f"<nominal_srate>{sfreq}</nominal_srate><channel_format>{value_type}</channel_format>"
        f"<desc><channels>{entries}</channels></desc></info>"
    )
