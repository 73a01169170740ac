"""An amplifier for people who have none: simulated EEG on LSL that follows the cues.

Each side of the screen has a patch of cortex, whose rhythms weaken while that side is imagined.
The effect is far clearer than in most people.
"""

import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np
from mne_lsl.lsl import StreamInfo, StreamInlet, StreamOutlet, local_clock
from scipy.signal import butter, sosfilt, sosfreqz

from swpc_core.signals.channels import distances, match_channels
from swpc_lab.live.lsl import find_streams
from swpc_lab.live.outlets import cues_name
from swpc_lab.live.receiver import SIMULATED

SFREQ, CHUNK = 250.0, 10
CHANNELS = (
    "Fp1", "Fp2", "F3", "F4", "FC3", "FC4", "T7", "C3", "Cz", "C4", "T8", "CP3", "CP4", "Pz", "O1",
    "O2",
)  # fmt: skip
AREAS = {"left": "C4", "right": "C3", "down": "Cz", "up": "F3"}
SPREAD_M, RESPONSE_S, WEAKENING = 0.045, 0.25, 0.65
_OVERFLOW_S = 1.0
"""Like an amplifier's buffer, it loses the samples that it couldn't send for this long."""


class _Noise:
    """Endless signals of unit variance in a band."""

    def __init__(
        self, count: int, band_hz: tuple[float, float], order: int, rng: np.random.Generator
    ) -> None:
        self._sos = butter(order, band_hz, "bandpass", fs=SFREQ, output="sos")
        self._size = np.sqrt(np.mean(np.abs(sosfreqz(self._sos, 4096)[1]) ** 2))
        self._state, self._rng = np.zeros((order, count, 2)), rng
        self._ready = np.empty((count, 0))

    def __call__(self) -> np.ndarray:
        if not self._ready.size:
            white = self._rng.standard_normal((len(self._ready), 50 * CHUNK)) / self._size
            self._ready, self._state = sosfilt(self._sos, white, zi=self._state)
        chunk, self._ready = self._ready[:, :CHUNK], self._ready[:, CHUNK:]
        return chunk


class Person:
    """Gives the next chunk of EEG, in µV, for what is being asked."""

    def __init__(self, seed: int | None = None) -> None:
        rng = np.random.default_rng(seed)
        self._mu, self._beta = (_Noise(len(AREAS), band, 2, rng) for band in ((9, 13), (17, 25)))
        self._alpha = _Noise(1, (8.5, 11.5), 2, rng)
        self._background = _Noise(len(CHANNELS), (0.5, 8), 1, rng)
        self._muscle = _Noise(2, (20, 100), 2, rng)
        self._areas, self._levels = self._spread(*AREAS.values()), np.ones((len(AREAS), 1))
        self._skull, self._back = self._spread(*CHANNELS), self._spread("Oz")
        self._eyes, self._jaw = self._spread("Fpz", reach=1.5), self._spread("T7", "T8", reach=2.5)
        self._seconds = np.arange(CHUNK) / SFREQ

    @staticmethod
    def _spread(*sources: str, reach: float = 1) -> np.ndarray:
        return np.exp(-((distances(CHANNELS, sources) / (reach * SPREAD_M)) ** 2))

    def __call__(self, cue: str, side: str) -> np.ndarray:
        wanted = np.array([[1 - WEAKENING * (side == area)] for area in AREAS])
        self._levels += (wanted - self._levels) * CHUNK / SFREQ / RESPONSE_S
        self._seconds += CHUNK / SFREQ
        signal = self._areas @ (self._levels * (10 * self._mu() + 6 * self._beta()))
        signal += 12 * self._back @ self._alpha() + 6 * self._skull @ self._background()
        if cue == "BAD_blinks":
            signal += 150 * self._eyes * np.sin(np.pi * self._seconds) ** 40
        elif cue in ("BAD_jaw", "BAD_talking"):
            signal += (90 if cue == "BAD_jaw" else 25) * self._jaw @ self._muscle()
        return np.asarray(signal + 2 * np.sin(2 * np.pi * 50 * self._seconds))


class Simulator:
    def __init__(
        self,
        name: str,
        say: Callable[[str], None],
        dead: Sequence[str] = (),
        person: Callable[[str, str], np.ndarray] | None = None,
    ) -> None:
        self._name, self._say, self._person = name, say, person or Person()
        self._dead = match_channels(dead, CHANNELS, "--dead")
        self._asked = "", ""

    def run(self, stopped: Callable[[], bool]) -> None:
        source = f"{SIMULATED}{self._name}"
        info = StreamInfo(self._name, "EEG", len(CHANNELS), SFREQ, "float32", source)
        info.set_channel_names(list(CHANNELS))
        info.set_channel_types("EEG")
        info.set_channel_units("microvolts")
        outlet = StreamOutlet(info, chunk_size=CHUNK)
        listening = threading.Thread(target=self._listen, args=[stopped], daemon=True)
        listening.start()
        self._say(f"sending simulated EEG as '{self._name}'")
        due = local_clock()
        while not stopped():
            due += CHUNK / SFREQ
            signal = self._person(*self._asked)
            signal[self._dead] = 0
            time.sleep(max(due - local_clock(), 0))
            if local_clock() - due > _OVERFLOW_S:
                due = local_clock()
            outlet.push_chunk(np.ascontiguousarray(signal.T, np.float32), due)
        listening.join()

    def _listen(self, stopped: Callable[[], bool]) -> None:
        while not stopped():
            found = [info for info in find_streams() if info.name == cues_name(self._name)]
            with suppress(IndexError, RuntimeError, TimeoutError, ValueError):
                inlet = StreamInlet(found[0], recover=False)
                inlet.open_stream(5)
                self._say(f"following '{found[0].name}'")
                while not stopped():
                    sample, stamp = inlet.pull_sample(0.2)
                    if stamp is not None:
                        cue, side = sample
                        self._asked = cue, side
            self._asked = "", ""
