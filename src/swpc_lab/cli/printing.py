"""What the commands print about a decoder: progress, scores, controls and the verdict."""

import json
import sys
import textwrap
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, redirect_stdout
from pathlib import Path

import click
from tqdm import tqdm

from swpc_core.errors import log
from swpc_core.scoring.commands import classes_in, confusion, of_class
from swpc_core.settings.controls import CONTROLS
from swpc_core.settings.metrics import METRICS, OF_CLASSES
from swpc_lab.controls.checks import Scores
from swpc_lab.controls.refit import Control, run_control
from swpc_lab.decoder.adapting import DailyCheck
from swpc_lab.decoder.evidence import Evidence
from swpc_lab.decoder.fitting import Progress
from swpc_lab.decoder.verdict import Goal, Verdict, by_scores, verdict

_NOT_PRINTED = ("identification_acc", "mi_recall", "rest_specificity")
_STATUS = {"yes": 0, "no": 3, "unclear": 4}


@contextmanager
def progress_bar(label: str = "Training") -> Iterator[Progress]:
    form = label + " {n_fmt}/{total_fmt} |{bar:24}| {elapsed}"
    with tqdm(total=1, bar_format=form, leave=False, disable=None, miniters=0, delay=0.1) as bar:

        def advance(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        yield advance


def for_people(as_json: bool) -> AbstractContextManager[object]:
    """Beside JSON, what is printed within this goes to the notes."""
    return redirect_stdout(sys.stderr if as_json else sys.stdout)


def paragraph(text: str) -> None:
    print(textwrap.fill(text, 100, subsequent_indent="  ", break_on_hyphens=False), flush=True)


def score_table(scores: Scores) -> str:
    """A score that the recordings leave undefined has no row."""
    hidden = _NOT_PRINTED + OF_CLASSES * (len(classes_in(scores)) == 1)
    extent = f"{scores['n_trials']:.0f} trials, {scores['rest_minutes']:.1f} min of rest"
    lines = [f"{extent:<30}{'score':>9}{'chance':>9}"]
    for name, metric in METRICS.items():
        if name in scores and name not in hidden:
            score, chance = _cell(scores, name), _cell(scores, name, f"chance_{name}")
            lines.append(f"{metric.words:<30}{score:>9}{chance:>9}")
    if counts := confusion(scores):
        lines += ["", *_confusion(scores, counts)]
    return "\n".join(f"  {line}".rstrip() for line in lines)


def _confusion(scores: Scores, counts: dict[str, list[int]]) -> list[str]:
    rows = [["First command:", *counts, "none", "hit rate", "precision"]]
    for name, row in counts.items():
        shares = [_cell(scores, m, of_class(m, name)) for m in ("hit_rate", "precision")]
        rows.append([f"{name} trials", *map(str, row), *shares])
    false = [f"{scores[of_class('false_commands', name)]:.0f}" for name in counts]
    rows.append(["At rest (all)", *false, "", "", ""])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows
    ]


def _cell(scores: Scores, metric: str, key: str = "") -> str:
    return METRICS[metric].show(scores[key or metric]) if (key or metric) in scores else "-"


def fit_scores(scores: Scores, threshold_fitted: bool) -> str:
    """A fit's own scores, under a heading that says what they are worth."""
    caveat = ", with the threshold set on the same trials, so expect less on new ones"
    return f"Cross-validated{caveat * threshold_fitted}:\n{score_table(scores)}"


def judge(evidence: Evidence, goal: Goal, page: Path | None, name: str) -> Verdict:
    """Fit the controls that the verdict or the page needs, and write the page if there is one."""
    every = page or by_scores(evidence.scores, goal).answer == "yes"
    controls = run_controls(
        evidence, list(CONTROLS) if every else ["muscle"] * evidence.cross_validated
    )
    if page:
        from swpc_lab.page.write import write_page  # matplotlib is slow to load

        write_page(evidence, page, name, controls, goal)
        print(f"Wrote {page}.")
    return verdict(evidence, controls, goal)


def run_controls(evidence: Evidence, names: list[str]) -> list[Control]:
    """Warn of each that comes close, and of each that can't be run: silence reads as a pass."""
    controls = []
    for name in names:
        with progress_bar(f"Control: {name}") as advance:
            controls.append(control := run_control(name, evidence, advance))
        if not control.finding:
            log.warning(f"the {name} control was not run, as {control.about}")
        elif control.finding.kind == "close":
            log.warning(control.finding.sentence)
    return controls


def advise(daily: DailyCheck, old: Path, new: Path, as_json: bool, check: bool) -> None:
    """The verdict, the scores and the exit status are those of the better decoder."""
    best, path = (daily.new, new) if daily.best is daily.new.decoder else (daily.old, old)
    if as_json:
        both = {
            name: _fields(one.verdict, one.scores)
            for name, one in (("old", daily.old), ("new", daily.new))
        }
        said = {"advice": daily.advice, "advice_text": daily.why}
        conclude(best.verdict, best.scores, True, check, **said, **both)
        return
    *verdicts, why = daily.lines
    use = f" Go on with {path}." * (daily.advice != "afresh")
    for line in (*verdicts, f"{daily.lead} {why}{use}"):
        paragraph(line)
    _end(best.verdict, check)


def conclude(found: Verdict, scores: Scores, as_json: bool, check: bool, **more: object) -> None:
    """Print the verdict, or the JSON. To `check` is to end with the verdict's exit status."""
    if as_json:
        print(json.dumps(_fields(found, scores) | more, indent=1), flush=True)
    else:
        paragraph(f"Is it usable? {found}")
    _end(found, check)


def _fields(found: Verdict, scores: Scores) -> dict[str, object]:
    return {**scores, "verdict": found.answer, "verdict_text": found.text}


def _end(found: Verdict, check: bool) -> None:
    if check:
        raise click.exceptions.Exit(_STATUS[found.answer])
