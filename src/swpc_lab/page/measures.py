"""What a decoder's page measures: each channel's faults, how the rhythms follow the output and the
cue, what other thresholds would give, and what each command came to."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import signal as dsp
from scipy.ndimage import uniform_filter1d
from scipy.stats import rankdata

from swpc_core.scoring.commands import command_scores
from swpc_core.scoring.outcomes import outcomes_of_run
from swpc_core.scoring.scores import decode_runs
from swpc_core.signals.channels import among, canonical, match_channels
from swpc_core.signals.labels import Labels
from swpc_core.signals.windows import Timing, count_windows
from swpc_core.swpc.rule import REST, Outputs
from swpc_core.tables.timeline import Timeline, scored_timeline
from swpc_lab.controls.checks import Scores, beats_chance
from swpc_lab.decoder.evidence import Evidence, Scored, filtered
from swpc_lab.quality.check import Health, check_streams

MOST_FAULTY = 0.1
"""A channel that is faulty for more of the time is named, and left off the scalp patterns."""
ODD_SIZE = 4
"""So is one that is this many times larger or smaller than the middle one."""
BANDS = {"Mu": (8.0, 13.0), "Beta": (13.0, 30.0)}
BEFORE_S, AFTER_S, LONGEST_S = 2.0, 1.0, 10.0
BASELINE_S = (-1.5, -0.25)
SMOOTHING_S = 0.5
AVERAGE_REFERENCE_FROM = 6
"""Channels. With fewer, the average would mirror each one's change in the others."""
SWAPPED = 0.25
"""With the left hand, the pattern at C4 should lie under that at C3, not this far over it."""
_FEWEST_WINDOWS = 20
CANDIDATES = 60
BUDGETS = (0, 1, 2, 4, 8)
"""False commands a minute. The table has the lowest threshold within each."""
_DIGITS = 4


@dataclass(frozen=True)
class Channel:
    name: str
    read: bool
    """By the decoder."""
    health: Health
    relative_size: float

    @property
    def complaint(self) -> str:
        health = self.health
        if health.left_out:
            return f"{health.left_out} for most of the time"
        if (faulty := health.bad + health.artifacts) > MOST_FAULTY:
            shares = {state: health.share(state) for state in health.spells}
            shares["artifacts"] = health.artifacts
            return f"{max(shares, key=shares.__getitem__)} {faulty:.0%} of the time"
        if not 1 / ODD_SIZE < self.relative_size < ODD_SIZE:
            return f"{self.relative_size:.2g} times the usual size"
        return ""

    @property
    def state(self) -> str:
        health = self.health
        brief = (
            f"{state} for {health.share(state) * health.seconds:.0f} s" for state in health.spells
        )
        return self.complaint or ", ".join(brief) or "good"


def measure_channels(evidence: Evidence) -> list[Channel]:
    """As the notes of the fit or of the evaluation found them."""
    decoder, names = evidence.decoder, evidence.wide[0].channels
    streams = [filtered(decoder, run, names) for run in evidence.wide]
    found, read = check_streams(streams)[0], among(names, decoder.channels_read)
    if read and decoder.reference and not evidence.cross_validated:
        reference = decoder.reference.of(match_channels(read, decoder.channels, "the decoder"))
        narrow = [stream.with_channels(read, stream.name) for stream in streams]
        found |= check_streams(narrow, reference, decoder.limits)[0]
    usual = max(float(np.median([health.size_uv for health in found.values()])), 1e-9)
    return [Channel(name, name in read, found[name], found[name].size_uv / usual) for name in names]


def plain(channel: str) -> str:
    """Without the dots that some EDF files pad a name with."""
    return channel.rstrip(". ") or channel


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

    def sides_swapped(self, classes: Sequence[str], scores: Scores) -> bool:
        """A decoder that only guesses the class has patterns too, but they blame nothing."""
        names = [canonical(name) for name in self.channels]
        sides = [name.lower().removesuffix("hand").strip(" _-") for name in classes]
        if (
            sorted(sides) != ["left", "right"]
            or not {"C3", "C4"} <= {*names}
            or 0 not in self.patterns
            or not beats_chance(scores, "triggered_acc", 2)
        ):
            return False
        left = self.patterns[0].mean(axis=0) * (1 if sides[0] == "left" else -1)
        return bool(left[names.index("C4")] - left[names.index("C3")] > SWAPPED)


