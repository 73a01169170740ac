"""Is it usable? The one answer that the terminal, the JSON, the page and the recorder all give.

It is yes if the scores reach what is asked, and no if they fall short by more than luck explains.
Between the two it is unclear, and says what would tell.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import ceil, inf
from typing import Literal, Self

from scipy.special import ndtri, pdtrc

from swpc_core.errors import SwpcError
from swpc_core.scoring.commands import classes_in, of_class
from swpc_core.settings.controls import CONTROLS
from swpc_core.settings.settings import Settings
from swpc_lab import NET_HITS
from swpc_lab.controls.checks import (
    FEWEST_TRIALS,
    REAL_P,
    Scores,
    answers_to_the_cue,
    chance_of_hits,
    outcomes,
)
from swpc_lab.controls.refit import Control, run_control
from swpc_lab.decoder.decoder import Decoder
from swpc_lab.decoder.evidence import Evidence

Answer = Literal["yes", "no", "unclear"]
Reason = tuple[Answer, str]

BUDGET = Settings().false_per_min
YES_P = 0.01
"""For a yes, chance must give so many hits less often than this."""
NO_P = 0.2
"""If it gives them more often than this, that alone makes a no."""
LEAST_REST_MINUTES, LEAST_ALLOWED = 1, 2
"""It takes this much rest, and so much that the budget allows this many false commands."""
FEWEST_UNHIT = 5
"""With this many trials of a class and no hit, the class is out of reach."""
MOST_TO_ASK = {"trial": 200, "minute": 60}
_Z = float(ndtri(1 - REAL_P))
_LEADS = {"yes": "Yes.", "no": "No.", "unclear": "Can't tell yet."}
_SUSPECTS = {"far": "the cue or the eyes", "muscle": "muscle"}


@dataclass(frozen=True)
class Goal:
    """What the verdict asks for."""

    net_hits: float = NET_HITS
    false_per_min: float = BUDGET

    def __post_init__(self) -> None:
        if not 0 <= self.net_hits <= 1:
            raise SwpcError(f"net_hits: must be a share from 0 to 1, but is {self.net_hits:g}")
        if not 0 <= self.false_per_min < inf:
            raise SwpcError(f"false_per_min: must be 0 or more, but is {self.false_per_min:g}")

    @classmethod
    def of(
        cls,
        decoder: Decoder | None,
        net_hits: float | None = None,
        false_per_min: float | None = None,
    ) -> Self:
        """The budget is the decoder's own, unless one is given."""
        if false_per_min is None:
            false_per_min = (decoder.settings if decoder else {}).get("false_per_min", BUDGET)
        return cls(NET_HITS if net_hits is None else net_hits, false_per_min)

    def __str__(self) -> str:
        budget = f"{self.false_per_min:g} false command{'s' * (self.false_per_min != 1)}"
        return f"{_percent(self.net_hits)} net hits and at most {budget} a minute"


@dataclass(frozen=True)
class Verdict:
    answer: Answer
    counts: str
    """Such as: 26 hits in 40 trials, and 33 false commands in 11 minutes of rest."""
    reasons: tuple[str, ...]
    goal: Goal

    @property
    def lead(self) -> str:
        return _LEADS[self.answer]

    @property
    def text(self) -> str:
        return " ".join([self.counts, *self.reasons])

    def __str__(self) -> str:
        return f"{self.lead} {self.text}"


def verdict(
    evidence: Evidence, controls: Sequence[Control] = (), goal: Goal | None = None
) -> Verdict:
    """Only a yes hangs on the `controls`. It fits those that it then needs and wasn't given."""
    found = by_scores(evidence.scores, goal or Goal.of(evidence.decoder))
    if found.answer != "yes":
        return found
    known = {control.name: control for control in controls}
    every = [known.get(name) or run_control(name, evidence) for name in CONTROLS]
    close = [c.finding.sentence for c in every if c.finding and c.finding.kind == "close"]
    if close:
        said = ("The scores are enough, but a control comes close.", *close)
        return replace(found, answer="unclear", reasons=said)
    reasons = list(found.reasons)
    for control in every:
        if not control.finding or control.finding.kind != "apart":
            state = "is unclear" if control.finding else "could not be run"
            suspect = _SUSPECTS[control.name]
            reasons.append(f"The {control.name} control {state}, so it may also read {suspect}.")
    if evidence.cross_validated:
        reasons.append("These are the fit's own trials: confirm it on a new recording.")
    elif not evidence.decoder.knows_its_signal:
        reasons.append("That holds only if it wasn't fitted on these, which its file doesn't say.")
    return replace(found, reasons=tuple(reasons))


def by_scores(scores: Scores, goal: Goal) -> Verdict:
    """The verdict where there are no controls, as on another program's commands."""
    reasons = [
        *_net_hits(scores, goal.net_hits),
        *_false_commands(scores, goal.false_per_min),
        *_each_class(scores),
        *_shams(scores),
    ]
    reasons = _chance(scores, any(kind == "no" for kind, _ in reasons)) or reasons
    for answer in ("no", "unclear"):
        if said := tuple(text for kind, text in reasons if kind == answer):
            return Verdict(answer, _counts(scores), said, goal)
    reached = f"{_percent(scores['net_hit_rate'])} net hits and {scores['false_per_min']:.1f}"
    enough = f"That is {reached} false commands a minute, where it takes {goal}."
    return Verdict("yes", _counts(scores), (enough,), goal)


