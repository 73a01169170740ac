"""Simulated hand imagery: sensorimotor rhythms that weaken over the opposite hemisphere.

Each hand area has a mu and a beta rhythm, and the occipital cortex an alpha rhythm that ignores
the task. They spread to the electrodes by distance, on top of 1/f noise and mains hum. Subjects
differ in their frequencies, source positions and strength of response; sessions differ in the
cap's position, the electrodes' gains and the noise level.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from swpc_core.datasets.spec import DatasetSpec
from swpc_core.errors import log
from swpc_core.settings.datasets import Fault, Simulation
from swpc_core.signals.channels import match_channels
from swpc_core.signals.recording import Cue, Part, Recording

FULL_SCALE_UV = 187_500
"""That of an OpenBCI Cyton."""
FIRST_SAMPLE_UV = 25_000
"""Half of a usual DC offset."""


SFREQ = 250.0
ELECTRODES = {
    "F3": (-0.8, 1.0), "F4": (0.8, 1.0),
    "C3": (-1.0, 0.0), "Cz": (0.0, 0.0), "C4": (1.0, 0.0),
    "P3": (-0.8, -1.0), "Pz": (0.0, -1.0), "P4": (0.8, -1.0),
}  # fmt: skip
"""Positions on a flattened scalp, in units of the distance from Cz to C4."""
SOURCES = ((1.0, 0.0), (-1.0, 0.0), (0.0, -1.8))
"""The left hand's area, the right hand's, and the occipital cortex."""
SESSIONS: tuple[tuple[Part, int], ...] = (("train", 3), ("test", 2))
PAUSE_S = (3.5, 5.0)
RESPONSE_S = 0.4
"""Time that a rhythm takes to weaken, and to recover."""
MU_UV, BETA_UV, ALPHA_UV, NOISE_UV, HUM_UV = 8.0, 4.0, 6.0, 8.0, 3.0
WEAKENING = (0.32, 0.40)
"""Range over subjects of the share of amplitude lost opposite the imagined hand."""
SAME_SIDE = 0.3
"""The other hemisphere's response, as a share of that."""
EFFORT_SD = 0.25
"""Spread of the response from trial to trial."""
WANDER = 0.15
"""Spread of a rhythm's log amplitude over seconds, whatever the task."""


@dataclass(frozen=True)
class _Subject:
    mu_hz: float
    beta_hz: float
    weakening: float
    sources: np.ndarray
    """Positions, (sources, 2)."""


@dataclass(frozen=True)
class _Session:
    mixing: np.ndarray
    """(channels, sources)."""
    gains: np.ndarray
    """(channels, 1)."""
    noise_uv: float


def fetch(spec: DatasetSpec, subject: str) -> list[dict[str, Any]]:
    return []


def load(spec: DatasetSpec, subject: str) -> list[Recording]:
    settings = Simulation(**spec.options)
    rng = np.random.default_rng([settings.seed, int(subject)])
    person = _draw_subject(rng)
    sessions = [_draw_session(person, rng) for _ in SESSIONS]
    recordings: list[Recording] = []
    for day, (session, (part, runs)) in enumerate(zip(sessions, SESSIONS, strict=True), 1):
        for number in range(1, runs + 1):
            cues = _draw_cues(spec, settings.trials_per_run, number, rng)
            signal = _draw_signal(spec, person, session, cues, rng)
            faults = [fault for fault in settings.faults if fault.runs in (part, "all")]
            apart = np.random.default_rng([settings.seed, int(subject), len(recordings)])
            signal = with_faults(signal, SFREQ, tuple(ELECTRODES), faults, apart)
            name = f"{part}{number}"
            origin = f"simulated subject {subject}, run {name}"
            run = Recording(name, signal, SFREQ, tuple(ELECTRODES), cues, part, origin)
            recordings.append(replace(run, session=str(day)))
    log.info("Simulated %d runs of %d trials", len(recordings), settings.trials_per_run)
    return recordings


def _draw_subject(rng: np.random.Generator) -> _Subject:
    return _Subject(
        mu_hz=rng.uniform(9.5, 12),
        beta_hz=rng.uniform(18, 24),
        weakening=rng.uniform(*WEAKENING),
        sources=np.array(SOURCES) + rng.normal(0, 0.15, (len(SOURCES), 2)),
    )


def _draw_session(person: _Subject, rng: np.random.Generator) -> _Session:
    cap = np.array(list(ELECTRODES.values())) + rng.normal(0, 0.05, 2)
    return _Session(
        mixing=_spread(cap, person.sources),
        gains=rng.lognormal(0, 0.04, (len(cap), 1)),
        noise_uv=NOISE_UV * rng.lognormal(0, 0.08),
    )


