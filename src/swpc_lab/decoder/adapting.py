"""Bring a decoder up to date with new recordings, which needs none of the old ones. Then the daily
check: on today's trials, keep the old decoder, use the adapted one, or calibrate afresh?"""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from swpc_core.errors import SwpcError, log
from swpc_core.scoring.calibration import OutOfFold, calibrate, within_budget
from swpc_core.scoring.scores import judge
from swpc_core.settings.loading import override
from swpc_core.signals.fingerprint import fingerprints
from swpc_core.signals.recording import Recording
from swpc_lab.controls.checks import REAL_P, Scores, chance_of_hits
from swpc_lab.decoder.decoder import Decoder
from swpc_lab.decoder.evidence import Evidence, Scored, quiet
from swpc_lab.decoder.fitting import Progress, fit_decoder
from swpc_lab.decoder.verdict import Goal, Verdict, counted, verdict

Advice = Literal["keep", "adapt", "afresh", "unclear"]

LEAST_REST_S = 20
"""On less, a new threshold is likely to be worse than the old one."""
OLD_TRIAL_WEIGHT = 0.125
"""What a trial of an earlier session counts for in SWPC+, against one of the new: little, since
a cap is never put on twice alike."""
FEWEST_COMPARED = 10
"""Trials. With fewer, no advice is given."""
CLEAR_LEAD = 1.0
"""Over √trials, the lead in net hits that it takes to give up the old decoder: about 1.5 standard
errors of a difference. A few trials often make a good decoder worse, and look as if they didn't."""
_LEADS = {
    "keep": "Keep the old decoder.",
    "adapt": "Use the adapted decoder.",
    "afresh": "Calibrate afresh.",
    "unclear": "Too few trials to tell.",
}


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
    if not new:
        return _having_seen(
            _with_new_threshold(decoder, runs, settings.false_per_min), decoder, runs
        )
    old = OLD_TRIAL_WEIGHT * _trials_seen(decoder, new)
    settings = override(settings, {"swpc_plus.transfer_share": old / (old + new)})
    asked = false_per_min is not None or any(run.rest for run in runs)
    given = (runs, decoder.classes, settings, decoder.definition, decoder.mains_hz, progress)
    budgeted = asked or "false_per_min" in decoder.settings
    updated = fit_decoder(
        *given, budgeted=budgeted, limits=decoder.limits, keep=keep, start=decoder
    )
    return _having_seen(updated, decoder, runs)


def _having_seen(new: Decoder, old: Decoder, runs: Sequence[Recording]) -> Decoder:
    """It remembers the runs, and what the old one was fitted on."""
    seen = (*old.fingerprints, *fingerprints(runs, old.channels_read))
    untraced = not old.knows_its_signal
    return replace(new, fingerprints=seen, fitted_on=old.fitted_on, untraced=untraced)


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


@dataclass(frozen=True)
class Candidate:
    decoder: Decoder
    scores: Scores
    """On today's trials, none of which it had learned from."""
    verdict: Verdict

    @property
    def hits_enough(self) -> bool:
        return self.scores.get("net_hit_rate", 0) >= self.verdict.goal.net_hits

    @property
    def promising(self) -> bool:
        return self.hits_enough and self.verdict.answer != "no"

    @property
    def over_budget(self) -> float:
        """In false commands."""
        allowed = self.verdict.goal.false_per_min * self.scores["rest_minutes"]
        return max(self.scores["false_commands"] - allowed, 0)

    @property
    def worth(self) -> float:
        """Its net hits, less one for each false command over the budget."""
        return self.scores.get("net_hit_rate", 0) - self.over_budget / self.scores["n_trials"]


@dataclass(frozen=True)
class DailyCheck:
    advice: Advice
    why: str
    old: Candidate
    new: Candidate
    best: Decoder
    """The one to go on with, even if neither is good."""

    @property
    def lead(self) -> str:
        return _LEADS[self.advice]

    @property
    def lines(self) -> list[str]:
        named = {"old": self.old.verdict, "adapted": self.new.verdict}
        return [
            *(f"Is the {name} decoder usable? {said}" for name, said in named.items()),
            self.why,
        ]


def daily_check(today: Evidence, old: Decoder, goal: Goal) -> DailyCheck | None:
    """`today` is about the adapted decoder: cross-validated, unless only its threshold is new.

    There is no check without trials.
    """
    if not any(cue.label for run in today.runs for cue in run.cues):
        return None
    shifts, new = old.full_settings().scoring.chance_shifts, today.decoder

    def candidate(evidence: Evidence) -> Candidate:
        return Candidate(evidence.decoder, evidence.scores, verdict(evidence, goal=goal))

    try:
        with quiet():
            before = Evidence(old, today.runs, old.score(today.runs, shifts), today.every_channel)
            held = _held_out(today, shifts) if today.out_of_fold else new.score(today.runs, shifts)
            pair = candidate(before), candidate(replace(today, scores=held))
    except SwpcError as error:  # that must not cost the adapted decoder
        log.warning(f"the old and the adapted decoder could not be compared: {error}")
        return None
    advice, why, better = _advise(*pair)
    if not today.out_of_fold:
        why += " The new threshold was set on this rest, so expect more false commands later."
    return DailyCheck(advice, why, *pair, better.decoder)


def _held_out(today: Evidence, shifts: int) -> dict[str, float]:
    """Unlike the fit's own scores, these give each fold a threshold that was set on the others."""
    decoder, pieces = today.decoder, today.out_of_fold
    kind, settings, rules = decoder.definition.rule, decoder.full_settings(), {}
    for fold in {piece.fold for piece in pieces}:
        others = [piece for piece in pieces if piece.fold != fold]
        given = [piece.outputs for piece in others], [piece.labels for piece in others]
        budgeted = "false_per_min" in decoder.settings
        rules[fold] = calibrate(kind, settings, decoder.timing, *given, budgeted=budgeted)
    outputs, labels = [piece.outputs for piece in pieces], [piece.labels for piece in pieces]
    scoring = decoder.timing, settings.scoring.grace_s, shifts, decoder.classes
    return judge(kind, outputs, [rules[piece.fold] for piece in pieces], labels, *scoring)


def _advise(old: Candidate, new: Candidate) -> tuple[Advice, str, Candidate]:
    trials = old.scores["n_trials"]
    if trials < FEWEST_COMPARED:
        more = counted(FEWEST_COMPARED - trials, "more trial")
        return "unclear", f"Record at least {more}. Until then, keep the old decoder.", old
    lead, failed = new.worth - old.worth, old.verdict.answer == "no"
    clear = lead > CLEAR_LEAD / trials**0.5
    if new.promising and (clear or (failed and lead > 0)):
        why = f"The adapted one leads by {counted(lead * trials, 'net hit')}"
        if old.over_budget or new.over_budget:
            why += ", if each false command over the budget costs one"
        return "adapt", f"{why}.", new
    hint = ""
    if old.hits_enough and old.over_budget and new.decoder.models is not old.decoder.models:
        hint = " The old one hits enough, so swpc adapt --threshold-only may do."
    if failed and new.verdict.answer == "yes":
        return "adapt", f"Only the adapted one is usable.{hint}", new
    if old.promising:
        return "keep", "The adapted one is not clearly better.", old
    if not failed:
        why = "The old one has too few net hits, but that could be luck."
        return "unclear", f"{why} Record more trials. Until then, keep the old decoder.", old
    why = "Neither has shown itself good enough. Check the cap, and record a whole calibration."
    proven = clear and chance_of_hits(new.scores) <= REAL_P and new.over_budget <= old.over_budget
    return "afresh", why + hint, new if proven else old
