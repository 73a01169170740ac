"""Is it usable? The answer in a sentence, and the scores behind it."""

from collections.abc import Iterator, Mapping, Sequence

from scipy.special import bdtrc

from swpc_core.scoring.commands import of_class
from swpc_core.scoring.statistics import poisson_interval
from swpc_lab.controls.checks import FEWEST_TRIALS, REAL_P, answers_to_the_cue
from swpc_lab.controls.refit import Control
from swpc_lab.decoder.evidence import Evidence
from swpc_lab.page.markup import box, counted, element, note, table

LEAST_NET_HITS = 0.5
MOST_FALSE_PER_MIN = 3.0

_PERCENT = "{:.0%}"
_ROWS = (
    ("net_hit_rate", "Net hits", _PERCENT, "Hits less a share of wrong classes; guessing gives 0."),
    ("hit_rate", "Hits", _PERCENT, "Trials whose first command was right."),
    ("wrong_rate", "Wrong class", _PERCENT, "Trials whose first command named another class."),
    ("class_blind_rate", "Class-blind level", _PERCENT, "The hits if it guessed the class."),
    ("false_per_min", "False commands a minute", "{:.1f}", "Commands given at rest."),
    ("sham_rate", "Sham trials", _PERCENT, "Cues that asked for nothing, and drew a command."),
    ("precision", "Precision", _PERCENT, "The share of all commands that were right."),
    ("delay_s", "Delay", "{:.1f} s", "The median time from the start of imagery to a hit."),
    ("triggered_acc", "Triggered ACC", _PERCENT, "Trials classed rightly, if told when they are."),
    ("gate_auc", "Gate AUC", "{:.2f}", "How well it tells imagery from rest; 1 is perfect."),
)
_NEED_TWO_CLASSES = ("net_hit_rate", "wrong_rate", "class_blind_rate")


def section(evidence: Evidence, controls: Sequence[Control]) -> Iterator[str]:
    scores, classes = evidence.scores, evidence.decoder.classes
    yield box(*answer(evidence, controls))
    for control in controls:
        if control.verdict and control.verdict.kind == "close":
            yield box("warn", "A control comes close.", control.verdict.sentence)
    yield element("p", " ".join(_in_words(scores, len(classes))))
    chance = {name: value for name, value in scores.items() if name != "chance_delay_s"}
    rows = [
        [label, _cell(scores, name, form), _cell(chance, f"chance_{name}", form), meaning]
        for name, label, form, meaning in _ROWS
        if name in scores and (len(classes) > 1 or name not in _NEED_TWO_CLASSES)
    ]
    yield table(["", "Score", "Chance", "Meaning"], rows, prose=True)
    yield note(
        "Chance is what the same output scores when it is shifted in time and its classes are "
        f"shuffled. The answer above asks for {LEAST_NET_HITS:.0%} net hits, hits in every class, "
        f"at most {MOST_FALSE_PER_MIN:g} false commands a minute and {FEWEST_TRIALS} trials. That "
        "is a rule of thumb, not a clinical standard."
    )
    if len(classes) > 1 and scores["n_trials"]:
        yield element("h3", "The first command in each trial")
        yield _confusion(scores, classes)


