"""Bring a decoder up to date with new recordings. It needs none of the old ones."""

import logging
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

from swpc_core.errors import SwpcError
from swpc_core.scoring.calibration import OutOfFold, within_budget
from swpc_core.settings.loading import override
from swpc_core.signals.fingerprint import fingerprints
from swpc_core.signals.recording import Recording
from swpc_lab.decoder.decoder import Decoder
from swpc_lab.decoder.evidence import Scored
from swpc_lab.decoder.fitting import Progress, fit_decoder

LEAST_REST_S = 20
"""On less, a new threshold is likely to be worse than the old one."""
OLD_TRIAL_WEIGHT = 0.125
"""What a trial of an earlier session counts for in SWPC+, against one of the new: little, since
a cap is never put on twice alike."""

log = logging.getLogger("swpc_core")


def adapt_decoder(
    decoder: Decoder,
    runs: Sequence[Recording],
    false_per_min: float | None,
    progress: Progress,
    *,
    threshold_only: bool = False,
    keep: Callable[[list[Scored]], object] = lambda pieces: None,
) -> Decoder:
    """Rest alone moves only the threshold. The budget is the decoder's own, unless one is given.

    The `runs` must be new to it. If the model is updated, `keep` takes its cross-validation.
    """
    decoder, settings = decoder.with_reference(runs), decoder.full_settings()
    if false_per_min is not None:
        settings = override(settings, {"false_per_min": false_per_min})
    new = 0 if threshold_only else _trials(runs, decoder, settings.calibration.folds)
    if new and not decoder.definition.runs_in("transfer"):
        log.warning(f"{decoder.method} cannot update a model, so it learns from these trials alone")
    seen = (*decoder.fingerprints, *fingerprints(runs, decoder.channels_read))
    if not new:
        return replace(
            _with_new_threshold(decoder, runs, settings.false_per_min), fingerprints=seen
        )
    old = OLD_TRIAL_WEIGHT * _trials_seen(decoder, new)
    settings = override(settings, {"swpc_plus.transfer_share": old / (old + new)})
    asked = false_per_min is not None or any(run.rest for run in runs)
    given = (runs, decoder.classes, settings, decoder.definition, decoder.mains_hz, progress)
    budgeted = asked or "false_per_min" in decoder.settings
    updated = fit_decoder(
        *given, budgeted=budgeted, limits=decoder.limits, keep=keep, start=decoder
    )
    return replace(updated, fingerprints=seen, fitted_on=decoder.fitted_on)


def _trials(runs: Sequence[Recording], decoder: Decoder, folds: int) -> int:
    """Their number: none, or enough to update the model."""
    counts = Counter(cue.label for run in runs for cue in run.cues if cue.label)
    if counts and (counts.total() < folds or min(counts[name] for name in decoder.classes) < 2):
        listed = ", ".join(f"{counts[name]} of {name}" for name in decoder.classes)
        raise SwpcError(
            f"too few trials to adapt the model, or to tell if that helps ({listed}); it takes "
            f"{folds} in all and 2 of each class, but --threshold-only needs none"
        )
    return counts.total()


def _trials_seen(decoder: Decoder, otherwise: int) -> float:
    info = next(iter(decoder.models.values())).info
    return float(info.get("trials") or decoder.cross_validation.get("n_trials", otherwise))


def _with_new_threshold(decoder: Decoder, runs: Sequence[Recording], budget: float) -> Decoder:
    """From pure rest, the pauses and the sham trials. The other trials have no say."""
    traces = [decoder.trace(run) for run in runs]
    outputs, labels = [t.windows.outputs for t in traces], [t.labels for t in traces]
    held = OutOfFold.of(outputs, labels, decoder.timing, decoder.settings["scoring.grace_s"])
    if (seconds := held.truth.rest_minutes * 60) < LEAST_REST_S:
        raise SwpcError(
            f"{', '.join(run.origin or run.name for run in runs)}: {seconds:.0f} s of clean signal "
            "is too little rest to calibrate on; record a minute or two"
        )
    return replace(
        decoder,
        rule=within_budget(decoder.rule, held, budget, by_trials=False),
        settings=decoder.settings | {"false_per_min": budget},
        cross_validation={},  # those scores were the old threshold's
        fitted_threshold=None,
    )
