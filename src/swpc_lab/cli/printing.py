"""What the commands print about a decoder: progress, scores, doubts and controls."""

import logging
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from scipy.stats import binom
from tqdm import tqdm

from swpc_core.scoring.commands import classes_in, of_class
from swpc_lab.controls.checks import answers_to_the_cue
from swpc_lab.controls.refit import Control, run_control
from swpc_lab.decoder.decoder import Decoder
from swpc_lab.decoder.evidence import Evidence
from swpc_lab.decoder.fitting import Progress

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
_SIGNIFICANCE = 0.05
_NOISY_PER_MIN = 5

log = logging.getLogger("swpc_core")


@contextmanager
def progress_bar(label: str = "Training") -> Iterator[Progress]:
    form = label + " {n_fmt}/{total_fmt} |{bar:24}| {elapsed}"
    with tqdm(total=1, bar_format=form, leave=False, disable=None, miniters=0, delay=0.1) as bar:

        def advance(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        yield advance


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


def describe_fit(decoder: Decoder) -> None:
    print(fit_scores(decoder.cross_validation, decoder.threshold_fitted), flush=True)
    for doubt in doubts(decoder.cross_validation, len(decoder.classes)):
        log.warning(doubt)


def doubts(scores: Mapping[str, float], n_classes: int) -> list[str]:
    """Reasons not to trust a decoder with these scores."""
    trials, found = round(scores["n_trials"]), []
    right = round(scores.get("triggered_acc", 0) * trials)
    if n_classes > 1 and binom.sf(right - 1, trials, 1 / n_classes) > _SIGNIFICANCE:
        found.append(
            f"{right} of {trials} trials classed rightly could be chance; check the markers and "
            "the imagery interval, or record more trials"
        )
    if scores.get("false_per_min", 0) > _NOISY_PER_MIN:
        found.append("it often fires at rest; --false-per-min sets a budget for that")
    elif scores["hit_rate"] <= scores["chance_hit_rate"]:
        found.append("its commands hit no more often than chance; try a larger --false-per-min")
    if cue := answers_to_the_cue(scores):
        found.append(cue)
    return found


def run_controls(evidence: Evidence, names: Iterable[str]) -> list[Control]:
    """Warn of each that comes close, and of each that can't be run: silence reads as a pass."""
    controls = []
    for name in names:
        with progress_bar(f"Control: {name}") as advance:
            controls.append(control := run_control(name, evidence, advance))
        if not control.verdict:
            log.warning(f"the {name} control was not run, as {control.about}")
        elif control.verdict.kind == "close":
            log.warning(control.verdict.sentence)
    return controls


def write_report(evidence: Evidence, path: Path, title: str, told: TextIO) -> None:
    from swpc_lab.page.write import write_page  # matplotlib is slow to load

    write_page(evidence, path, title, run_controls(evidence, ("far", "muscle")))
    print(f"Wrote {path}.", file=told, flush=True)
