"""Fit a decoder's controls on its recordings, and cross-validate them as the decoder was."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

from swpc_core.config.controls import MUSCLE_METHOD, NotAllowed, muscle_settings
from swpc_core.config.loading import override
from swpc_core.config.settings import Settings
from swpc_core.data.channels import canonical
from swpc_core.data.recording import Recording, working_rate
from swpc_core.decoder.decoder import Decoder
from swpc_core.decoder.evidence import Evidence, quiet
from swpc_core.decoder.fitting import Progress, fit_decoder
from swpc_core.errors import SwpcError
from swpc_core.evaluation.controls import Verdict, far_channels, require_muscle_band, verdict
from swpc_core.methods import Method

MOST_MUSCLE_CHANNELS = 64


@dataclass(frozen=True)
class Control:
    name: str
    about: str
    """What it reads, or why it could not be made."""
    scores: Mapping[str, float] = field(default_factory=dict)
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


def _far(evidence: Evidence, progress: Progress) -> tuple[str, Mapping[str, float]]:
    decoder = evidence.decoder
    with suppress(NotAllowed):
        if far_channels(decoder.channels) == decoder.channels:
            return "This decoder itself: all its channels are far ones", evidence.scores
    runs = evidence.every_channel()
    runs = _only(runs, far_channels(runs[0].channels))
    control = _fit(evidence, runs, _settings(evidence), decoder.definition, progress)
    names = ", ".join(name.strip(". ") for name in control.channels)
    return f"The same method on {names}", control.cross_validation


def _muscle(evidence: Evidence, progress: Progress) -> tuple[str, Mapping[str, float]]:
    decoder, rate = evidence.decoder, working_rate(min(run.sfreq for run in evidence.runs))
    changes = muscle_settings(min(rate, working_rate(evidence.runs[0].sfreq)))
    if decoder.method != MUSCLE_METHOD:  # which reads only those near motor cortex
        changes["swpc_plus.channels"] = MOST_MUSCLE_CHANNELS
    runs, settings = _only(evidence.runs, decoder.channels), override(_settings(evidence), changes)
    control = _fit(evidence, runs, settings, MUSCLE_METHOD, progress)
    require_muscle_band(control.amplitude_uv, decoder.amplitude_uv)
    low, high = changes["filter.band_hz"]
    return f"SWPC+ on the decoder's channels, at {low:g}–{high:g} Hz", control.cross_validation


def _fit(
    evidence: Evidence,
    runs: list[Recording],
    settings: Settings,
    method: str | Method,
    progress: Progress,
) -> Decoder:
    decoder, settings = evidence.decoder, override(settings, {"scoring.chance_shifts": 1})
    return fit_decoder(runs, decoder.classes, settings, method, decoder.mains_hz, progress)


def _settings(evidence: Evidence) -> Settings:
    """Those of the fit, or else as many of the decoder's record as this release takes."""
    if evidence.settings is not None:
        return evidence.settings
    decoder, settings = evidence.decoder, Settings()
    for key, value in decoder.settings.items():
        with suppress(SwpcError):
            settings = override(settings, {key: value})
    return override(settings, {"window_s": decoder.window / decoder.sfreq, "step": decoder.step})


def _only(runs: Sequence[Recording], channels: Sequence[str]) -> list[Recording]:
    """The runs with those of these channels that they all have."""
    shared = set(map(canonical, channels)).intersection(*(map(canonical, r.channels) for r in runs))
    narrowed = []
    for run in runs:
        rows = [row for row, name in enumerate(run.channels) if canonical(name) in shared]
        if len(rows) < len(run.channels):
            names = tuple(run.channels[row] for row in rows)
            run = replace(run, signal=run.signal[:, :][rows], channels=names)
        narrowed.append(run)
    return narrowed
