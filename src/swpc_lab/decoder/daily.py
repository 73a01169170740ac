"""The daily check: on today's trials, keep the old decoder, adapt it, or calibrate afresh?"""

import logging
from dataclasses import dataclass, replace
from typing import Literal

from swpc_core.errors import SwpcError
from swpc_core.scoring.calibration import calibrate
from swpc_core.scoring.scores import judge
from swpc_lab.controls.checks import Scores, chance_of_hits
from swpc_lab.decoder.decoder import Decoder
from swpc_lab.decoder.evidence import Evidence, quiet
from swpc_lab.decoder.verdict import YES_P, Goal, Verdict, counted, verdict

Advice = Literal["keep", "adapt", "afresh", "unclear"]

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

log = logging.getLogger("swpc_core")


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
        hint = " As the old one hits enough, a new threshold alone may do: --threshold-only."
    if failed and new.verdict.answer == "yes":
        return "adapt", f"Only the adapted one is usable.{hint}", new
    if old.promising:
        return "keep", "The adapted one is not clearly better.", old
    if not failed:
        why = "The old one has too few net hits, but that could be luck."
        return "unclear", f"{why} Record more trials. Until then, keep the old decoder.", old
    why = "Neither has shown itself good enough. Check the cap, and record a whole calibration."
    proven = clear and chance_of_hits(new.scores) <= YES_P and new.over_budget <= old.over_budget
    return "afresh", why + hint, new if proven else old
