"""Fit a decoder's controls on its recordings, and cross-validate them as the decoder was."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from swpc_core.errors import SwpcError
from swpc_core.methods import METHODS, Method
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
    Scores,
    Verdict,
    far_channels,
    require_muscle_band,
    verdict,
)
from swpc_lab.decoder.decoder import Decoder
from swpc_lab.decoder.evidence import Evidence, narrowed, quiet
from swpc_lab.decoder.fitting import Progress, cross_validate, prepare
from swpc_lab.quality.limits import FAULTS_ONLY, LIMITS


@dataclass(frozen=True)
class Control:
    name: str
    about: str
    """What it reads, or why it could not be made."""
    scores: Scores = field(default_factory=dict)
    verdict: Verdict | None = None


def run_control(
    name: str, evidence: Evidence, progress: Progress = lambda done, total: None
) -> Control:
    """`name` is a key of `CONTROLS`. Recordings that don't allow it give one without a verdict."""
    try:
        if not evidence.scores["n_trials"]:
            raise NotAllowed("the recordings hold no trials")
        with quiet():
            about, scores = {"far": _far, "muscle": _muscle}[name](evidence, progress)
    except NotAllowed as error:
        return Control(name, str(error))
    except SwpcError as error:
        return Control(name, f"it could not be fitted ({error})")
    judged = verdict(name, evidence.scores, scores, len(evidence.decoder.classes))
    return Control(name, about, scores, judged)


def _far(evidence: Evidence, progress: Progress) -> tuple[str, Scores]:
    decoder = evidence.decoder
    with suppress(NotAllowed):
        if len(far_channels(decoder.channels_read)) == len(decoder.channels_read):
            return "This decoder itself: all its channels are far ones", evidence.scores
    runs = narrowed(evidence.wide, far_channels(evidence.wide[0].channels))
    scores, channels = _refit(decoder, decoder.definition, runs, _settings(evidence), progress)
    return f"The same method on {', '.join(name.rstrip('. ') for name in channels)}", scores


def _muscle(evidence: Evidence, progress: Progress) -> tuple[str, Scores]:
    decoder = evidence.decoder
    changes = muscle_settings(min(working_rate(run.sfreq) for run in evidence.runs))
    changes["swpc_plus.channels"] = MOST_MUSCLE_CHANNELS
    runs = narrowed(evidence.runs, decoder.channels_read)
    settings, method = override(_settings(evidence), changes), METHODS[MUSCLE_METHOD]
    scores, _ = _refit(decoder, method, runs, settings, progress, muscle=True)
    low, high = changes["filter.band_hz"]
    return f"{method.label} on the decoder's channels, at {low:g}–{high:g} Hz", scores


def _refit(
    decoder: Decoder,
    method: Method,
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
    signal = (method.name, rate, decoder.mains_hz)
    signals, fold = prepare(runs, classes, settings, *signal, FAULTS_ONLY if muscle else LIMITS)
    if muscle:
        require_muscle_band(fold.amplitude_uv, decoder.amplitude_uv)
    timing = Timing(rate, round(settings.window_s * rate), settings.step)
    folds = inner_folds(fold, settings.calibration.folds)
    pieces = cross_validate(method, signals, folds, settings, timing, progress)
    outputs, labels = [piece.outputs for piece in pieces], [piece.labels for piece in pieces]
    rules = [decoder.rule] * len(pieces)
    scores = judge(method.rule, outputs, rules, labels, timing, settings.scoring.grace_s)
    return {name: scores[name] for name in COMPARED if name in scores}, training_set(signals, fold)[
        0
    ].channels


def _settings(evidence: Evidence) -> Settings:
    """Those of the fit, or else as many of the decoder's record as this release takes."""
    if evidence.settings is not None:
        return evidence.settings
    decoder, settings = evidence.decoder, Settings()
    for key, value in decoder.settings.items():
        with suppress(SwpcError):
            settings = override(settings, {key: value})
    return override(settings, {"window_s": decoder.window / decoder.sfreq, "step": decoder.step})
