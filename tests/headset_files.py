"""A short session of imagery, and writers for the layouts in which headsets save one."""

from pathlib import Path

import edfio
import numpy as np

from swpc_lab.readers.content import Content, ReadOptions
from swpc_lab.readers.files import read_file

RATE, LENGTH_S = 250, 20
TIMES = np.arange(LENGTH_S * RATE) / RATE
CUES = [(2.0, "1"), (6.4, "2"), (11.0, "2"), (16.2, "1")]
NAMES = ("C3", "Cz", "C4", "FC3", "FC4", "CP3", "CP4", "Pz")


def noise(channels: int, size: float = 10, seed: int = 0) -> np.ndarray:
    return np.random.default_rng(seed).normal(0, size, (channels, len(TIMES))).round(3)


def codes(samples: int = 1) -> np.ndarray:
    """A trigger channel that holds each cue's code for this many samples."""
    values = np.zeros(len(TIMES))
    for onset, name in CUES:
        values[round(onset * RATE) :][:samples] = int(name)
    return values


def read(path: Path, **options) -> Content:
    return read_file(path, ReadOptions(**options))


def cues_of(content: Content) -> list[tuple[float, str]]:
    return [(round(marker.onset_s, 3), marker.name) for marker in content.markers]


def write_edf(path: Path, channels: dict[str, np.ndarray], notes=None) -> Path:
    """Whole µV, in 16 bits, or in 24 for a BDF."""
    bdf = path.suffix == ".bdf"
    file, signal = (edfio.Bdf, edfio.BdfSignal) if bdf else (edfio.Edf, edfio.EdfSignal)
    span = (-(2**23) + 10**6, 2**23 - 1) if bdf else (-(2**15), 2**15 - 1)
    ranges = {"physical_dimension": "uV", "physical_range": span, "digital_range": span}
    signals = [signal(1.0 * x, RATE, label=name, **ranges) for name, x in channels.items()]
    file(signals, annotations=notes).write(path)
    return path


def write_text(path: Path, titles: str, columns, separator: str = ",") -> Path:
    """`columns` hold numbers or texts."""
    texts = [[c if isinstance(c, str) else f"{c:.3f}" for c in column] for column in columns]
    rows = "".join(separator.join(row) + "\n" for row in zip(*texts, strict=True))
    path.write_text(titles + rows, encoding="utf-8")
    return path
