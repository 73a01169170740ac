"""How each channel's rhythms follow the decoder's output, and how they change after the cue."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import signal as dsp
from scipy.ndimage import uniform_filter1d
from scipy.stats import rankdata

from swpc_core.signals.channels import canonical
from swpc_core.signals.windows import Timing, count_windows
from swpc_core.swpc.rule import REST
from swpc_lab.decoder.evidence import Evidence, filtered

BANDS = {"Mu": (8.0, 13.0), "Beta": (13.0, 30.0)}
BEFORE_S, AFTER_S, LONGEST_S = 2.0, 1.0, 10.0
BASELINE_S = (-1.5, -0.25)
SMOOTHING_S = 0.5
AVERAGE_REFERENCE_FROM = 6
"""Channels. With fewer, the average would mirror each one's change in the others."""
SWAPPED = 0.25
"""With the left hand, the pattern at C4 should lie under that at C3, not this far over it."""
_FEWEST_WINDOWS = 20


@dataclass(frozen=True)
class Rhythms:
    bands: list[str]
    channels: list[str]
    rereferenced: bool
    patterns: dict[int | None, np.ndarray]
    """By class, and None for the gate: rank correlations with power, (bands, channels)."""
    times_s: np.ndarray
    changes_db: np.ndarray
    """Each trial's power against that before its cue, (trials, bands, channels, times)."""
    classes: np.ndarray
    """Each trial's."""
    imagery_s: float
    baseline_s: tuple[float, float] = BASELINE_S

    @property
    def strength(self) -> np.ndarray:
        """The size of each channel's strongest correlation."""
        none = np.zeros((1, len(self.channels)))
        return np.asarray(np.abs(np.vstack([none, *self.patterns.values()])).max(axis=0))

    @property
    def has_changes(self) -> bool:
        return bool(np.isfinite(self.changes_db).any())

    def sides_swapped(self, classes: Sequence[str]) -> bool:
        names = [canonical(name) for name in self.channels]
        sides = [name.lower().removesuffix("hand").strip(" _-") for name in classes]
        if (
            sorted(sides) != ["left", "right"]
            or not {"C3", "C4"} <= {*names}
            or 0 not in self.patterns
        ):
            return False
        left = self.patterns[0].mean(axis=0) * (1 if sides[0] == "left" else -1)
        return bool(left[names.index("C4")] - left[names.index("C3")] > SWAPPED)


def measure(evidence: Evidence, channels: list[str]) -> Rhythms:
    """On these channels of the recordings. Blocked windows are left out."""
    decoder, bands, hop_s = evidence.decoder, _bands(evidence), evidence.decoder.timing.hop_s
    lengths = np.concatenate([np.diff(piece.labels.periods)[:, 0] for piece in evidence.scored])
    imagery_s = float(np.median(lengths)) / decoder.sfreq if len(lengths) else 0.0
    lags = np.arange(round(-BEFORE_S / hop_s), round(min(imagery_s + AFTER_S, LONGEST_S) / hop_s))
    rereferenced = len(channels) >= AVERAGE_REFERENCE_FROM
    windows, trials, classes = [], [], []
    for number, run in enumerate(evidence.wide):
        signal = filtered(decoder, run, channels).signal
        signal -= signal.mean(axis=0) * rereferenced
        powers = [[_power(row, band, decoder.timing) for row in signal] for band in bands.values()]
        whole, brief = np.transpose(powers, (2, 3, 0, 1))
        for piece in (piece for piece in evidence.scored if piece.run == number):
            gate, state = piece.outputs.gate, evidence.lay_out([piece]).state
            kept = np.flatnonzero(piece.outputs.usable & (state >= REST))
            windows.append((whole[kept], gate[kept], piece.outputs.classes[kept], state[kept]))
            for cue, k in zip(piece.labels.periods[:, 0], piece.labels.classes, strict=True):
                wanted = round((cue - decoder.window / 2) / decoder.step) + lags
                at = wanted.clip(0, len(gate) - 1)
                good = (at == wanted) & piece.outputs.usable[at]
                trials.append(np.where(good, np.moveaxis(brief[at], 0, -1), np.nan))
                classes.append(k)
    patterns = _patterns(*map(np.concatenate, zip(*windows, strict=True)))
    levels = 10 * np.log10(np.reshape(trials, (-1, len(bands), len(channels), len(lags))))
    times_s = lags * hop_s
    before = (times_s >= BASELINE_S[0]) & (times_s <= BASELINE_S[1])
    changes = levels - levels[..., before].mean(axis=-1, keepdims=True)
    found = (patterns, times_s, changes, np.array(classes), imagery_s)
    return Rhythms(list(bands), channels, rereferenced, *found)


def _bands(evidence: Evidence) -> dict[str, tuple[float, float]]:
    """Mu and beta as far as the decoder's filter passes them, or else its own band."""
    low, high = evidence.decoder.own_settings().filter.band_hz
    cut = {name: (max(a, low), min(b, high)) for name, (a, b) in BANDS.items()}
    bands = {name: (a, b) for name, (a, b) in cut.items() if b - a >= 2} or {"Band": (low, high)}
    return {f"{name}, {a:g}–{b:g} Hz": (a, b) for name, (a, b) in bands.items()}


def _power(row: np.ndarray, band: tuple[float, float], timing: Timing) -> np.ndarray:
    """Around each window's centre: over the whole window, and more briefly, (2, windows)."""
    power = dsp.sosfiltfilt(dsp.butter(3, band, "band", fs=timing.sfreq, output="sos"), row) ** 2
    centres = timing.ends(count_windows(len(row), timing.window, timing.step)) - timing.window // 2
    lengths = timing.window, round(SMOOTHING_S * timing.sfreq)
    return np.array([uniform_filter1d(power, n)[centres - 1] for n in lengths], "f").clip(1e-9)


def _patterns(
    power: np.ndarray, gate: np.ndarray, probabilities: np.ndarray, state: np.ndarray
) -> dict[int | None, np.ndarray]:
    """A pattern says how the signal varies with an output (Haufe et al. 2014). Unlike weights, it
    is not large where a channel only cancels noise, and every method has one."""
    patterns: dict[int | None, np.ndarray] = {}
    if len(gate) >= _FEWEST_WINDOWS:
        patterns[None] = _correlation(power, gate)
    imagery, count = state >= 0, probabilities.shape[1]
    if imagery.sum() >= _FEWEST_WINDOWS and count > 1:
        for k in range(count if count > 2 else 1):  # the second of two would be its negative
            patterns[k] = _correlation(power[imagery], probabilities[imagery, k])
    return patterns


def _correlation(power: np.ndarray, output: np.ndarray) -> np.ndarray:
    x, y = (rankdata(values, axis=0) - (len(output) + 1) / 2 for values in (power, output))
    spread = np.linalg.norm(x, axis=0) * np.linalg.norm(y)
    return np.asarray(np.tensordot(y, x, axes=1) / np.maximum(spread, 1e-9))
