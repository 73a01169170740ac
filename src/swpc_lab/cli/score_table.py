"""Print scores beside their chance levels, and what became of each class's trials."""

from collections.abc import Mapping

from swpc_core.scoring.commands import classes_in, of_class

_ROWS = (
    ("net_hit_rate", "Net hits", "{:.1%}"),
    ("hit_rate", "Hit rate", "{:.1%}"),
    ("class_blind_rate", "Class-blind level", "{:.1%}"),
    ("wrong_rate", "Wrong-class rate", "{:.1%}"),
    ("precision", "Precision", "{:.1%}"),
    ("repeats", "Repeats per trial", "{:.2f}"),
    ("false_per_min", "False commands per minute", "{:.1f}"),
    ("sham_rate", "Sham trials with a command", "{:.1%}"),
    ("rest_open", "Rest with the gate open", "{:.1%}"),
    ("blocked", "Time blocked", "{:.1%}"),
    ("delay_s", "Median delay of a hit", "{:.2f} s"),
    ("acc", "ACC", "{:.1%}"),
    ("triggered_acc", "Triggered ACC", "{:.1%}"),
    ("gate_auc", "Gate AUC", "{:.2f}"),
    ("nmcc", "Normalised MCC", "{:.2f}"),
)
_NEED_TWO_CLASSES = ("class_blind_rate", "wrong_rate")


def score_table(scores: Mapping[str, float]) -> str:
    """A score that the recordings leave undefined has no row."""
    classes = classes_in(scores)
    extent = f"{scores['n_trials']:.0f} trials, {scores['rest_minutes']:.1f} min of rest"
    lines = [f"{extent:<30}{'score':>9}{'chance':>9}"]
    for metric, label, form in _ROWS:
        if metric in scores and not (len(classes) == 1 and metric in _NEED_TWO_CLASSES):
            score, chance = (_cell(scores, name, form) for name in (metric, f"chance_{metric}"))
            lines.append(f"{label:<30}{score:>9}{chance:>9}")
    if len(classes) > 1 and scores["n_trials"]:
        lines += ["", *_confusion(scores, classes)]
    return "\n".join(f"  {line}".rstrip() for line in lines)


def _confusion(scores: Mapping[str, float], classes: list[str]) -> list[str]:
    rows = [["First command:", *classes, "none", "hit rate", "precision"]]
    for name in classes:
        counts = [scores[of_class("confusion", name, other)] for other in classes]
        counts.append(scores[of_class("n_trials", name)] - sum(counts))
        shares = [_cell(scores, of_class(m, name), "{:.1%}") for m in ("hit_rate", "precision")]
        rows.append([f"{name} trials", *(f"{count:.0f}" for count in counts), *shares])
    false = [f"{scores[of_class('false_commands', name)]:.0f}" for name in classes]
    rows.append(["At rest (all)", *false, "", "", ""])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows
    ]


def _cell(scores: Mapping[str, float], metric: str, form: str) -> str:
    return form.format(scores[metric]) if metric in scores else "-"


def fit_scores(scores: Mapping[str, float], threshold_fitted: bool) -> str:
    """A fit's own scores, under a heading that says what they are worth."""
    caveat = ", with the threshold set on the same trials, so expect less on new ones"
    return f"Cross-validated{caveat * threshold_fitted}:\n{score_table(scores)}"
