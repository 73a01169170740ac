"""Each kind of table and figure: the function that builds it, its section, title and caption.

`contents` fills in the fields in braces. What stands in square brackets is about classes, and is
left out for a switch.
"""

import re
from typing import NamedTuple


class Kind(NamedTuple):
    builder: str
    section: str
    title: str
    caption: str

    def caption_for(self, switch: bool) -> str:
        return re.sub(r"\[(.*?)\]", "" if switch else r"\1", self.caption)


DATA = "Data"
ACCURACY = "Accuracy"
SELF_PACED = "Self-paced operation"
CALIBRATION = "Later sessions and less calibration"
CONTROLS = "Controls"
SELF_SUPERVISION = "Self-supervised learning"
SENSITIVITY = "Sensitivity"
PUBLISHED = "Beside the published results"
TIMELINES = "Timelines"
SECTIONS = (
    DATA, SELF_PACED, CALIBRATION, CONTROLS, ACCURACY, SELF_SUPERVISION, SENSITIVITY, PUBLISHED,
    TIMELINES,
)  # fmt: skip

PAPER = (
    "H. Wu, S. Li and D. Wu, “Motor Imagery Classification for Asynchronous EEG-Based "
    "Brain-Computer Interfaces”"
)
_SPREAD = "Mean ± standard deviation across subjects."
POINTS = "Points are means across subjects, and bars one standard error."

CURVES = "swpc_lab.curves:figure"
"""Draws what its table of that kind holds."""

