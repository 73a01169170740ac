"""When a score beats chance, when a recording allows a control, and when a control comes close."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from scipy.special import bdtrc, ndtr

from swpc_core.scoring.commands import classes_in
from swpc_core.settings.controls import NotAllowed
from swpc_core.signals.channels import distances, is_standard

Scores = Mapping[str, float]

FAR_M = 0.095
"""From the nearest of C3, Cz and C4. That leaves the rows Fp, AF, PO and O, and the ears."""
FEWEST_FAR = 2
FAINTEST = 0.05
"""Under this share of the decoded band's amplitude, muscle frequencies were filtered out."""
CLOSE = {"far": 0.75, "muscle": 0.9}
"""A control comes close with this share of the real score's lead over chance. Muscle stands out
more above the rhythms than among them, so where it explains a score its control does as well."""
DOUBTFUL = 0.75
"""With this share, a control that doesn't come close hasn't passed either."""
FEWEST_TRIALS = 20
"""With fewer, a control may fail only for want of data."""
SHAM_SHARE, FEWEST_SHAM_COMMANDS = 0.5, 3
"""Sham cues are a worry if they draw commands this often against trials, and this many of them."""
COMPARED = ("triggered_acc", "gate_auc", "n_trials")
REAL_P, CONTROL_P = 0.05, 0.01
"""A control's test is the stricter, since a page makes four of them."""

_SKILLS = {"triggered_acc": "tells the classes apart", "gate_auc": "tells trials from rest"}
_SUBJECTS = {
    "far": "A decoder on channels far from motor cortex",
    "muscle": "A decoder on muscle frequencies",
}
_MEANINGS = {
    "far": "The score may come from seeing the cue or from eye movements, and not from imagery. "
    "Motor rhythms also spread over the head, so this is a warning and not a proof.",
    "muscle": "The score may come from jaw, face or neck muscles, and not from imagery. "
    "Record again with those muscles relaxed.",
}


def far_channels(channels: Sequence[str]) -> tuple[str, ...]:
    """Those that the `far` control reads. Raises `NotAllowed` if there are too few."""
    if not is_standard(channels):
        raise NotAllowed("the channels' names don't say where they lie")
    apart = distances(("C3", "Cz", "C4"), channels).min(axis=0)
    far = tuple(name for name, m in zip(channels, apart, strict=True) if FAR_M <= m < float("inf"))
    if len(far) < FEWEST_FAR:
        raise NotAllowed(
            f"it needs {FEWEST_FAR} channels far from motor cortex, such as O1, O2, Fp1 or Fp2"
        )
    return far


def require_muscle_band(muscle_uv: float, decoded_uv: float) -> None:
    """Raises `NotAllowed` if the band is empty: a control would then pass for no good reason."""
    if muscle_uv < FAINTEST * decoded_uv:
        raise NotAllowed("the recording was filtered, and holds no muscle frequencies")


@dataclass(frozen=True)
class Finding:
    kind: Literal["close", "apart", "unclear"]
    sentence: str


NOTHING_TO_EXPLAIN = Finding(
    "unclear", "The real score could be chance, so there is nothing to explain."
)


def compare(control: str, real: Scores, scores: Scores, n_classes: int) -> Finding:
    """Compare a control's `scores` with the `real` ones, on metrics that need no threshold.

    Both hold `triggered_acc`, `gate_auc` and `n_trials`. For a group of subjects, give the means of
    the first two and the sum of the trials.
    """
    subject = _SUBJECTS[control]
    metrics = [m for m in _SKILLS if m in real and m in scores and _chance(m, n_classes) < 1]
    skilled = [m for m in metrics if beats_chance(real, m, n_classes)]

    def keeps(share: float, metric: str) -> bool:
        chance = _chance(metric, n_classes)
        return scores[metric] - chance >= share * (real[metric] - chance)

    if not skilled:
        return NOTHING_TO_EXPLAIN
    above = [m for m in skilled if beats_chance(scores, m, n_classes, CONTROL_P)]
    if close := [m for m in above if keeps(CLOSE[control], m)]:
        skills = " and ".join(f"{_SKILLS[m]} ({_against(m, scores, real)})" for m in close)
        said = f"{subject} {skills} nearly as well as the real one, or better."
        return Finding("close", f"{said} {_MEANINGS[control]}")
    if doubtful := [m for m in skilled if keeps(DOUBTFUL, m)]:
        figures = "; ".join(_against(m, scores, real) for m in doubtful)
        why = f"but with {scores['n_trials']:.0f} trials that could be luck. More trials would tell"
        if set(doubtful) & set(above):
            why = "so part of the score may not come from imagery"
        return Finding("unclear", f"{subject} scores near the real one ({figures}), {why}.")
    if scores["n_trials"] < FEWEST_TRIALS:
        return Finding("unclear", f"{subject} does worse, but it had too few trials to learn from.")
    though = ", though better than chance" * bool(above)
    return Finding("apart", f"{subject} does worse than the real one{though}.")


def answers_to_the_cue(scores: Scores) -> str | None:
    """A clause that says so, if sham cues draw a command about as trials do."""
    if "sham_rate" not in scores or "hit_rate" not in scores:
        return None
    shams, trials = scores["sham_rate"], scores["hit_rate"] + scores["wrong_rate"]
    if shams < SHAM_SHARE * trials or round(shams * scores["n_shams"]) < FEWEST_SHAM_COMMANDS:
        return None
    return (
        f"{shams:.0%} of sham cues draw a command, against {trials:.0%} of trials, so it may be "
        "answering to the cue"
    )


def outcomes(scores: Scores) -> tuple[int, int, int]:
    """The number of trials, of hits, and of trials whose first command was wrong."""
    trials = round(scores["n_trials"])
    hits, wrong = (round(scores.get(name, 0) * trials) for name in ("hit_rate", "wrong_rate"))
    return trials, hits, wrong


def chance_of_hits(scores: Scores) -> float:
    """How often the same output, shifted in time or guessing the class, would hit as much."""
    (trials, hits, wrong), n_classes = outcomes(scores), len(classes_in(scores))
    luck = scores.get("chance_hit_rate", scores["hit_rate"] - scores.get("net_hit_rate", 0))
    guessing = bdtrc(hits - 1, hits + wrong, 1 / n_classes) if n_classes > 1 else 0
    return float(max(bdtrc(hits - 1, trials, luck), guessing))


def beats_chance(scores: Scores, metric: str, n_classes: int, p: float = REAL_P) -> bool:
    """A one-sided test of `triggered_acc` or `gate_auc`.

    Windows overlap, so the AUC is tested as if each trial and each rest gave a single one.
    """
    trials = round(scores["n_trials"])
    if metric not in scores or not trials:
        return False
    if metric == "triggered_acc":
        return bool(bdtrc(round(scores[metric] * trials) - 1, trials, 1 / n_classes) <= p)
    spread = ((2 * trials + 1) / 12) ** 0.5 / trials
    return bool(ndtr((0.5 - scores[metric]) / spread) <= p)


def _chance(metric: str, n_classes: int) -> float:
    return 1 / n_classes if metric == "triggered_acc" else 0.5


def _against(metric: str, scores: Scores, real: Scores) -> str:
    if metric == "triggered_acc":
        return f"triggered ACC {scores[metric]:.0%} against {real[metric]:.0%}"
    return f"gate AUC {scores[metric]:.2f} against {real[metric]:.2f}"
