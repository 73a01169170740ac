"""Every trial, command and window behind the self-paced scores, as tables."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from swpc_core.scoring.truth import lay_out
from swpc_core.signals.labels import Labels
from swpc_core.signals.windows import Timing
from swpc_core.swpc.rule import Outputs, Rule, decide


class Outcomes(NamedTuple):
    """Times are seconds from the start of the `run`, and its trials are numbered from 1."""

    trials: pd.DataFrame
    """`trial`, `time_s`, `class`, `first_command`, `delay_s`; `outcome` is hit, wrong or miss."""
    commands: pd.DataFrame
    """`time_s`, `command`, `probability`, what it came `during`, and that `trial` and its `class`;
    `outcome` is hit, wrong, repeat, false or unscored."""
    windows: pd.DataFrame
    """`time_s` at its end, `usable`, `gate`, `p[<class>]`, and what a command would come `during`:
    trial, rest, sham, ignored or unscored. Shams are rest too."""


def outcomes_of(
    names: Sequence[str],
    outputs: Sequence[Outputs],
    rules: Sequence[Rule],
    labels: Sequence[Labels],
    timing: Timing,
    grace_s: float,
    classes: Sequence[str],
) -> Outcomes:
    """Each run has its name, its probabilities, its rule and its labels."""
    runs = []
    for name, scored, rule, truth in zip(names, outputs, rules, labels, strict=True):
        frames = outcomes_of_run(scored, rule, truth, timing, grace_s, classes)
        runs.append([frame.assign(run=name)[["run", *frame]] for frame in frames])
    return Outcomes(*(pd.concat(each, ignore_index=True) for each in zip(*runs, strict=True)))


def outcomes_of_run(
    outputs: Outputs,
    rule: Rule,
    labels: Labels,
    timing: Timing,
    grace_s: float,
    classes: Sequence[str],
) -> Outcomes:
    truth = lay_out([labels], [len(outputs.gate)], timing, grace_s).unblocked([outputs])
    decisions, names = decide(outputs, rule), np.array(classes, object)
    times = timing.ends(len(outputs.gate)) / timing.sfreq
    during = np.select(
        [truth.credited >= 0, truth.resting & (truth.sham >= 0), truth.resting, truth.ignored >= 0],
        ["trial", "sham", "rest", "ignored"],
        "unscored",
    )
    windows = pd.DataFrame({"time_s": times, "usable": outputs.usable, "gate": outputs.gate})
    windows[[f"p[{name}]" for name in classes]] = outputs.classes
    windows["during"] = during

    at, said = decisions.commands, decisions.predictions[decisions.commands]
    trial = truth.credited[at]
    first = (trial >= 0) & ~pd.Series(trial).duplicated().to_numpy()
    right = said == np.append(labels.classes, -1)[trial]
    numbers = np.where(trial >= 0, trial, np.maximum(truth.sham, truth.ignored)[at]) + 1
    commands = pd.DataFrame(
        {
            "time_s": times[at],
            "command": names[said],
            "probability": decisions.probabilities[at, said],
            "during": during[at],
            "trial": pd.Series(numbers, dtype="Int64").where(numbers > 0),
            "class": np.array([*names[labels.classes], None], object)[trial],
            "outcome": np.select(
                [first & right, first, trial >= 0, truth.resting[at]],
                ["hit", "wrong", "repeat", "false"],
                "unscored",
            ),
        }
    )
    answers = commands.assign(delay_s=truth.since_cue_s[at])[first].set_index(trial[first])
    answers = answers.reindex(range(len(labels.classes)))
    trials = pd.DataFrame(
        {
            "trial": answers.index + 1,
            "time_s": labels.periods[:, 0] / timing.sfreq,
            "class": names[labels.classes],
            "first_command": answers["command"],
            "delay_s": answers["delay_s"],
            "outcome": answers["outcome"].fillna("miss"),
        }
    )
    return Outcomes(trials, commands, windows)
