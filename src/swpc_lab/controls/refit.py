"""Fit a decoder's controls on its recordings, and cross-validate them as the decoder was.

Both are SWPC+ whatever the decoder is, since every yes waits for them, and SWPC+ takes seconds.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from swpc_core.errors import SwpcError
from swpc_core.methods import METHODS
from swpc_core.pipeline import training_set
from swpc_core.scoring.scores import judge
from swpc_core.settings.controls import (
    MOST_MUSCLE_CHANNELS,
    MUSCLE_METHOD,
    NotAllowed,
    muscle_settings,
)
from swpc_core.settings.loading import override
from swpc_core.settings.settings import Settings
from swpc_core.signals.folds import inner_folds
from swpc_core.signals.recording import Recording, working_rate
from swpc_core.signals.windows import Timing
from swpc_lab.controls.checks import (
    COMPARED,
    CONTROL_P,
    NOTHING_TO_EXPLAIN,
    REAL_P,
    Finding,
    Scores,
    beats_chance,
    chance_of_hits,
    compare,
    far_channels,
    require_muscle_band,
)
from swpc_lab.decoder.decoder import Decoder
from swpc_lab.decoder.evidence import Evidence, narrowed, quiet
from swpc_lab.decoder.fitting import Progress, cross_validate, prepare
from swpc_lab.decoder.leaks import against_their_rest
from swpc_lab.quality.limits import FAULTS_ONLY, LIMITS

_METHOD = METHODS[MUSCLE_METHOD]


@dataclass(frozen=True)
class Control:
    name: str
    about: str
    """What it reads, or why it could not be made."""
    scores: Scores = field(default_factory=dict)
    finding: Finding | None = None


def run_control(
    name: str, evidence: Evidence, progress: Progress = lambda done, total: None
) -> Control:
    """`name` is a key of `CONTROLS`. Recordings that don't allow it give one without a finding."""
    real, n_classes = evidence.scores, len(evidence.decoder.classes)
    if not real["n_trials"]:
        return Control(name, "the recordings hold no trials")
    skilled = (beats_chance(real, m, n_classes, CONTROL_P) for m in ("triggered_acc", "gate_auc"))
    if chance_of_hits(real) > REAL_P and not any(skilled):
        return Control(name, "", finding=NOTHING_TO_EXPLAIN)
    try:
        with quiet():
            about, scores = {"far": _far, "muscle": _muscle}[name](evidence, progress)
    except NotAllowed as error:
        return Control(name, str(error))
    except SwpcError as error:
        return Control(name, f"it could not be fitted ({error})")
    return Control(name, about, scores, compare(name, real, scores, n_classes))


def _far(evidence: Evidence, progress: Progress) -> tuple[str, Scores]:
    decoder = evidence.decoder
    with suppress(NotAllowed):
        if len(far_channels(decoder.channels_read)) == len(decoder.channels_read):
            return "This decoder itself: all its channels are far ones", evidence.scores
    runs = narrowed(evidence.wide, far_channels(evidence.wide[0].channels))
    settings = evidence.settings or decoder.full_settings()
    if decoder.method != _METHOD.name and settings.filter.band_hz != Settings().filter.band_hz:
        settings = override(settings, {"swpc_plus.bands_hz": [settings.filter.band_hz]})
    scores, channels = _refit(decoder, runs, settings, progress)
    same = "The same method" if decoder.method == _METHOD.name else _METHOD.label
    return f"{same} on {', '.join(name.rstrip('. ') for name in channels)}", scores


def _muscle(evidence: Evidence, progress: Progress) -> tuple[str, Scores]:
    decoder = evidence.decoder
    changes = muscle_settings(min(working_rate(run.sfreq) for run in evidence.runs))
    changes["swpc_plus.channels"] = MOST_MUSCLE_CHANNELS
    runs = narrowed(evidence.runs, decoder.channels_read)
    settings = override(evidence.settings or decoder.full_settings(), changes)
    scores, _ = _refit(decoder, runs, settings, progress, muscle=True)
    low, high = changes["filter.band_hz"]
    return f"{_METHOD.label} on the decoder's channels, at {low:g}–{high:g} Hz", scores


def _refit(
    decoder: Decoder,
    runs: Sequence[Recording],
    settings: Settings,
    progress: Progress,
    *,
    muscle: bool = False,
) -> tuple[Scores, Sequence[str]]:
    """The scores that need no threshold, and the channels that were read.

    For the `muscle` control, bursts are no artifacts: they are what it looks for.
    """
    rate, classes = working_rate(runs[0].sfreq), decoder.classes
    signal = (_METHOD.name, rate, decoder.mains_hz)
    signals, fold = prepare(runs, classes, settings, *signal, FAULTS_ONLY if muscle else LIMITS)
    if muscle:
        require_muscle_band(fold.amplitude_uv, decoder.amplitude_uv)
    timing = Timing(rate, round(settings.window_s * rate), settings.step)
    folds = inner_folds(fold, settings.calibration.folds)
    pieces = against_their_rest(
        cross_validate(_METHOD, signals, folds, settings, timing, progress), timing
    )
    outputs, labels = [piece.outputs for piece in pieces], [piece.labels for piece in pieces]
    rules = [decoder.rule] * len(pieces)
    scores = judge(_METHOD.rule, outputs, rules, labels, timing, settings.scoring.grace_s)
    channels = training_set(signals, fold)[0].channels
    return {name: scores[name] for name in COMPARED if name in scores}, channels