def answer(evidence: Evidence, controls: Sequence[Control]) -> tuple[str, str, str]:
    """The kind of box, the answer and its reason."""
    scores, classes = evidence.scores, evidence.decoder.classes
    if evidence.seen:
        seen = f"It was fitted on {', '.join(evidence.seen)}, so the scores here flatter it."
        return "bad", "This page cannot tell.", f"{seen} Evaluate it on a new recording."
    if not scores["n_trials"] or not scores["rest_minutes"]:
        missing = "rest" if scores["n_trials"] else "trials"
        return "warn", "This page cannot tell.", f"The recordings hold no {missing}."
    few = scores["n_trials"] < FEWEST_TRIALS
    if reason := _could_be_chance(scores, len(classes)):
        if few:
            return "bad", "Not shown.", f"{reason} There are too few trials to say more."
        return "bad", "No.", f"{reason} Look at the signal and at other thresholds below."
    unhit = [name for name in classes if not scores.get(of_class("hit_rate", name))]
    cue = answers_to_the_cue(scores)
    faults = {
        f"its net hits are only {scores['net_hit_rate']:.0%} of trials": (
            scores["net_hit_rate"] < LEAST_NET_HITS
        ),
        f"it gives {scores['false_per_min']:.1f} false commands a minute": (
            scores["false_per_min"] > MOST_FALSE_PER_MIN
        ),
        f"there is no hit for {' or '.join(unhit)}": bool(unhit),
        f"{cue}": bool(cue),
        "it may be reading something other than imagery": any(
            control.verdict and control.verdict.kind == "close" for control in controls
        ),
        f"{counted(scores['n_trials'], 'trial')} are too few to be sure": few,
    }
    if found := [fault for fault, holds in faults.items() if holds]:
        return "warn", "Not yet.", f"It does better than chance, but {', and '.join(found)}."
    reason = "It gives the right command in most trials, and few false ones."
    if not all(control.verdict and control.verdict.kind == "apart" for control in controls):
        reason += " The controls below could not rule out that it reads the cue or muscle."
    if evidence.cross_validated:
        return "good", "Probably.", f"{reason} Confirm the scores on a new recording."
    return "good", "Yes, on these recordings.", reason


def _counts(scores: Mapping[str, float]) -> tuple[int, int, int]:
    trials = round(scores["n_trials"])
    return trials, round(scores["hit_rate"] * trials), round(scores["wrong_rate"] * trials)


def _could_be_chance(scores: Mapping[str, float], n_classes: int) -> str | None:
    """Why, unless it hits more than its shifted output does, and than guessing the class would."""
    trials, hits, wrong = _counts(scores)
    if bdtrc(hits - 1, trials, scores["chance_hit_rate"]) > REAL_P:
        return f"{counted(hits, 'hit')} in {counted(trials, 'trial')} could be chance."
    if n_classes > 1 and bdtrc(hits - 1, hits + wrong, 1 / n_classes) > REAL_P:
        return f"{counted(hits, 'hit')} against {wrong} wrong could come from guessing the class."
    return None


def _in_words(scores: Mapping[str, float], n_classes: int) -> Iterator[str]:
    if scores["n_trials"]:
        trials, hits, wrong = _counts(scores)
        wrongs = f", {wrong} the wrong class" if n_classes > 1 else ""
        yield (
            f"Of {counted(trials, 'trial')}, {hits} gave the right command{wrongs} and "
            f"{trials - hits - wrong} none."
        )
    if interval := poisson_interval(scores["false_commands"], scores["rest_minutes"]):
        yield (
            f"In {scores['rest_minutes']:.1f} minutes of rest it gave "
            f"{counted(scores['false_commands'], 'false command')}: {scores['false_per_min']:.1f} "
            f"a minute, with a 95% interval from {interval[0]:.1f} to {interval[1]:.1f}."
        )


def _confusion(scores: Mapping[str, float], classes: Sequence[str]) -> str:
    rows = []
    for name in classes:
        counts = [scores[of_class("confusion", name, other)] for other in classes]
        counts.append(scores[of_class("n_trials", name)] - sum(counts))
        shares = [_cell(scores, of_class(m, name), _PERCENT) for m in ("hit_rate", "precision")]
        rows.append([name, *(f"{count:.0f}" for count in counts), *shares])
    return table(["Cued", *(f"Said {n}" for n in classes), "No command", "Hits", "Precision"], rows)


def _cell(scores: Mapping[str, float], metric: str, form: str) -> str:
    return form.format(scores[metric]).replace("-0%", "0%") if metric in scores else "–"
