"""Peak memory of `swpc fit` and `swpc decode` on two hours of 64 channels at 1000 Hz.

The file takes 0.9 GB in a temporary folder: `python benchmarks/long_recording.py`.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import mne
import numpy as np

RATE, CHANNELS, TRIAL_S, TRIALS, REPEATS = 1000, 64, 8, 10, 90
UV_PER_STEP = 0.1


def write_recording(folder: Path) -> Path:
    """BrainVision, as 80 s of made-up imagery over and over, in new noise."""
    names = mne.channels.make_standard_montage("biosemi64").ch_names
    times = np.arange(TRIALS * TRIAL_S * RATE) / RATE
    signal, rng = np.zeros((len(times), CHANNELS), np.float32), np.random.default_rng(0)
    for side, name in enumerate(("C4", "C3")):
        imagining = (times // TRIAL_S % 2 == side) & (times % TRIAL_S >= 4)
        rhythm = np.sin(2 * np.pi * (10 + side) * times)
        signal[:, names.index(name)] += np.where(imagining, 2, 8) * rhythm
    with (folder / "long.eeg").open("wb") as file:
        for _ in range(REPEATS):
            noisy = signal + 15 * rng.standard_normal(signal.shape, np.float32)
            file.write((noisy / UV_PER_STEP).astype("<i2").tobytes())
    channels = "".join(f"Ch{n}={name},,{UV_PER_STEP},µV\n" for n, name in enumerate(names, 1))
    (folder / "long.vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nCodepage=UTF-8\n"
        "DataFile=long.eeg\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\n"
        f"NumberOfChannels={CHANNELS}\nSamplingInterval={1e6 / RATE}\n"
        f"[Binary Infos]\nBinaryFormat=INT_16\n[Channel Infos]\n{channels}",
        encoding="utf-8",
    )
    cues = "".join(f"{n * TRIAL_S + 4},{n % 2 + 1}\n" for n in range(TRIALS * REPEATS))
    (folder / "long_events.csv").write_text(f"onset,marker\n{cues}")
    return folder / "long.vhdr"


def measure(*arguments: str | Path) -> None:
    code = "import sys; from swpc_lab.cli.main import main; sys.exit(main())"
    with subprocess.Popen([sys.executable, "-c", code, *arguments]) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"swpc {arguments[0]} failed")
    peak_gb, cpu_s = usage.ru_maxrss * 1024 / 1e9, usage.ru_utime + usage.ru_stime
    print(f"swpc {arguments[0]}: {peak_gb:.2f} GB at most, {cpu_s:.0f} s of CPU", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        recording, decoder = write_recording(Path(name)), Path(name, "long.swpc")
        measure("fit", recording, "--classes=left=1,right=2", "--imagery=0:4", "--out", decoder)
        measure("decode", decoder, recording, "--out", Path(name, "commands.tsv"))