KINDS = {
    "all": Kind(
        "swpc_core.tables.comparisons:findings",
        "",
        "Decoding motor imagery from continuous EEG: results",
        "A false command is one given at rest.",
    ),
    "datasets": Kind(
        "swpc_core.tables.paper:datasets",
        DATA,
        "Datasets",
        "Counted from the recordings. Runs and trials are per subject, but flagged and dropped "
        "trials and unusable time are totals.",
    ),
    "acc": Kind(
        "swpc_core.tables.paper:acc",
        ACCURACY,
        "ACC (%) on {dataset}, {scenario}",
        "A trial is right if a window inside it passes the gate[, and the last such window has the "
        "true class]. The best of each column is bold; ± is the standard deviation across "
        "subjects.",
    ),
    "ttest": Kind(
        "swpc_core.tables.comparisons:against_reference",
        ACCURACY,
        "{metric}: {reference} against other methods, {scenario}",
        "Two-sided tests, paired across subjects. A difference is {reference}'s score minus the "
        "other method's.",
    ),
    "modules": Kind(
        "swpc_core.tables.paper:modules",
        ACCURACY,
        "Each method's two stages (%)",
        "Identification is the gate's accuracy on imagery and rest trials, each judged by its mean "
        "output; a gate that opens only briefly has a low MI recall. [Triggered ACC is the "
        f"classifier's when it is told where the trials are. ]{_SPREAD}",
    ),
    "self_paced": Kind(
        "swpc_core.tables.commands:self_paced",
        SELF_PACED,
        "Self-paced scores on {dataset}, {scenario}",
        "Each method is at its own threshold, so compare net hits only where the false commands "
        f"are alike. {_SPREAD} The chance level is in italics under each score.",
    ),
    "by_subject": Kind(
        "swpc_core.tables.commands:by_subject",
        SELF_PACED,
        "Self-paced scores by subject on {dataset}, {scenario}",
        "A pooled score can hide a subject for whom the decoder fails. The budget is "
        "{false_per_min:g} false commands a minute.",
    ),
    "by_class": Kind(
        "swpc_core.tables.commands:by_class",
        SELF_PACED,
        "Commands by class on {dataset}, {scenario}",
        "The confusion matrix counts the trials of all subjects by their first command, at each "
        "method's own threshold. Its last row counts every command at rest. Shares are the mean ± "
        "standard deviation across subjects.",
    ),
    "controls": Kind(
        "swpc_lab.controls.table:controls",
        CONTROLS,
        "Controls, {scenario}",
        "A control is a decoder that should fail. One is the method itself, refitted on channels "
        "far from motor cortex. The other is SWPC+ on muscle frequencies. Each is fitted once, "
        f"and tested on the same trials as the real decoder. {_SPREAD}",
    ),
    "hit_rate": Kind(
        "swpc_core.tables.figures:hit_rate",
        SELF_PACED,
        "Net hits and hits against false commands on {dataset}",
        "A curve is the subjects' mean at equal rates of false commands, and its band is one "
        "standard error across them. The thresholds are set on the test data, so it shows what "
        "is possible and not what a user would get. The marker is the method at its own "
        "threshold. Chance is the same output shifted in time[, with the class labels permuted]. "
        "The dotted line is a budget of {false_per_min:g} false commands a minute. The "
        "horizontal scale is a square root. {marks}",
    ),
    "paired": Kind(
        "swpc_core.tables.figures:paired",
        SELF_PACED,
        "Each subject's net-hit area (%): {reference} against other methods, {scenario}",
        "A point is a subject. Above the diagonal, {reference} is ahead at equal rates of false "
        "commands. {marks}",
    ),
    "budget": Kind(
        "swpc_core.tables.commands:budget",
        SELF_PACED,
        "Methods at the same false-command budget, {scenario}",
        "Each threshold is calibrated on out-of-fold training streams for at most "
        f"{{false_per_min:g}} false commands a minute; the scores are from test data. {_SPREAD}",
    ),
    "plus_ablation": Kind(
        "swpc_lab.plus.table:ablation",
        SELF_PACED,
        "Ablation of SWPC+, {scenario}",
        f"Every variant is calibrated for {{false_per_min:g}} false commands a minute. {_SPREAD}",
    ),
    "sessions": Kind(
        "swpc_lab.curves:table",
        CALIBRATION,
        "Scores by session on {dataset}",
        "Each method is trained on a subject's first {trained}, and then tested on each later one "
        "without new training or calibration. A session's scores cover the subjects that have it.",
    ),
    "learning_curve": Kind(
        "swpc_lab.curves:table",
        CALIBRATION,
        "Learning curve on {dataset}, {scenario}",
        "Each method is trained and calibrated on the first trials of each class, and tested on "
        "the same runs throughout. A step covers the subjects that have that many trials.",
    ),
    "identification": Kind(
        "swpc_core.tables.paper:identification",
        SELF_SUPERVISION,
        "SWPC's identification accuracy (%), without and with SSL",
        "The prescreener at τ = {threshold:g}, on the test data's imagery (MI) and rest trials. "
        f"{_SPREAD}",
    ),
    "triggered": Kind(
        "swpc_core.tables.paper:triggered",
        SELF_SUPERVISION,
        "SWPC's triggered ACC (%), without and with SSL",
        f"The classifier alone, averaged over the windows inside each true period. {_SPREAD}",
    ),
    "ssl_effect": Kind(
        "swpc_core.tables.comparisons:ssl_effect",
        SELF_SUPERVISION,
        "What SSL changes in SWPC",
        "The score with SSL in both modules minus the score with none, paired across subjects. "
        "An interval that includes zero is no evidence of an effect.",
    ),
    "ablation": Kind(
        "swpc_core.tables.paper:ablation",
        SELF_SUPERVISION,
        "Ablation of SWPC, {scenario}",
        f"ACC (%) with each part on (•) or off. {_SPREAD} The best of each column is bold.",
    ),
    "offline": Kind(
        "swpc_core.tables.paper:offline",
        SELF_SUPERVISION,
        "Online and offline SSL, {scenario}",
        "Mean ACC (%). Online SSL uses the training trials. Offline SSL uses the unlabelled test "
        "windows, which no live decoder could do. The best of each column is bold.",
    ),
    "window": Kind(
        "swpc_core.tables.figures:sensitivity",
        SENSITIVITY,
        "SWPC's ACC against the window length",
        f"{POINTS} The dotted line marks the length used elsewhere.",
    ),
    "threshold": Kind(
        "swpc_core.tables.figures:sensitivity",
        SENSITIVITY,
        "SWPC's ACC against the threshold",
        f"{POINTS} The dotted line marks the threshold used elsewhere. ACC doesn't punish "
        "false commands, so it is no guide to choosing one.",
    ),
    "published": Kind(
        "swpc_core.tables.paper:published",
        PUBLISHED,
        "ACC (%) of this run beside the published one, {scenario}",
        f"{_SPREAD} The published columns are quoted from {PAPER}; they were not measured here.",
    ),
    "timeline": Kind(
        "swpc_core.tables.timeline:plot_timeline",
        TIMELINES,
        "{method} on {dataset}, subject {subject}, {scenario}",
        "The decoder's output on the test runs (of its first seed, if it has seeds). The [top ]"
        "lane is the gate, with its threshold dashed. [Each other lane is one class's probability, "
        "after any averaging over the time that the gate has been open. ]Shading marks true "
        "imagery. Commands are marked by their outcome[, above the lane of their class]. "
        "A lane runs from 0 to 1. Any further pages are in the timeline's own PDF.",
    ),
}