def measure_rhythms(evidence: Evidence, channels: list[str]) -> Rhythms:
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


@dataclass(frozen=True)
class Point:
    threshold: float
    scores: dict[str, float]

    @property
    def false_per_min(self) -> float:
        return self.scores["false_per_min"]


@dataclass(frozen=True)
class Curve:
    points: list[Point]
    """From the strict end."""
    now: Point

    @property
    def listed(self) -> list[Point]:
        within = ([p for p in self.points if p.false_per_min <= most][-1:] for most in BUDGETS)
        chosen = {p.threshold: p for points in (*within, [self.now]) for p in points}
        return [chosen[threshold] for threshold in sorted(chosen, reverse=True)]


def sweep(evidence: Evidence) -> Curve | None:
    """A threshold with fewer false commands than a stricter one is luck, and is left out."""
    if not evidence.scores["n_trials"] or not evidence.scores["rest_minutes"]:
        return None
    now = Point(evidence.decoder.rule.threshold, dict(evidence.scores))
    most_per_min = max(BUDGETS[-1], now.false_per_min) * 1.25
    truth, rule = evidence.truth, evidence.decoder.rule
    outputs = [piece.outputs for piece in evidence.scored]
    at_rest = np.concatenate([run.gate for run in outputs])[truth.resting].astype(float)
    levels = np.quantile(at_rest.clip(0), 1 - np.linspace(0, 1, CANDIDATES) ** 2).round(_DIGITS)
    curve: list[Point] = []
    for threshold in sorted({*levels.tolist(), min(rule.threshold, 1)}, reverse=True):
        decoded = decode_runs(outputs, [replace(rule, threshold=threshold)] * len(outputs), False)
        scores = command_scores(decoded.fired, decoded.predictions, truth, decoded.n_classes)
        if scores["false_per_min"] > most_per_min:
            break
        if not curve or scores["false_per_min"] >= curve[-1].false_per_min:
            curve.append(Point(threshold, scores))
    return Curve(curve, now)


def timelines(evidence: Evidence) -> Iterator[Timeline]:
    """One for each run. Out of fold, a piece's commands count only where its labels lie."""
    decoder, rule = evidence.decoder, evidence.decoder.rule
    how = decoder.timing, decoder.settings["scoring.grace_s"], decoder.classes
    for number in sorted({piece.run for piece in evidence.scored}):
        pieces = [piece for piece in evidence.scored if piece.run == number]
        given = pd.concat(outcomes_of_run(p.outputs, rule, p.labels, *how).commands for p in pieces)
        if evidence.cross_validated:
            given = given[given["outcome"] != "unscored"]
        spans = zip(*(vars(piece.labels).values() for piece in pieces), strict=True)
        outputs, labels = _stitched(evidence, pieces), Labels(*map(np.concatenate, spans))
        yield scored_timeline(evidence.names[number], outputs, rule, labels, *how, given)


def _stitched(evidence: Evidence, pieces: list[Scored]) -> Outputs:
    """Each window's outputs, from the piece whose labels began last before the window's end."""
    ends = evidence.decoder.timing.ends(len(pieces[0].outputs.gate))
    gate, classes, usable = (array.copy() for array in vars(pieces[0].outputs).values())
    spans = [(s[0], n) for n, p in enumerate(pieces) for s in (*p.labels.periods, *p.labels.rest)]
    grace = evidence.decoder.settings["scoring.grace_s"] * evidence.decoder.sfreq
    for start, number in sorted(spans):
        later, outputs = slice(ends.searchsorted(start + grace), None), pieces[number].outputs
        gate[later], classes[later] = outputs.gate[later], outputs.classes[later]
        usable[later] = outputs.usable[later]
    return Outputs(gate, classes, usable)