def counted(count: float, noun: str) -> str:
    number = f"{count:.0f}" if count >= 10 else f"{count:.2g}"
    return f"{number} {noun}{'s' * (number != '1')}"


def _percent(share: float) -> str:
    return f"{round(100 * share, 1):g}%"


def _counts(scores: Scores) -> str:
    (trials, hits, wrong), parts = outcomes(scores), []
    if trials:
        wrongs = f" and {counted(wrong, 'wrong command')}" * (len(classes_in(scores)) > 1)
        parts.append(f"{counted(hits, 'hit')}{wrongs} in {counted(trials, 'trial')}")
    if minutes := scores["rest_minutes"]:
        false = counted(scores["false_commands"], "false command")
        parts.append(f"{false} in {counted(minutes, 'minute')} of rest")
    sentence = ", and ".join(parts) + "."
    if "ignored_rate" in scores:
        ignored, drew = scores["n_ignored"], round(scores["ignored_rate"] * scores["n_ignored"])
        sentence += f" {drew} of {counted(ignored, 'ignored trial')} drew a command."
    return sentence


def _more(wanted: float, had: float, unit: str) -> str:
    """How much more would tell, if the rate stays as it is."""
    count, most = max(ceil(wanted - had), 1), MOST_TO_ASK[unit]
    what = " of rest" * (unit == "minute")
    if count > most:
        return f"It is so near that over {most} more {unit}s{what} would be needed to tell."
    return f"About {count} more {unit}{'s' * (count > 1)}{what} would tell."


def _chance(scores: Scores, falls_short: bool) -> list[Reason]:
    """Chance comes first: nothing else needs explaining then. But too few trials to tell it don't
    turn a no into a doubt."""
    trials = round(scores["n_trials"])
    if not trials or (falls_short and trials < FEWEST_TRIALS):
        return []
    if (p := chance_of_hits(scores)) <= REAL_P:
        return []
    if trials >= FEWEST_TRIALS and (falls_short or p > NO_P):
        return [("no", "That could be chance.")]
    needed = max(_trials_for_yes(trials, p) if p <= NO_P else 0, FEWEST_TRIALS)
    return [("unclear", f"That could be chance. {_more(needed, trials, 'trial')}")]


def _trials_for_yes(trials: int, p: float) -> float:
    return trials * float(ndtri(YES_P) / ndtri(p)) ** 2


def _net_hits(scores: Scores, least: float) -> Iterator[Reason]:
    trials, hits, wrong = outcomes(scores)
    if not trials:
        yield "unclear", f"There are no trials. {_more(FEWEST_TRIALS, 0, 'trial')}"
        return
    if "net_hit_rate" not in scores:  # a switch has none without rest
        return
    net, loss = scores["net_hit_rate"], wrong / max(len(classes_in(scores)) - 1, 1)
    if (short := least - net) > 1e-9:
        # A trial counts 1, 0, or minus a share for a wrong class.
        square = (hits + loss**2 / max(wrong, 1)) / trials
        variance = max(square - ((hits - loss) / trials) ** 2, least * (1 - least))
        needed = max(variance * (_Z / short) ** 2, FEWEST_TRIALS / 2)
        said = f"That is {_percent(net)} net hits, under the {_percent(least)} that it takes"
        if trials >= needed:
            yield "no", f"{said}."
        else:
            yield "unclear", f"{said}, but that could be luck. {_more(needed, trials, 'trial')}"
    elif trials < FEWEST_TRIALS:
        yield "unclear", f"Those are too few trials. {_more(FEWEST_TRIALS, trials, 'trial')}"
    elif YES_P < (p := chance_of_hits(scores)) <= REAL_P:
        needed = _trials_for_yes(trials, p)
        yield "unclear", f"That could just be chance. {_more(needed, trials, 'trial')}"


def _false_commands(scores: Scores, budget: float) -> Iterator[Reason]:
    count, minutes = scores["false_commands"], scores["rest_minutes"]
    enough = max(LEAST_REST_MINUTES, LEAST_ALLOWED / (budget or 1))
    if count > budget * minutes:
        rate = count / minutes
        said = f"{rate:.{2 if rate < budget + 0.1 else 1}f} false commands a minute are over "
        said += f"the budget of {budget:g}"
        if pdtrc(count - 1, budget * minutes) <= REAL_P:
            yield "no", f"{said}."
        else:
            needed = max(budget * (_Z / (rate - budget)) ** 2, enough)
            yield "unclear", f"{said}, but that could be luck. {_more(needed, minutes, 'minute')}"
    elif minutes < enough:
        said = f"There is {'too little' if minutes else 'no'} rest to check the budget."
        yield "unclear", f"{said} {_more(enough, minutes, 'minute')}"


def _each_class(scores: Scores) -> Iterator[Reason]:
    for name in classes_in(scores) if scores["n_trials"] else ():
        trials = scores[of_class("n_trials", name)]
        if not scores.get(of_class("hit_rate", name)):
            said = f"There is no hit in {counted(trials, 'trial')} of {name}."
            more = f"{said} {_more(FEWEST_UNHIT, trials, 'trial')}"
            yield ("no", said) if trials >= FEWEST_UNHIT else ("unclear", more)


def _shams(scores: Scores) -> Iterator[Reason]:
    if cue := answers_to_the_cue(scores):
        yield "unclear", f"{cue}. Trials without a cue would tell."