def _spread(electrodes: np.ndarray, sources: np.ndarray) -> np.ndarray:
    """How much of each source reaches each electrode, (electrodes, sources)."""
    return np.exp(-((electrodes[:, None] - sources) ** 2).sum(axis=-1))


def _draw_cues(
    spec: DatasetSpec, trials: int, run: int, rng: np.random.Generator
) -> tuple[Cue, ...]:
    """Balanced classes in random order. With an odd count, the runs share out the extra trial."""
    classes = rng.permutation((np.arange(trials) + run) % len(spec.classes))
    onsets = np.cumsum(rng.uniform(*PAUSE_S, trials) + spec.trial_s) - spec.trial_s
    return tuple(
        Cue(round(onset * SFREQ) / SFREQ, spec.trial_s, spec.classes[number])
        for onset, number in zip(onsets, classes, strict=True)
    )


def _draw_signal(
    spec: DatasetSpec,
    person: _Subject,
    session: _Session,
    cues: tuple[Cue, ...],
    rng: np.random.Generator,
) -> np.ndarray:
    length_s = np.ceil(cues[-1].onset_s + cues[-1].duration_s + PAUSE_S[0])
    times = np.arange(round(length_s * SFREQ)) / SFREQ
    hz = np.fft.rfftfreq(len(times), 1 / SFREQ)
    motor = MU_UV * _rhythms(2, hz, person.mu_hz, 1.5, rng)
    motor += BETA_UV * _rhythms(2, hz, person.beta_hz, 3.0, rng)
    motor *= _amplitudes(spec, person, cues, times, rng)
    alpha = ALPHA_UV * _rhythms(1, hz, person.mu_hz - 0.5, 1.0, rng)
    cap = np.array(list(ELECTRODES.values()))
    background = _spread(cap, cap) @ _noise(len(cap), 1 / np.sqrt(np.maximum(hz, 0.5)), rng)
    hum = HUM_UV * np.sin(2 * np.pi * (spec.mains_hz or 0) * times)
    rhythms = session.mixing @ np.vstack([motor, alpha])
    return session.gains * (rhythms + session.noise_uv * background + hum)


def _amplitudes(
    spec: DatasetSpec,
    person: _Subject,
    cues: tuple[Cue, ...],
    times: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """The hand areas' amplitudes, 1 at rest, (2, samples)."""
    amplitudes = np.ones((2, len(times)))
    for cue in cues:
        edges = cue.onset_s + np.array([0, RESPONSE_S, cue.duration_s, cue.duration_s + RESPONSE_S])
        sides = np.array([1 if name == cue.label else SAME_SIDE for name in spec.classes])
        depth = np.clip(person.weakening * rng.normal(1, EFFORT_SD), 0, 0.9)
        amplitudes -= depth * np.outer(sides, np.interp(times, edges, [0, 1, 1, 0]))
    return amplitudes


def _rhythms(
    count: int, hz: np.ndarray, peak_hz: float, width_hz: float, rng: np.random.Generator
) -> np.ndarray:
    """Narrow-band noise that waxes and wanes."""
    carrier = _noise(count, np.exp(-0.5 * ((hz - peak_hz) / width_hz) ** 2), rng)
    return carrier * np.exp(WANDER * _noise(count, np.exp(-0.5 * (hz / 0.2) ** 2), rng))


def _noise(count: int, spectrum: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Independent signals of unit variance with this amplitude spectrum, (count, samples)."""
    real, imaginary = rng.standard_normal((2, count, len(spectrum)))
    signals = np.fft.irfft((real + 1j * imaginary) * spectrum)
    return signals / signals.std(axis=1, keepdims=True)


def with_faults(
    signal: np.ndarray,
    sfreq: float,
    channels: Sequence[str],
    faults: Iterable[Fault],
    rng: np.random.Generator,
    first: int = 0,
) -> np.ndarray:
    """A faulty copy of (channels, samples) in µV. For a chunk, `first` is its first sample."""
    signal = np.array(signal, np.float64)
    for fault in faults:
        rows = match_channels(fault.channels or channels, channels, "faults")
        start = 0 if fault.kind == "first_sample" else round(fault.start_s * sfreq)
        length = round(fault.length_s * sfreq) if fault.length_s else first + signal.shape[1]
        stop = start + (1 if fault.kind in ("spike", "first_sample") else length)
        part = rows, slice(max(start - first, 0), max(stop - first, 0))
        noise = rng.normal(0, fault.noise_uv, signal[part].shape)
        values: dict[str, np.ndarray | float] = {
            "flat": 0,
            "railed": FULL_SCALE_UV,
            "spike": FULL_SCALE_UV,
            "missing": np.nan,
            "loose": noise,
            "noise": signal[part] + noise,
            "first_sample": signal[part] + FIRST_SAMPLE_UV,
        }
        signal[part] = values[fault.kind]
    return signal
